"""Demand for heat or hot water by the hour, from the apparent temperature (Sinha)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from hems.forecast.days import DayTable, earlier_weights, filled, weighted_means
from hems.forecast.neural_net import fitted_outputs
from hems.model.series import DAY_S, Floats, Ints, Series
from hems.model.weather import Weather
from hems.site.schema import Site

PAST_DAYS = 42  # short enough to be one season
DAYS_AHEAD = 4
_LEAST_DAYS = 4
_SCORED_SHARE = 0.25
_USUAL_HUMIDITY_PCT, _USUAL_WIND_M_S = 80.0, 3.0


@dataclass(frozen=True, eq=False)
class Demand:
    power_w: Series
    method: str
    errors_w: Mapping[str, float]  # each estimator's RMSE on the latest days, fitted without them


def apparent_c(outdoor_c: Floats, humidity_pct: Floats, wind_m_s: Floats) -> Floats:
    vapour_hpa = humidity_pct / 100 * 6.105 * np.exp(17.27 * outdoor_c / (237.7 + outdoor_c))
    felt_c: Floats = outdoor_c + 0.33 * vapour_hpa - 0.7 * wind_m_s - 4
    return felt_c


def forecast_demand(site: Site, measured: Series, weather: Weather, midnight_s: int) -> Demand | None:
    """From the days before `midnight_s`. None while they are too few."""
    grid = DayTable.of(midnight_s - PAST_DAYS * DAY_S, 24 * (PAST_DAYS + DAYS_AHEAD), site.zone)
    past_w = grid.table(measured.before(midnight_s))
    days = np.flatnonzero(np.count_nonzero(~np.isnan(past_w), axis=1) >= 20)
    if len(days) < _LEAST_DAYS:
        return None
    day_off = grid.days_off(site.site.country)
    felt_c = _felt_c(grid, weather)
    estimators = _ESTIMATORS if not np.isnan(felt_c).any() else {"usual_day": _usual_day}
    first = days[-max(round(_SCORED_SHARE * len(days)), 1)]
    earlier_w = np.where(np.arange(grid.days)[:, None] < first, past_w, np.nan)
    errors_w = {
        name: float(np.sqrt(np.nanmean((estimate(earlier_w, felt_c, day_off) - past_w)[first:] ** 2)))
        for name, estimate in estimators.items()
    }
    method = min(errors_w, key=errors_w.__getitem__)
    return Demand(grid.series(np.maximum(estimators[method](past_w, felt_c, day_off), 0)), method, errors_w)


def _felt_c(grid: DayTable, weather: Weather) -> Floats:
    """An hour with no forecast is like the last days'."""
    humidity_pct, wind_m_s = grid.table(weather.humidity_pct), grid.table(weather.wind_m_s)
    table = apparent_c(
        grid.table(weather.outdoor_c),
        filled(humidity_pct, _USUAL_HUMIDITY_PCT),
        filled(wind_m_s, _USUAL_WIND_M_S),
    )
    table = filled(table, weighted_means(earlier_weights(grid.days, 0.7), table))
    return table if np.isnan(table).all() else filled(table, float(np.nanmean(table)))


def _usual_day(past_w: Floats, felt_c: Floats, day_off: Ints) -> Floats:
    weights = 0.5 ** (np.arange(len(past_w))[::-1] / 14) * np.where(np.equal.outer(day_off, day_off), 1, 0.3)
    return filled(weighted_means(weights, past_w), float(np.nanmean(past_w)))


def _similar_day(past_w: Floats, felt_c: Floats, day_off: Ints) -> Floats:
    """The past day nearest in its 24 apparent temperatures, of the same type if there is one."""
    distances = np.square(felt_c[:, None] - felt_c).sum(axis=2) + 1e6 * np.not_equal.outer(day_off, day_off)
    distances[:, np.isnan(past_w).sum(axis=1) > 4] = np.inf
    return filled(past_w[distances.argmin(axis=1)], _usual_day(past_w, felt_c, day_off))


def _neural_net(past_w: Floats, felt_c: Floats, day_off: Ints) -> Floats:
    angles = 2 * np.pi * np.arange(24) / 24
    clock = (wave(turns * angles) for turns in (1, 2) for wave in (np.sin, np.cos))
    tables = np.broadcast_arrays(felt_c, felt_c.mean(axis=1, keepdims=True), day_off[:, None], *clock)
    return fitted_outputs(np.stack(tables, axis=-1).reshape(past_w.size, -1), past_w.ravel()).reshape(
        past_w.shape
    )


_ESTIMATORS: Mapping[str, Callable[[Floats, Floats, Ints], Floats]] = {
    "usual_day": _usual_day,
    "similar_day": _similar_day,
    "neural_net": _neural_net,
}
