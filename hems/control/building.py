"""A heated building: a thermostat around the comfort temperature, and frost protection."""

from dataclasses import replace

from hems.control.heater import Need, heater_load, latch
from hems.control.load import Load
from hems.control.moment import Moment
from hems.control.state import ControlState, HeatState
from hems.model.readings import BuildingReading
from hems.model.reason import because
from hems.site.heat import Building

_OUT_OF_DANGER_K = 1.0


def building_load(building: Building, moment: Moment, state: ControlState) -> tuple[Load, HeatState]:
    reading = moment.snapshot.of(building.name, BuildingReading)
    before = state.heat.get(building.name, HeatState())
    need = None if reading.indoor_c is None else _need(building, reading.indoor_c, before, moment)
    return heater_load(building, reading.power_w, need, moment, state)


def _need(building: Building, indoor_c: float, before: HeatState, moment: Moment) -> Need:
    wishes = moment.settings.of(building.name)
    mode = wishes.mode or building.mode
    comfort_c = building.comfort_c if wishes.comfort_c is None else wishes.comfort_c
    hold_c = min(building.away_c, comfort_c) if moment.settings.away else comfort_c
    start_c, stop_c = hold_c - building.hysteresis_k, hold_c + building.hysteresis_k
    critical_c = building.frost_c if mode == "off" else max(hold_c - building.critical_k, building.frost_c)
    latches = replace(
        before,
        demand=mode != "off" and latch(before.demand, indoor_c < start_c, indoor_c >= stop_c),
        critical=latch(before.critical, indoor_c < critical_c, indoor_c >= critical_c + _OUT_OF_DANGER_K),
        topped_up=latch(before.topped_up, indoor_c >= stop_c + building.boost_k, indoor_c < stop_c),
    )
    return Need(
        mode=mode,
        temperature_c=indoor_c,
        level=indoor_c,
        latches=latches,
        idle=because("away" if moment.settings.away else "warm", temperature_c=indoor_c),
        demand=because("thermostat", temperature_c=indoor_c, target_c=stop_c) if latches.demand else None,
        critical=because("critical_temperature", temperature_c=indoor_c) if latches.critical else None,
    )
