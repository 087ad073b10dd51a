"""Sends again what the daemon sent, with pymodbus and paho alone. Prints the CPU seconds that this took.

Standard input has the broker's port, the topics to subscribe to, what to send in each second, and whether
to use pymodbus's blocking client.
"""

import asyncio
import json
import sys
import time
from typing import Any

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion
from pymodbus.client import AsyncModbusTcpClient, ModbusTcpClient

LOOPBACK = "127.0.0.1"


def send(device: Any, kind: str, details: list[Any]) -> Any:
    if kind == "write":
        unit, address, words = details
        return device.write_registers(address, words, device_id=unit)
    unit, function, address, count = details
    read = device.read_holding_registers if function == 3 else device.read_input_registers
    return read(address, count=count, device_id=unit)


async def replay(broker_port: int, topics: list[str], seconds: list[list[Any]], blocking: bool) -> float:
    latest, bus = {}, Client(CallbackAPIVersion.VERSION2)
    bus.on_message = lambda _bus, _data, message: latest.update({message.topic: message.payload})
    bus.connect(LOOPBACK, broker_port)
    bus.subscribe([(topic, 0) for topic in topics])
    bus.loop_start()
    ports = {port for second in seconds for port, _, _ in second} - {broker_port}
    client = ModbusTcpClient if blocking else AsyncModbusTcpClient
    devices = {port: client(LOOPBACK, port=port) for port in ports}
    for device in devices.values():
        assert device.connect() if blocking else await device.connect()
    await asyncio.sleep(2)
    began_s, cpu_s = time.monotonic(), time.process_time()
    for passed, second in enumerate(seconds, 1):
        for port, kind, details in second:
            if kind == "publish":
                bus.publish(details[0], details[1], retain=details[2])
            elif blocking:
                send(devices[port], kind, details)
            else:
                await send(devices[port], kind, details)
        await asyncio.sleep(began_s + passed - time.monotonic())
    return time.process_time() - cpu_s


if __name__ == "__main__":
    print(asyncio.run(replay(*json.load(sys.stdin))))
