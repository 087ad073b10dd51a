import asyncio

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from hems.clock import RealClock
from hems.devices.driver import Context, DeviceError
from hems_drivers.dsmr.telegram import Stream, crc16, readings
from hems_sim.devices.p1 import P1Bridge, telegram
from hems_sim.servers import serial_line
from support.devices import SITE, driver, sunny_house, values_of

GOOD = telegram(sunny_house())
# Power, import and export, as read off each file.
RECORDED = {
    "esy5q3da1004_v304": (1688.21, 32549.506166, None),
    "esy5q3db1024_v304": (2124.86, 52185.782531, 19949.322149),
    "fluvius_v171": (0, 15.792, 0.011),
    "unpadded_crc": (None, None, None),
    "v2_2": (1010, 2.002, 2.002),
    "v3": (1190, 24691.356, 24691.356),
    "v4_2": (2027, 3016.829, 0),
    "v5": (244, 6.825, 2.444),
    "v5_two_mbus": (111, 2375.582, 0),
}


def parsed(*lines):
    (text,) = Stream().feed("\r\n".join(["/XYZ5 meter", "", *lines, "!", ""]).encode())
    return {point: value for point, value in readings(text).items() if value is not None}


def test_checksum():
    assert crc16(b"123456789") == 0xBB3D


def test_recorded_telegrams(reference):
    found = {}
    for path in (reference / "data/devices/dsmr").glob("*.txt"):
        first, second = Stream().feed(path.read_bytes() * 2)
        values = readings(first)
        assert first == second
        assert {point: SITE.grid.reading.from_points(values).values()[point] for point in values} == values
        found[path.stem] = values["power_w"], values["import_kwh"], values["export_kwh"]
    assert {name: found[name] for name in RECORDED} == RECORDED


@pytest.mark.parametrize(
    ("lines", "values"),
    [
        (["1-0:1.7.0(00.000*kW)", "1-0:2.7.0(01.500*kW)"], {"power_w": -1500}),
        (["1-0:1.7.0*255(-000557.29*W)"], {"power_w": -557.29}),
        (["1-0:1.7.255*255(000557.29*W)"], {"power_w": 557.29}),
        (["1-0:1.8.0*255(20*kWh)", "1-0:1.8.0*01(10*kWh)"], {"import_kwh": 20}),
        (["1-0:16.7.0*255(-000120*W)", "1-0:36.7.0*255(40*W)"], {"power_w": -120, "power_l1_w": 40}),
        (
            ["1-0:1.8.0(006545766*Wh)", "1-0:1.8.1(005017120*Wh)", "1-0:3.7.0(00.5*kvar)"],
            {"import_kwh": 6545.766},
        ),
        (["1-0:2.7.0(01.500*kW)", "1-0:1.7.0()", "1-0:52.7.0(000.0*V)"], {}),
        (["1-0:31.7.0(010*A)", "1-0:21.7.0(02.484*kW)"], {"power_l1_w": 2484, "current_l1_a": 10.8}),
    ],
)
def test_dialects(lines, values):
    assert parsed(*lines) == approx(values)


@given(st.binary(max_size=60), st.integers(1, len(GOOD) - 8), st.integers(1, 200))
def test_noise_and_cut_telegrams_give_nothing_false(noise, cut, piece):
    stream = Stream()
    data = GOOD + GOOD[:cut] + noise + b"\r\n" + GOOD[cut + 1 :] + GOOD
    texts = [
        text for start in range(0, len(data), piece) for text in stream.feed(data[start : start + piece])
    ]
    assert len(texts) >= 2 and set(texts) == {GOOD[:-6].decode()}


def test_changed_digit_is_dropped():
    assert list(Stream().feed(GOOD.replace(b"00123.456", b"00123.457"))) == []


async def test_meter_on_a_serial_line():
    house, context = sunny_house(), Context(RealClock())
    bridge = P1Bridge(house)
    async with bridge.listening() as port, serial_line(port) as path, context.closing():
        meter = driver("dsmr", SITE.grid, context, serial=path)
        with pytest.raises(DeviceError, match="no telegram"):
            await meter.read()
        for _ in range(10):
            await bridge.send()
            await asyncio.sleep(0.05)
        assert (await values_of(meter))["power_l2_w"] == approx(house.powers_w[1], abs=1)
