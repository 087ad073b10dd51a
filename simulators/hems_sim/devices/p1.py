"""A DSMR 5 meter behind a TCP bridge. It gives whole amperes, and its telegrams come in pieces."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from hems_sim.plant.house import House


def _checksum(data: bytes) -> int:
    """By long division, apart from the driver's way."""
    remainder = int("".join(f"{byte:08b}"[::-1] for byte in data), 2) << 16
    while remainder.bit_length() > 16:
        remainder ^= 0x18005 << remainder.bit_length() - 17
    return int(f"{remainder:016b}"[::-1], 2)


def telegram(house: House) -> bytes:
    lines = ["/SIM5\\2hems", "", "1-3:0.2.8(50)", "0-0:96.13.0()"]
    for code, kwh in ((1, house.kwh["import"]), (2, house.kwh["export"])):
        lines += [f"1-0:{code}.8.1({0.4 * kwh:010.3f}*kWh)", f"1-0:{code}.8.2({0.6 * kwh:010.3f}*kWh)"]
    for code, power_w in zip((1, 21, 41, 61), (house.grid_w, *house.powers_w), strict=True):
        lines += [
            f"1-0:{code + way}.7.0({max(watts, 0) / 1000:06.3f}*kW)"
            for way, watts in enumerate((power_w, -power_w))
        ]
    for code, amperes, volts in zip((31, 51, 71), house.currents_a, house.voltages_v, strict=True):
        lines += [f"1-0:{code}.7.0({int(amperes):03d}*A)", f"1-0:{code + 1}.7.0({volts:05.1f}*V)"]
    body = "\r\n".join([*lines, "0-1:24.2.1(250115120000W)(00123.456*m3)", "!"]).encode()
    return body + f"{_checksum(body):04X}\r\n".encode()


class P1Bridge:
    def __init__(self, house: House) -> None:
        self._house = house
        self._clients: list[asyncio.StreamWriter] = []
        self.silent = False  # like a bridge without power, which closes nothing

    @asynccontextmanager
    async def listening(self) -> AsyncIterator[int]:
        """Yields its port."""
        server = await asyncio.start_server(lambda _, writer: self._clients.append(writer), "127.0.0.1")
        try:
            yield server.sockets[0].getsockname()[1]
        finally:
            server.close()
            for client in self._clients:
                client.close()

    async def send(self) -> None:
        data = b"" if self.silent else telegram(self._house)
        for piece in (data[:100], data[100:]):
            self._clients = [client for client in self._clients if not client.is_closing()]
            for client in self._clients:
                client.write(piece)
            await asyncio.sleep(0.001)
