"""Modbus and MQTT without sockets, so that a virtual clock gives the same run every time."""

import asyncio
from collections.abc import Sequence

from paho.mqtt.client import topic_matches_sub

from hems.devices.driver import DeviceError
from hems.mqtt.bus import Bus, Message
from hems_drivers.modbus.link import Refused, Table
from hems_sim.devices.registers import ILLEGAL_FUNCTION, RegisterDevice, Rejected

_NO_SUCH_UNIT = 11


class MemoryLink:
    def __init__(self, devices: Sequence[RegisterDevice]) -> None:
        self._units = {device.unit: device for device in devices}
        self.up = True
        self.writes: list[tuple[int, list[int]]] = []

    async def read(self, unit: int, table: Table, address: int, count: int) -> list[int]:
        try:
            return self._device(unit).read(table, address, count)
        except Rejected as rejection:
            raise Refused(rejection.code, address) from None

    async def write(self, unit: int, address: int, words: Sequence[int], single: bool = False) -> None:
        try:
            if (6 if single else 16) not in self._device(unit).write_functions:
                raise Rejected(ILLEGAL_FUNCTION)
            self._device(unit).write(address, words)
        except Rejected as rejection:
            raise Refused(rejection.code, address) from None
        self.writes.append((address, list(words)))

    def _device(self, unit: int) -> RegisterDevice:
        if not self.up:
            raise DeviceError("cannot connect")
        if unit not in self._units:
            raise Rejected(_NO_SUCH_UNIT)
        return self._units[unit]


class MemoryBroker:
    def __init__(self) -> None:
        self.clients: list[MemoryBus] = []
        self.retained: dict[str, bytes] = {}
        self.up = True
        self.copies = 1  # for experiments: of each message

    def run(self, wanted: bool) -> None:
        """A broker that stops sends no last will, and forgets what it retained."""
        self.up, self.retained = wanted, {}
        for client in self.clients:
            client.connected = False
        for client in self.clients:
            if client.wants_to_connect:
                client.connect()

    def client(self, will: tuple[str, str] | None = None) -> "MemoryBus":
        self.clients.append(MemoryBus(self, will))
        return self.clients[-1]

    def publish(self, topic: str, payload: str, retain: bool = False) -> None:
        if retain:
            self.retained[topic] = payload.encode()
        for client in self.clients * self.copies:
            client.receive(Message(topic, payload.encode()))


class MemoryBus(Bus):
    def __init__(self, broker: MemoryBroker, will: tuple[str, str] | None) -> None:
        super().__init__()
        self._broker, self._will = broker, will
        self.wants_to_connect = False

    async def run(self) -> None:
        self.connect()
        try:
            await asyncio.Event().wait()
        finally:
            self.disconnect()

    def connect(self) -> None:
        self.wants_to_connect = True
        if self._broker.up:
            self._connection_made()

    def disconnect(self) -> None:
        was_connected, self.connected, self.wants_to_connect = self.connected, False, False
        if was_connected and self._will is not None:
            self._broker.publish(*self._will, retain=True)

    def publish(self, topic: str, payload: str, retain: bool = False) -> bool:
        if self.connected:
            self._broker.publish(topic, payload, retain)
        return self.connected

    def receive(self, message: Message) -> None:
        if self.connected:
            self._deliver(message)

    def _request(self, pattern: str) -> None:
        for topic, payload in list(self._broker.retained.items()):
            if topic_matches_sub(pattern, topic):
                self._deliver(Message(topic, payload, retained=True))
