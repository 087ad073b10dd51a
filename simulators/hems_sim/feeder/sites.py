"""Each house's site, as its owner would write it. The thesis's controllers are settings of the same rules."""

from collections.abc import Mapping, Sequence
from typing import Any

from hems.site.schema import Site
from hems_sim.feeder import thesis
from hems_sim.feeder.cases import Case
from hems_sim.feeder.day import Day
from hems_sim.feeder.demand import Trip, size_for

TANK, CAR = "tank", "car"
NOMINAL_V = 230.0
_FUSE_A = 3000  # the study is of the network, so no main fuse holds a load back
_TYPE_2 = {
    "start_pu": 0.92,
    "stop_pu": 0.92,
    "recover_pu": 0.98,
    "trip_pu": 0,
    "base_on_s": 0,
    "base_off_s": 0,
    "slope_s_per_pu": 0,
}
_NEVER_CRITICAL = {"critical_c": 0, "critical_cold_pct": 100}


def house_site(case: Case, day: Day, heat_kwh: float, trip: Trip) -> Site:
    car = {
        "name": CAR,
        "mode": case.cars,
        "max_a": trip.charger_w / (3 * NOMINAL_V),
        "vehicle": {"capacity_kwh": trip.capacity_kwh, "efficiency": 1},
    }
    return _site(day, _house_tank(case, heat_kwh), [car] if case.cars else [], case.voltage is not None)


def central_site(day: Day, heat_kwh: float, hours: Sequence[Mapping[str, str]] | None = None) -> Site:
    """Sized in proportion to the heat. Without `hours` it is for the planner; with them it keeps to them."""
    share = heat_kwh / thesis.ALL_HEAT_KWH
    tank = {
        "volume_l": thesis.CENTRAL_L * share,
        "inlet_c": 40,
        "min_c": 56,
        "max_c": 80,
        "boost_c": 80,
        "critical_cold_pct": 100,
        **({} if hours is None else {"mode": "schedule", "schedule": {"hours": hours}}),
        "heater": {
            "kind": "boiler",
            "power_w": thesis.CENTRAL_W * share,
            "phases": 3,
            "blocked": [{"from": "17:00", "to": "20:00"}],
        },
    }
    return _site(day, tank, [], False)


def _house_tank(case: Case, heat_kwh: float) -> dict[str, Any]:
    size = size_for(heat_kwh)
    heater: dict[str, Any] = {"kind": case.heater, "power_w": size.rated_w, "phases": 3, "no_progress_s": 0}
    if case.heater == "boiler":
        band = {"min_c": 65, "max_c": 80}
    else:
        band = {"min_c": 60 if case.cars else 55, "max_c": 70}
        # Chapter 5 rates a heat pump by its heat, chapter 6 by its electricity.
        heater |= {"cop": thesis.COP, "power_w": size.rated_w / (1 if case.cars else thesis.COP)}
    if case.name in thesis.ROWS:  # its compressors switch freely
        heater |= {"min_run_s": 0, "min_off_s": 0}
    if case.voltage == "type_2":
        heater["voltage"] = _TYPE_2
    return {
        "volume_l": size.large_tank_l if case.cars else size.small_tank_l,
        "mode": "auto" if case.follows_price else "thermostat",
        **band,
        "boost_c": band["max_c"],
        "inlet_c": 30,
        "daily_kwh": heat_kwh,
        **({} if case.critical else _NEVER_CRITICAL),
        "heater": heater,
    }


def _site(day: Day, tank: Mapping[str, Any], cars: Sequence[Mapping[str, Any]], voltage_rule: bool) -> Site:
    return Site.model_validate(
        {
            "site": {"id": "house", "timezone": day.zone.key, "latitude": 57.0, "longitude": 9.9},
            "grid": {"phases": 3, "fuse_a": _FUSE_A, "nominal_v": NOMINAL_V, "voltage_support": voltage_rule},
            "tariff": {"buy": {"spot": True}},
            "tanks": [{"name": TANK, **tank}],
            "chargers": cars,
        }
    )
