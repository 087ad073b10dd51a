"""Household load for the coming days: what the temperature explains, and the household's habits."""

from collections.abc import Iterator

import numpy as np

from hems.forecast.days import DayTable, earlier_weights, filled, weighted_means
from hems.forecast.similar_day import HEATING_BELOW_C, similar_day_w
from hems.model.series import DAY_S, HOUR_S, Floats, Series
from hems.site.schema import Site

HISTORY_DAYS = 180
_LEAST_DAYS = 10
_HEATING_KNEES_C = (HEATING_BELOW_C, 8.0, 0.0)
_COOLING_KNEES_C = (18.0, 24.0)
_WALLS_LAG_H = 12.0
# Evidence that a feature does not matter: in squared kelvins, and in hours.
_WEATHER_RIDGE, _HABIT_RIDGE = 100.0, 150.0
_HOURS = np.arange(24)
_APART_H = np.abs((np.subtract.outer(_HOURS, _HOURS) + 12) % 24 - 12)
_NEIGHBOURS = np.exp(-0.5 * (_APART_H / 1.2) ** 2) / np.exp(-0.5 * (_APART_H[0] / 1.2) ** 2).sum()


def day_ahead_load(site: Site, load: Series, outdoor: Series, midnight_s: int, days_ahead: int) -> Series:
    """By the hour, from what was measured before `midnight_s`; with few days, from all of `load`.

    The past is there too, as each day would have been forecast on its eve: its errors give the spread.
    """
    start_s = midnight_s - min(max((midnight_s - load.start_s) // DAY_S, 0), HISTORY_DAYS) * DAY_S
    past = load.before(midnight_s).on_grid(start_s, HOUR_S, (midnight_s - start_s) // HOUR_S)
    grid = DayTable.of(start_s, len(past) + 24 * days_ahead, site.zone)
    if np.count_nonzero(~np.isnan(past.values)) < 24 * _LEAST_DAYS:
        times_s = start_s + HOUR_S * np.arange(len(grid.cells))
        return Series(start_s, HOUR_S, similar_day_w(site, load, outdoor, times_s))
    measured_w, needs = np.maximum(grid.table(past), 0), list(_needs(grid, outdoor))
    day_off = grid.days_off(site.site.country)
    same_type = np.equal.outer(day_off, day_off).astype(np.float64)
    # Roots keep a rare spike from bending the fit, but lose its energy; plain values do the reverse.
    rooted_w = np.maximum(_regressed(np.sqrt(measured_w), needs, same_type), 0) ** 2
    lost_w = np.nan_to_num(weighted_means(earlier_weights(grid.days, 60), measured_w - rooted_w))
    forecast_w = (_regressed(measured_w, needs, same_type) + rooted_w + lost_w @ _NEIGHBOURS) / 2
    return grid.series(np.maximum(forecast_w, np.nanmin(measured_w)))


def _regressed(measured: Floats, needs: list[Floats], same_type: Floats) -> Floats:
    weather = _weather_part(measured, needs)
    habitual, fortnight = measured - weather, earlier_weights(len(measured), 14)
    usual = filled(weighted_means(fortnight, habitual), float(np.nanmean(habitual)))
    views = [*_views(habitual, usual, same_type), _against_earlier(weather, measured, fortnight)]
    features = np.stack(views, axis=-1)
    ridge = _HABIT_RIDGE * np.mean(features[~np.isnan(measured)] ** 2, axis=0) + 1e-6
    forecast: Floats = weather + usual + features @ _slopes(features, habitual - usual, ridge, 60)
    return forecast


def _weather_part(measured: Floats, needs: list[Floats]) -> Floats:
    """Fitted on changes against the week before, so that the season's habits do not pass for weather."""
    if not needs:
        return np.zeros_like(measured)
    week = earlier_weights(len(measured), 7)
    changes = np.stack([_against_earlier(need, measured, week) for need in needs], axis=-1)
    ridge = np.full(len(needs), _WEATHER_RIDGE)
    return np.stack(needs, axis=-1) @ _slopes(changes, measured - weighted_means(week, measured), ridge, 365)


def _against_earlier(table: Floats, measured: Floats, weights: Floats) -> Floats:
    return np.nan_to_num(table - weighted_means(weights, np.where(np.isnan(measured), np.nan, table)))


def _needs(grid: DayTable, outdoor: Series) -> Iterator[Floats]:
    """For heating and cooling, in kelvin. A day with no forecast is as warm as the last ones."""
    air_c = grid.table(outdoor)
    if np.isnan(air_c).all():
        return
    air_c = filled(air_c, weighted_means(earlier_weights(grid.days, 0.7), air_c))
    air_c = filled(air_c, float(np.nanmean(air_c)))
    memory = np.exp(-np.arange(48) / _WALLS_LAG_H)
    walls_c = np.convolve(np.pad(air_c.ravel(), (47, 0), "edge"), memory / memory.sum(), "valid")
    for table_c in (air_c, walls_c.reshape(air_c.shape)):
        yield from (np.maximum(knee_c - table_c, 0) for knee_c in _HEATING_KNEES_C)
        yield from (np.maximum(table_c - knee_c, 0) for knee_c in _COOLING_KNEES_C)
    # A wide daily swing means sun, which heats through the windows.
    swing_k = air_c[:, 12:18].mean(axis=1) - air_c[:, 4:8].mean(axis=1)
    heating = np.clip((HEATING_BELOW_C - air_c.mean(axis=1)) / 10, 0, 2)
    yield np.outer(swing_k * heating, np.exp(-0.5 * ((_HOURS - 15) / 4) ** 2))


def _views(habitual: Floats, usual: Floats, same_type: Floats) -> Iterator[Floats]:
    """How other views of the past differ from the usual day. A view with no data does not differ."""
    days = len(habitual)
    weekday, month = np.arange(days) % 7, earlier_weights(days, 28)

    def view(weights: Floats) -> Floats:
        return np.nan_to_num(weighted_means(weights, habitual) - usual)

    yesterday = view(np.eye(days, k=-1))
    yield usual @ _NEIGHBOURS - usual
    yield view(month)
    for other in (view(earlier_weights(days, 3)), yesterday, view(month * same_type)):
        yield other
        yield other @ _NEIGHBOURS
    yield view(month * np.equal.outer(weekday, weekday)) @ _NEIGHBOURS
    yield np.outer(yesterday.mean(axis=1), np.ones(24))
    yield np.outer(yesterday[:, -1], np.exp(-_HOURS / 1.5))
    yield np.outer(yesterday[:, -4:].mean(axis=1), np.exp(-_HOURS / 6))


def _slopes(features: Floats, target: Floats, ridge: Floats, half_life_days: float) -> Floats:
    day_weights = 0.5 ** (np.arange(len(target))[::-1] / half_life_days)
    day_weights[:2] = 0  # they have no past to be forecast from
    weights = (day_weights[:, None] * ~np.isnan(target)).ravel()
    rows = features.reshape(len(weights), -1)
    gram = rows.T @ (rows * weights[:, None]) + np.diag(ridge)
    return np.linalg.solve(gram, rows.T @ (weights * np.nan_to_num(target).ravel())).astype(np.float64)
