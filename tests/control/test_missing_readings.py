"""One test for each row of "When something is missing"; the last row is in service/test_failures.py."""

import pytest

from hems.model.plan import Advice, Plan, Slot
from hems.model.readings import BatteryReading, GridReading, TankReading
from support.sites import battery, building, car, roof, tank
from support.timeline import Timeline

NO_METER = {"power_w": None}


def test_without_the_meter_the_battery_is_in_its_own_mode():
    house = Timeline(batteries=[battery(reserve_pct=90)])
    house.at("12:00", grid=NO_METER, battery={"soc_pct": 50})
    setpoint = house.until("12:01")["battery"]
    assert (setpoint.released, setpoint.reason.code) == (True, "own_mode")


@pytest.mark.parametrize("safe_a", [0, 8])
def test_without_the_meter_a_car_gets_the_safe_current(safe_a):
    house = Timeline(chargers=[car(mode="now", safe_a=safe_a)])
    house.at("12:00", car={"plugged": 1})
    house.at("12:01", grid=NO_METER)
    setpoint = house.until("12:01:02")["car"]
    assert (setpoint.current_a, setpoint.reason.code) == (safe_a, "no_meter")


def test_without_the_meter_heating_has_its_thermostat_but_no_boost_surplus_or_plan():
    house = Timeline(pv=[roof()], tanks=[tank()])
    house.at("12:00", grid=NO_METER, roof={"power_w": 8000}, tank={"top_c": 60})
    house.wish("tank", override_until=house.time("13:00"))
    house.plan = Plan(house.time("12:00"), 3600, (Slot({"tank": Advice(3000, 3000)}),))
    house.at("12:10", tank={"top_c": 54})
    assert house.switches(until="12:15") == [("12:10:00", "tank", "on")]


def test_without_its_sensor_a_heater_is_released():
    house = Timeline(grid={"fuse_a": 35}, tanks=[tank()], buildings=[building()])
    house.at("12:00", tank={"top_c": 50}, house={"indoor_c": 25})
    house.at("12:01", tank={"top_c": None}, house={"indoor_c": None})
    setpoints = house.until("12:01:02").values()
    assert [(setpoint.released, setpoint.reason.code) for setpoint in setpoints] == [(True, "no_sensor")] * 2


def test_without_voltage_the_voltage_rule_is_skipped():
    house = Timeline(grid={"voltage_support": True}, tanks=[tank()])
    house.at("12:00", voltage_pu=0.9, tank={"top_c": 50})
    house.at("12:05", grid={"voltage_v": None})
    assert house.switches(until="12:06") == [("12:05:00", "tank", "on")]


def test_without_phase_currents_they_are_estimated_from_power():
    house = Timeline(chargers=[car(mode="now")])
    house.at("12:00", household_w=15 * 690, car={"plugged": 1})
    assert house.until("12:01")["car"].current_a == 10


@pytest.mark.parametrize(
    ("kind", "point", "value"),
    [
        (GridReading, "voltage_v", 0),
        (GridReading, "power_w", float("nan")),
        (BatteryReading, "soc_pct", 655.35),
        (TankReading, "top_c", -127),
    ],
)
def test_implausible_reading_is_missing(kind, point, value):
    assert kind.from_points({point: value}).values()[point] is None
