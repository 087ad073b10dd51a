import asyncio

import pytest
from pytest import approx

from hems.clock import RealClock
from hems.devices.driver import Context, DeviceError
from hems.model.reason import because
from hems.model.setpoint import SetPoint
from hems_drivers.modbus.codec import decode, encode
from hems_sim.devices.alfen import Alfen
from hems_sim.devices.sdm630 import Sdm630
from hems_sim.servers import free_port, modbus_server
from support.devices import SITE, command, driver, modbus_driver, sunny_house, values_of


def test_codec():
    assert decode([0x4366, 0x3334], "f32") == approx(230.2)
    assert decode([0x7FC0, 0], "f32") is None
    assert encode(-2, "s32", "low_first") == [0xFFFE, 0xFFFF]


async def test_wallbox_falls_back_to_its_safe_current():
    house = sunny_house()
    wallbox = Alfen(house)
    charger = modbus_driver("alfen", SITE.chargers[0], wallbox)
    await command(charger, SetPoint(6900, 6900, 6900, because("plan"), current_a=10))
    wallbox.tick(charger.refresh_s * 2)
    values = await values_of(charger)
    assert (values["plugged"], values["limit_a"], values["failsafe_a"]) == (1, 10, 0)
    wallbox.tick(30)
    assert house.car.offered_a == 0


async def test_meter_is_read_over_tcp_once_it_is_there():
    house, port, context = sunny_house(), free_port(), Context(RealClock())
    meter = driver("sdm630", SITE.grid, context, host="127.0.0.1", port=port)
    with context.on_stop:
        with pytest.raises(DeviceError, match="cannot connect"):
            await meter.read()
        async with modbus_server([Sdm630(house)], port):
            await asyncio.sleep(1.1)
            values = await values_of(meter)
    assert [values[f"power_l{phase}_w"] for phase in (1, 2, 3)] == approx(house.powers_w)
    assert [values[f"current_l{phase}_a"] for phase in (1, 2, 3)] == approx(house.currents_a)


async def test_device_that_never_answers_is_a_fault():
    context, connections = Context(RealClock()), []
    async with await asyncio.start_server(lambda *ends: connections.append(ends), "127.0.0.1") as server:
        port = server.sockets[0].getsockname()[1]
        with context.on_stop, pytest.raises(DeviceError, match="did not answer"):
            await driver("sdm630", SITE.grid, context, host="127.0.0.1", port=port, timeout_s=0.2).read()
        connections[0][1].close()
