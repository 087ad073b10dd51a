"""What no controller can change: generated, or measured where a profile has it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from hems.model.calendar import LocalTimes
from hems.model.series import DAY_S, HOUR_S, Floats, Ints, Series
from hems.physics.pv import plane_power_w
from hems.physics.sun import sun_at
from hems.site.schema import Site
from hems_sim.world import household, weather
from hems_sim.world.driving import Outing, outing_on
from hems_sim.world.prices import spot_eur_mwh

_RECORDED = ("load_w", "pv_w", "outdoor_c", "ghi_w_m2", "price_eur_mwh")
_PHASE_SHARES = (0.5, 0.3, 0.2)  # of a measured load, which comes as one number


@dataclass(frozen=True, slots=True)
class Conditions:
    outdoor_c: float
    global_w_m2: float
    pv_w: float
    draw_l_min: float
    street_v: float
    voltage_is_measured: bool  # so it already holds the sag of the household's own load
    loads_w: tuple[float, float, float]
    outing: Outing | None  # the one that the car is on


class World:
    """A profile repeats when it ends, and generated values fill its gaps."""

    def __init__(self, site: Site, seed: int = 1, profile: Mapping[str, Series] | None = None) -> None:
        self._site, self._seed, self._profile = site, seed, profile or {}
        self._day = lru_cache(maxsize=2)(self._conditions_of)

    def at(self, unix_s: float) -> Conditions:
        day, second = divmod(int(unix_s), DAY_S)
        return self._day(day)[second // 60]

    def columns(self, day: int) -> dict[str, Floats]:
        """One UTC day by the minute. `load_w` has one row for each phase."""
        place, seed = self._site.site, self._seed
        times_s = day * DAY_S + 60 * np.arange(household.MINUTES)
        hours = LocalTimes.of(times_s, self._site.zone).second / HOUR_S
        sun = sun_at(times_s + 30, place.latitude, place.longitude)
        outdoor_c = self._or(
            "outdoor_c", times_s, weather.outdoor_c(seed, times_s, place.latitude, place.longitude)
        )
        light = self._or("ghi_w_m2", times_s, weather.global_w_m2(seed, times_s, sun))
        pv_w = sum((plane_power_w(pv, sun, light, outdoor_c) for pv in self._site.pv), np.zeros(len(times_s)))
        measured_w = np.outer(_PHASE_SHARES, self._measured("load_w", times_s))
        street_pu = household.street_pu(seed, times_s, hours, weather.winter(times_s, place.latitude))
        return {
            "outdoor_c": outdoor_c,
            "ghi_w_m2": light,
            "pv_w": np.maximum(self._or("pv_w", times_s, pv_w), 0),
            "draw_l_min": household.draws_l_min(seed, day, hours),
            "voltage_v": self._or("voltage_v", times_s, street_pu * self._site.grid.nominal_v),
            "price_eur_mwh": self._or("price_eur_mwh", times_s, spot_eur_mwh(seed, times_s, hours, light)),
            "load_w": np.where(np.isnan(measured_w), household.loads_w(seed, day, hours), measured_w),
        }

    def series(self, first_day: int, days: int, step_s: int) -> dict[str, Series]:
        """As a series file would hold it."""
        by_day = [self.columns(day) for day in range(first_day, first_day + days)]
        minutes = {
            name: np.hstack([np.atleast_2d(day[name]).sum(axis=0) for day in by_day]) for name in _RECORDED
        }
        return {
            name: Series(first_day * DAY_S, step_s, values.reshape(-1, step_s // 60).mean(axis=1))
            for name, values in minutes.items()
        }

    def _conditions_of(self, day: int) -> list[Conditions]:
        columns = self.columns(day)
        times_s = day * DAY_S + 60 * np.arange(household.MINUTES)
        local = LocalTimes.of(times_s, self._site.zone)
        outings = {local_day: outing_on(self._seed, local_day) for local_day in set(local.day.tolist())}
        ongoing = [
            outings[local_day] if outings[local_day].leaves_h <= hour < outings[local_day].returns_h else None
            for local_day, hour in zip(local.day.tolist(), (local.second / HOUR_S).tolist(), strict=True)
        ]
        plain = (
            columns[name].tolist() for name in ("outdoor_c", "ghi_w_m2", "pv_w", "draw_l_min", "voltage_v")
        )
        measured = (~np.isnan(self._measured("voltage_v", times_s))).tolist()
        loads = map(tuple, columns["load_w"].T.tolist())
        return [Conditions(*row) for row in zip(*plain, measured, loads, ongoing, strict=True)]

    def _measured(self, name: str, times_s: Ints) -> Floats:
        if (series := self._profile.get(name)) is None:
            return np.full(len(times_s), np.nan)
        return series.sampled(series.start_s + (times_s - series.start_s) % (series.end_s - series.start_s))

    def _or(self, name: str, times_s: Ints, generated: Floats) -> Floats:
        measured = self._measured(name, times_s)
        return np.where(np.isnan(measured), generated, measured)
