import pytest

from hems_drivers.one_wire import temperature_c
from hems_sim.devices.one_wire import show_temperature


@pytest.mark.parametrize(
    ("celsius", "crc_ok", "read"),
    [
        (51.25, True, 51.25),
        (-3.5, True, -3.5),
        (85, True, 85),
        (0, True, 0),
        (None, True, None),
        (51, False, None),
        (127.9375, True, None),
    ],
)
def test_failed_conversion_is_missing_but_a_hot_tank_is_not(celsius, crc_ok, read, tmp_path):
    show_temperature(tmp_path, celsius, crc_ok)
    assert temperature_c((tmp_path / "w1_slave").read_text()) == read


@pytest.mark.parametrize("text", ["", f"{'00 ' * 9}: crc=00 YES\n{'00 ' * 9}t=0\n"])
def test_wiring_fault_is_not_zero_degrees(text):
    assert temperature_c(text) is None
