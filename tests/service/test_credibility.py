"""Healthy devices that stand still for a while are believed."""

import pytest

from hems.devices.credibility import Witness
from support.devices import SITE


def first_fault_s(part, values_at, every_s, until_s, powers_at=lambda _: {}):
    witness = Witness(SITE, part)
    for now_s in range(0, until_s, min(every_s, 10)):
        sampled_s = now_s - now_s % every_s
        if witness.sift(values_at(sampled_s), sampled_s, now_s, powers_at(now_s))[1]:
            return now_s
    return None


@pytest.mark.parametrize("every_s", [10, 60, 300])
def test_slow_meter_is_not_frozen_between_its_messages(every_s):
    def values_at(time_s):
        return {"power_w": 3000.0 + time_s % 7, "voltage_v": 230.0}

    assert (
        first_fault_s(SITE.grid, values_at, every_s, 3600, lambda now_s: {"roof": 900.0 * (now_s > 5)})
        is None
    )


def test_meter_that_ignores_the_car_is_frozen_but_not_one_that_a_battery_holds_at_zero():
    def moving(name):
        return lambda now_s: {name: 3000.0 * (now_s >= 100)}

    assert first_fault_s(SITE.grid, lambda _: {"power_w": 0.0}, 2, 3600, moving("car")) == 130
    assert first_fault_s(SITE.grid, lambda _: {"power_w": 0.0}, 2, 3600, moving("battery")) is None


@pytest.mark.parametrize(("top_c", "frozen_h"), [(34.0, 24), (34.2, 6), (21.2, None)])
def test_coarse_or_cold_tank_sensor_may_stand_still_for_longer(top_c, frozen_h):
    found_s = first_fault_s(SITE.tanks[0], lambda _: {"top_c": top_c}, 60, 30 * 3600)
    assert found_s == (frozen_h and 3600 * frozen_h)


def test_tank_that_warms_up_to_85_degrees_is_believed():
    assert first_fault_s(SITE.tanks[0], lambda time_s: {"top_c": min(80 + time_s / 60, 85)}, 60, 900) is None
