"""Programs that share nothing with hems read the simulated devices."""

import asyncio
import re
import subprocess

from pytest import approx
from sunspec2.modbus.client import SunSpecModbusClientDeviceTCP

from hems_sim.devices.heidelberg import Heidelberg
from hems_sim.devices.sdm630 import Sdm630
from hems_sim.devices.sunspec import SunSpecInverter, SunSpecMeter
from hems_sim.servers import modbus_server, serial_line
from support.devices import sunny_house
from support.programs import program


def scanned(port, unit):
    device = SunSpecModbusClientDeviceTCP(slave_id=unit, ipaddr="127.0.0.1", ipport=port, timeout=20)
    device.scan()
    device.close()
    return device.models


async def test_pysunspec2_discovers_and_reads_the_inverter():
    house = sunny_house()
    async with modbus_server([SunSpecInverter(house), SunSpecMeter(house)]) as port:
        inverter, meter = [await asyncio.to_thread(scanned, port, unit) for unit in (1, 200)]
    assert [key for key in inverter if isinstance(key, int)] == [1, 103, 120, 121, 122, 123, 160, 124]
    assert inverter[103][0].W.cvalue == approx(house.hybrid.output_w, abs=1)
    assert inverter[124][0].ChaState.cvalue == approx(house.hybrid.soc_pct, abs=0.01)
    assert (inverter[124][0].WChaMax.cvalue, inverter[124][0].InWRte.cvalue) == (5000, 100)
    assert sum(module.DCW.cvalue for module in inverter[160][0].module[:2]) == approx(
        house.hybrid.pv_w, abs=1
    )
    assert meter[203][0].WphB.cvalue == approx(house.powers_w[1], abs=1)


async def test_mbpoll_reads_the_meter():
    house = sunny_house()
    command = [program("mbpoll"), "-1", "-o", "10", "-t", "3:float", "-B", "-r", "1", "-c", "27"]
    async with modbus_server([Sdm630(house)]) as port:
        output = await asyncio.to_thread(subprocess.check_output, [*command, "-p", str(port), "127.0.0.1"])
    values = {int(number): float(value) for number, value in re.findall(rb"\[(\d+)\]:\s+(\S+)", output)}
    assert [values[1], values[13], values[53]] == approx(
        [house.voltages_v[0], house.powers_w[0], house.grid_w], abs=0.1
    )


async def test_mbpoll_reads_the_wallbox_on_a_serial_line():
    house = sunny_house()
    command = [
        program("mbpoll"),
        "-1",
        "-o",
        "10",
        "-m",
        "rtu",
        "-P",
        "none",
        "-0",
        "-t",
        "3",
        "-r",
        "4",
        "-c",
        "9",
    ]
    async with modbus_server([Heidelberg(house)], rtu=True) as port, serial_line(port) as path:
        output = await asyncio.to_thread(subprocess.check_output, [*command, path])
    values = {int(number): int(value) for number, value in re.findall(rb"\[(\d+)\]:\s+(\d+)", output)}
    assert (values[4], values[5], values[10]) == (0x107, 4, round(house.voltages_v[0]))
