"""One Modbus connection, shared by all assets behind it."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Sequence
from typing import Annotated, Literal, Protocol

from pydantic import Field
from pymodbus.client import AsyncModbusTcpClient
from pymodbus.exceptions import ModbusException
from pymodbus.pdu import ModbusPDU

from hems.clock import Clock
from hems.devices.driver import Context, DeviceError, Options
from hems.site.base import Port

Table = Literal["holding", "input"]

ILLEGAL_ADDRESS = 2
_EXCEPTIONS = {
    1: "illegal function",
    ILLEGAL_ADDRESS: "illegal address",
    3: "illegal value",
    4: "device failure",
    6: "device busy",
    10: "no path through the gateway",
    11: "no answer behind the gateway",
}
_FIRST_RETRY_S = 1.0
_LONGEST_RETRY_S = 16.0

# Faults are logged once by the supervisor; pymodbus would log every attempt.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)


class Refused(DeviceError):
    """The device answered with an exception code."""

    def __init__(self, code: int, address: int) -> None:
        super().__init__(f"refused register {address}: {_EXCEPTIONS.get(code, f'exception {code}')}")
        self.code = code


class ModbusOptions(Options):
    host: Annotated[str, Field(min_length=1)]
    """The device's name or address."""
    port: Port = 502
    """Its TCP port."""
    unit: Annotated[int, Field(ge=0, le=255)] | None = None
    """Its unit id. Default: the product's usual one."""
    timeout_s: Annotated[float, Field(ge=0.1, le=15)] = 3
    """How long to wait for a reply."""


class Link(Protocol):
    async def read(self, unit: int, table: Table, address: int, count: int) -> list[int]: ...

    async def write(self, unit: int, address: int, words: Sequence[int]) -> None: ...


def link_key(host: str, port: int) -> tuple[str, str, int]:
    return "modbus", host, port


def link_for(options: ModbusOptions, context: Context) -> Link:
    def create() -> Link:
        link = TcpLink(options, context.clock)
        context.on_stop.callback(link.close)
        return link

    return context.shared(link_key(options.host, options.port), create)


class TcpLink:
    def __init__(self, options: ModbusOptions, clock: Clock) -> None:
        self._options, self._clock = options, clock
        self._place = f"{options.host}:{options.port}"
        self._client: AsyncModbusTcpClient | None = None
        self._turn = asyncio.Lock()
        self._retry_at_s = 0.0
        self._retry_s = _FIRST_RETRY_S

    async def read(self, unit: int, table: Table, address: int, count: int) -> list[int]:
        def request(client: AsyncModbusTcpClient) -> Awaitable[ModbusPDU]:
            read = client.read_input_registers if table == "input" else client.read_holding_registers
            return read(address, count=count, device_id=unit)

        words = (await self._ask(address, request)).registers
        if len(words) != count:
            raise DeviceError(f"{self._place} sent {len(words)} registers instead of {count}")
        return list(words)

    async def write(self, unit: int, address: int, words: Sequence[int]) -> None:
        await self._ask(address, lambda client: client.write_registers(address, list(words), device_id=unit))

    def close(self) -> None:
        if self._client is not None:
            self._client.close()
            self._client = None

    async def _ask(
        self, address: int, request: Callable[[AsyncModbusTcpClient], Awaitable[ModbusPDU]]
    ) -> ModbusPDU:
        async with self._turn:
            client = await self._connected()
            try:
                reply = await request(client)
            except (ModbusException, OSError) as error:
                # A fresh connection cannot carry the late reply to this request.
                self.close()
                _pass_on_cancellation()
                raise DeviceError(f"{self._place} did not answer") from error
        if reply.isError():
            raise Refused(reply.exception_code, address)
        return reply

    async def _connected(self) -> AsyncModbusTcpClient:
        if self._client is not None and self._client.connected:
            return self._client
        self.close()
        if self._clock.monotonic() >= self._retry_at_s:
            options = self._options
            self._client = AsyncModbusTcpClient(
                options.host, port=options.port, timeout=options.timeout_s, retries=0, reconnect_delay=0
            )
            if await self._client.connect():
                self._retry_s = _FIRST_RETRY_S
                return self._client
            self._retry_at_s = self._clock.monotonic() + self._retry_s
            self._retry_s = min(self._retry_s * 2, _LONGEST_RETRY_S)
        raise DeviceError(f"cannot connect to {self._place}")


def _pass_on_cancellation() -> None:
    """pymodbus turns a cancelled request into an error of its own."""
    task = asyncio.current_task()
    if task is not None and task.cancelling():
        raise asyncio.CancelledError
