"""A case's record, boiled down to figures and to curves by the minute."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hems.model.series import Floats
from hems_sim.feeder.cases import Case
from hems_sim.feeder.day import Day
from hems_sim.feeder.house import House
from hems_sim.feeder.record import Record
from hems_sim.feeder.street import Street
from hems_sim.feeder.thesis import LIMIT_PU

CURVE_S = 60


@dataclass(frozen=True, eq=False)
class Outcome:
    case: Case
    seed: int
    figures: Mapping[str, Any]  # as in the JSON; None for what the case or the network does not have
    curves: Mapping[str, Floats]  # the worst of each minute, or the mean of a power
    houses_lowest_pu: Floats


def outcome_of(case: Case, street: Street, day: Day, record: Record, houses: Sequence[House]) -> Outcome:
    columns = record.columns()
    figures = {
        **_voltage(street, day, record, columns),
        "transformer_pct": _known(columns["transformer_pct"].max()),
        "line_pct": _known(columns["line_pct"].max()),
        "overloaded_min": _minutes(np.fmax(columns["transformer_pct"], columns["line_pct"]) > 100, record),
        "peak_kw": _known(columns["supplied_w"].max() / 1000),
        **_energy(day, record, columns),
        "coldest_top_c": _known(columns["coldest_top_c"].min()),
        "highest_cold_pct": _known(columns["highest_cold_pct"].max()),
        "most_heater_starts": max((house.starts for house in houses), default=None),
        **_cars(day, houses),
        "decisions": sum(house.decisions for house in houses),
        "failed_plans": sum(house.failed_plans for house in houses),
    }
    minutes = {name: values.reshape(-1, CURVE_S // record.step_s) for name, values in columns.items()}
    curves = {
        **{name: minutes[name].min(axis=1) for name in ("lowest_pu", "coldest_top_c")},
        **{name: minutes[name].max(axis=1) for name in ("transformer_pct", "line_pct")},
        **{name: minutes[name].mean(axis=1) for name in ("households_w", "heaters_w", "cars_w")},
    }
    return Outcome(case, street.seed, figures, curves, record.houses_lowest_pu)


def _voltage(street: Street, day: Day, record: Record, columns: Mapping[str, Floats]) -> dict[str, Any]:
    lowest_pu, houses_pu, feeders = columns["lowest_pu"], record.houses_lowest_pu, street.network.feeders
    worst = int(houses_pu.argmin())
    return {
        "lowest_pu": _known(lowest_pu.min()),
        "lowest_at": day.local(day.start_s + int(lowest_pu.argmin()) * record.step_s).isoformat(),
        "lowest_node": int(street.network.houses["node"][worst]),
        "lowest_feeder": feeders[worst],
        "lowest_10_min_pu": _known(record.window_means_pu.min()),
        "under_limit_min": _minutes(lowest_pu < LIMIT_PU, record),
        "collapsed_min": _minutes(columns["collapsed"] > 0, record),
        "houses_under_limit": int((houses_pu < LIMIT_PU).sum()),
        "feeders_lowest_pu": {
            name: _known(houses_pu[np.array(feeders) == name].min()) for name in dict.fromkeys(feeders)
        },
    }


def _energy(day: Day, record: Record, columns: Mapping[str, Floats]) -> dict[str, Any]:
    controlled_w = columns["heaters_w"] + columns["cars_w"]
    spot = day.spot.sampled(day.start_s + record.step_s * np.arange(len(controlled_w)))
    powers = ("supplied", "households", "heaters", "cars", "unmet_heat")
    return {
        **{f"{name}_kwh": _known(columns[f"{name}_w"].sum() * record.step_s / 3.6e6) for name in powers},
        "paid_per_mwh": _known(np.average(spot, weights=controlled_w)) if controlled_w.any() else None,
    }


def _cars(day: Day, houses: Sequence[House]) -> dict[str, Any]:
    times_s = [house.car.full_at_s for house in houses if house.car]
    full_s = [time_s for time_s in times_s if time_s is not None]
    return {
        "cars": len(times_s),
        "cars_full": len(full_s) if times_s else None,
        "last_car_full_at": day.local(max(full_s)).isoformat() if full_s else None,
    }


def _minutes(holds: Any, record: Record) -> float:
    return round(int(holds.sum()) * record.step_s / 60, 2)


def _known(value: Any) -> float | None:
    return None if np.isnan(value) else round(float(value), 5)
