"""The `dsmr` driver: a utility meter's P1 port, on a serial port or behind a TCP bridge."""

import asyncio
import termios
from collections.abc import Callable, Mapping
from typing import Annotated, ClassVar

import serial
from pydantic import Field

from hems.devices.driver import Context, DeviceError, DriverSpec, Sample
from hems.site.base import Port
from hems_drivers.backoff import Backoff
from hems_drivers.dsmr.telegram import Stream, readings
from hems_drivers.modbus.options import Baud, Endpoint
from hems_drivers.serial_port import trouble_with

_CONNECT_WITHIN_S = 3.0
_OLD_BAUD = 9600


class DsmrOptions(Endpoint):
    ADDRESS: ClassVar[str | None] = "a serial port like /dev/ttyUSB0, or HOST:PORT of a bridge"

    port: Port = 23
    """The bridge's TCP port."""
    baud: Baud = 115_200
    """9600 for DSMR 2.2 and 3, which is then read as 7E1."""
    max_age_s: Annotated[float, Field(ge=2, le=120)] = 25
    """An older telegram is a missing reading. With DSMR 5, which sends each second, use 5."""

    def claims(self) -> Mapping[str, str]:
        return {self.place: "for P1 telegrams"}


class _Receiver(asyncio.Protocol):
    def __init__(self, take: Callable[[bytes], None]) -> None:
        self._take = take

    def data_received(self, data: bytes) -> None:
        self._take(data)


class P1Meter:
    def __init__(self, options: DsmrOptions, context: Context) -> None:
        self._options, self._clock = options, context.clock
        self._backoff, self._stream = Backoff(context.clock), Stream()
        self._transport: asyncio.BaseTransport | None = None
        self._trouble = ""
        self._values: Mapping[str, float | None] = {}
        self._told_at_s: float | None = None
        self._opened_at_s, self._bytes = 0.0, 0
        context.on_stop.callback(self._close)

    async def read(self) -> Mapping[str, Sample]:
        max_age_s, place = self._options.max_age_s, self._options.place
        silent_s = self._clock.monotonic() - max(self._opened_at_s, self._told_at_s or self._opened_at_s)
        # A bridge that lost its power closes no connection.
        if self._transport is None or self._transport.is_closing() or silent_s > max_age_s:
            await self._open()
        if self._told_at_s is None or self._clock.monotonic() - self._told_at_s > max_age_s:
            garbled = f"{place} sends no valid telegram. Check 'baud' and the cable"
            raise DeviceError(garbled if self._bytes else f"no telegram from {place}")
        if all(value is None for value in self._values.values()):
            raise DeviceError(f"the telegrams from {place} hold no electricity readings")
        return {point: Sample(value, self._told_at_s, max_age_s) for point, value in self._values.items()}

    def _take(self, data: bytes) -> None:
        self._bytes += len(data)
        for telegram in self._stream.feed(data):
            self._values, self._told_at_s, self._bytes = readings(telegram), self._clock.monotonic(), 0
            self._backoff.succeeded()

    async def _open(self) -> None:
        self._close()
        if self._backoff.waiting:
            raise DeviceError(self._trouble)
        # Only a telegram counts as success, since a bridge may accept and hang up at once.
        self._backoff.failed()
        options, loop = self._options, asyncio.get_running_loop()
        self._trouble = f"{options.place} closed the connection"
        try:
            if options.serial is not None:
                port = _serial_port(options.serial, options.baud)
                self._transport, _ = await loop.connect_read_pipe(lambda: _Receiver(self._take), port)
            else:
                async with asyncio.timeout(_CONNECT_WITHIN_S):
                    self._transport, _ = await loop.create_connection(
                        lambda: _Receiver(self._take), options.host or "", options.port
                    )
        except (OSError, ValueError, termios.error) as error:
            self._trouble = (
                trouble_with(options.serial) if options.serial else f"cannot connect to {options.place}"
            )
            raise DeviceError(self._trouble) from error
        self._opened_at_s = self._clock.monotonic()

    def _close(self) -> None:
        if self._transport is not None:
            self._transport.close()
            self._transport = None


def _serial_port(path: str, baud: int) -> serial.Serial:
    old = baud == _OLD_BAUD
    return serial.Serial(path, baud, bytesize=7 if old else 8, parity="E" if old else "N", exclusive=True)


SPEC = DriverSpec(
    name="dsmr",
    summary="A utility meter's P1 port: DSMR 2.2 to 5, Fluvius, EasyMeter and their like",
    reads=("grid",),
    controls=(),
    options=DsmrOptions,
    create=lambda options, _, context: P1Meter(options, context),
    caveats=(
        "Before DSMR 5 a telegram comes only every 10 s, so an overload is seen that much later.",
        "DSMR 2.2 and 3 need `baud: 9600`. Encrypted telegrams, as in Luxembourg and Austria, are not read.",
    ),
    tested="A simulated meter on a serial line and over TCP, and recorded telegrams",
)
