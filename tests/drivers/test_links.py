"""Modbus on real sockets and pseudo-terminals."""

import asyncio
import struct
import time
from contextlib import AsyncExitStack, asynccontextmanager
from itertools import pairwise

import pytest
from pymodbus.framer import FramerRTU
from pytest import approx

from hems.clock import RealClock
from hems.devices.driver import Context, DeviceError
from hems.devices.registry import installed_drivers
from hems.model.reason import because
from hems.model.setpoint import SetPoint
from hems_drivers.modbus.link import link_for
from hems_drivers.modbus.options import ModbusOptions
from hems_sim.devices.heidelberg import CURRENT, Heidelberg
from hems_sim.devices.keba import Keba
from hems_sim.devices.sdm630 import Sdm630
from hems_sim.servers import modbus_server, serial_line
from support.devices import SITE, command, driver, sunny_house, values_of
from support.products import MODBUS, PARTS, modbus_keys

CAR = SITE.chargers[0]
TEN_AMPERES = SetPoint(6900, 6900, 6900, because("plan"), current_a=10)


@asynccontextmanager
async def reached(way, port):
    """Yields the context and the keys for a server on this port."""
    context = Context(RealClock())
    async with AsyncExitStack() as stack:
        keys = {"host": "127.0.0.1", "port": port, "framing": "tcp" if way == "tcp" else "rtu"}
        if way == "serial":
            # A pseudo-terminal has no parity.
            keys = {"serial": await stack.enter_async_context(serial_line(port)), "parity": "none"}
        async with context.closing():
            yield context, keys


@pytest.mark.parametrize("way", ["tcp", "rtu over tcp", "serial"])
async def test_meter_and_wallbox_share_one_bus(way):
    house = sunny_house()
    wallbox = Heidelberg(house)
    wallbox.unit = 2
    async with (
        modbus_server([Sdm630(house), wallbox], rtu=way != "tcp") as port,
        reached(way, port) as (context, keys),
    ):
        meter = driver("sdm630", SITE.grid, context, **keys)
        charger = driver("heidelberg", CAR, context, unit=2, **keys)
        grid, car, _ = await asyncio.gather(
            values_of(meter), values_of(charger), command(charger, TEN_AMPERES)
        )
        assert sum(key[0] == "modbus" for key in context.links) == 1
    assert (grid["power_w"], car["plugged"], wallbox.settings[CURRENT]) == (approx(house.grid_w), 1, 100)


@pytest.mark.parametrize("product", sorted(MODBUS))
async def test_each_product_is_read_and_written_over_tcp(product):
    house, spec = sunny_house(), installed_drivers()[product]
    kind = next((kind for kind in spec.controls if kind != "pv"), "grid")
    house.powers_w[0] -= 700
    devices = MODBUS[product](house)
    quick = {"gap_s": 0, "write_gap_s": 0} | ({"without_watchdog": True} if product == "solaredge" else {})
    async with modbus_server(devices) as port, reached("tcp", port) as (context, keys):
        made = driver(product, PARTS[kind], context, **keys, **quick, **modbus_keys(product, kind))
        values = await values_of(made)
        if kind == "grid":
            assert values["power_w"] == approx(house.grid_w, abs=1)
            return
        assert any(values.values())
        await command(made, SetPoint(2000, 2000, 2000, because("plan"), current_a=10))
    for device in devices:
        device.tick(1)
    effect = {"battery": house.hybrid.window_w[0], "charger": house.car.offered_a * 200}
    assert effect.get(kind, 2000 * house.hot_water.pump.contacts[1]) == 2000


async def test_slow_product_is_never_hurried():
    times = {"read": [], "write": []}

    class Timed(Keba):
        def read(self, *request):
            times["read"].append(time.monotonic())
            return super().read(*request)

        def write(self, *request):
            times["write"].append(time.monotonic())
            super().write(*request)

    async with modbus_server([Timed(sunny_house())]) as port, reached("tcp", port) as (context, keys):
        charger = driver("keba", CAR, context, **keys, gap_s=0.05, write_gap_s=0.3)
        await asyncio.gather(charger.read(), command(charger, TEN_AMPERES))
    assert min(later - sooner for sooner, later in pairwise(sorted(times["read"] + times["write"]))) > 0.049
    assert min(later - sooner for sooner, later in pairwise(times["write"])) > 0.299


class Straggler:
    """Each register holds its own address. The first reply is kept back until the next request has come."""

    def __init__(self, rtu):
        self._rtu, self._owed, self.requests = rtu, None, []

    async def serve(self, reader, writer):
        while request := await reader.read(100):
            unit, function, address = struct.unpack(">BBH", request[0 if self._rtu else 6 :][:4])
            self.requests.append((unit, address))
            body = struct.pack(">BBBH", unit, function, 2, address)
            reply = (
                body + FramerRTU.compute_CRC(body).to_bytes(2) if self._rtu else request[:4] + b"\0\5" + body
            )
            if unit != 1:
                continue
            if self._owed is None:
                self._owed = reply
                continue
            writer.write(self._owed)
            self._owed = b""
            await asyncio.sleep(0.05)
            writer.write(reply)
        writer.close()


@asynccontextmanager
async def straggling(way):
    device = Straggler(rtu=way != "tcp")
    async with (
        await asyncio.start_server(device.serve, "127.0.0.1") as server,
        reached(way, server.sockets[0].getsockname()[1]) as (context, keys),
    ):
        yield device, link_for(ModbusOptions(**keys, timeout_s=1), context)


@pytest.mark.parametrize("way", ["tcp", "rtu over tcp", "serial"])
@pytest.mark.long
async def test_late_reply_is_not_taken_for_the_next_one(way):
    async with straggling(way) as (_, link):
        with pytest.raises(DeviceError, match="did not answer"):
            await link.read(1, "holding", 11, 1)
        await asyncio.sleep(1.05)
        assert [await link.read(1, "holding", address, 1) for address in (22, 33, 44)] == [[22], [33], [44]]


async def test_silent_unit_is_asked_ever_more_seldom(monkeypatch):
    now_s = [0.0]
    monkeypatch.setattr(RealClock, "monotonic", lambda _: now_s[0])
    async with straggling("tcp") as (device, link):
        for now_s[0] in (0, 0.5, 1, 2, 2.9, 3, 6):
            with pytest.raises(DeviceError, match="unit 2"):
                await link.read(2, "holding", int(now_s[0]), 1)
    assert device.requests == [(2, 0), (2, 1), (2, 3)]


async def test_missing_serial_port_is_named(tmp_path):
    with pytest.raises(DeviceError, match="ttyUSB9 does not exist"):
        await driver("sdm120", SITE.grid, Context(RealClock()), serial=f"{tmp_path}/ttyUSB9").read()
