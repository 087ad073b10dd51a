"""What a meter alone tells of a home's heating. Figures are of electricity, not of heat."""

from dataclasses import dataclass

import numpy as np

from hems.forecast.similar_day import HEATING_BELOW_C
from hems.model.series import DAY_S, Series

LEAST_DAYS = 10
_LEAST_CHANGE_K = 0.5
_CONFIDENCE = 2.0  # standard errors, for about 95 %


@dataclass(frozen=True)
class Published:
    """Koskela and Järventausta's coefficients. Other loads inflate the first, and make the second noise."""

    loss_kw_per_k: float | None
    capacity_kwh_per_k: float | None


@dataclass(frozen=True)
class Line:
    """Daily mean power against the kelvins below 16 °C, with intervals at about 95 %."""

    slope_kw_per_k: float
    slope_interval: tuple[float, float]
    base_kw: float
    base_interval: tuple[float, float]
    days: int


def published(hourly: Series, outdoor: Series) -> Published:
    load_kw, cold_k = hourly.values / 1000, HEATING_BELOW_C - outdoor.like(hourly).values
    cold, changes_k = (cold_k > 0) & ~np.isnan(load_kw), np.diff(cold_k)
    changed = (np.abs(changes_k) > _LEAST_CHANGE_K) & ~np.isnan(np.diff(load_kw))
    return Published(
        float(np.mean(load_kw[cold] / cold_k[cold])) if cold.any() else None,
        float(np.mean(np.diff(load_kw)[changed] / changes_k[changed])) if changed.any() else None,
    )


def regression(hourly: Series, outdoor: Series) -> Line | None:
    """Over days that are cold on average. Their means hide the hours' habits and the walls' delay."""
    both = hourly.values + outdoor.like(hourly).values
    load_kw, outdoor_c = (
        Series(hourly.start_s, hourly.step_s, values + 0 * both)
        .on_grid(hourly.start_s, DAY_S, len(hourly) // 24)
        .values
        for values in (hourly.values / 1000, outdoor.like(hourly).values)
    )
    cold = outdoor_c < HEATING_BELOW_C
    if np.count_nonzero(cold) < LEAST_DAYS or outdoor_c[cold].std() < _LEAST_CHANGE_K:
        return None
    table = np.column_stack([HEATING_BELOW_C - outdoor_c[cold], np.ones(np.count_nonzero(cold))])
    inverse = np.linalg.inv(table.T @ table)
    terms = inverse @ table.T @ load_kw[cold]
    misses = load_kw[cold] - table @ terms
    # One day's miss resembles the next one's, so the days count for fewer.
    alike = float(np.clip(misses[1:] @ misses[:-1] / max(misses @ misses, 1e-12), 0, 0.9))
    variance = misses @ misses / (len(misses) - 2) * (1 + alike) / (1 - alike)
    (slope, base), (slope_margin, base_margin) = (
        terms.tolist(),
        (_CONFIDENCE * np.sqrt(variance * inverse.diagonal())).tolist(),
    )
    return Line(
        slope,
        (slope - slope_margin, slope + slope_margin),
        base,
        (base - base_margin, base + base_margin),
        len(misses),
    )
