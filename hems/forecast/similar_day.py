"""Household load as the mean of similar hours, corrected for outdoor temperature (Koskela)."""

import numpy as np

from hems.model.calendar import HOLIDAY, SUNDAY, LocalTimes
from hems.model.series import Floats, Ints, Series
from hems.site.schema import Site

HEATING_BELOW_C = 16.0
_HOURS_A_YEAR = 8766
_DAY_TYPES = 4
# Squared kelvins of evidence that count as much as the assumption that temperature does not matter.
_SLOPE_PRIOR_K2 = 50.0


def similar_day_w(site: Site, load: Series, outdoor: Series, times_s: Ints) -> Floats:
    """`outdoor` covers as much of the past and of `times_s` as is known.

    An hour without history of its day type takes all days' mean, then all hours', then the site file's use.
    """
    known = ~np.isnan(load.values)
    if not known.any():
        return np.full(len(times_s), site.site.yearly_kwh * 1000 / _HOURS_A_YEAR)
    past_s, past_w = load.times_s[known], load.values[known]
    cold_k = np.maximum(HEATING_BELOW_C - outdoor.sampled(np.concatenate([past_s, times_s])), 0)
    usual_k = np.nanmean(cold_k[: len(past_s)]) if not np.isnan(cold_k[: len(past_s)]).all() else 0.0
    past_k, coming_k = np.split(np.nan_to_num(cold_k, nan=float(usual_k)), [len(past_s)])
    past_cells, coming_cells = _cells(site, past_s), _cells(site, times_s)

    swing_k = past_k - _cell_means(past_cells, past_k)[past_cells]
    w_per_k = max(float(swing_k @ past_w) / (float(swing_k @ swing_k) + _SLOPE_PRIOR_K2), 0.0)
    corrected_w = _cell_means(past_cells, past_w - w_per_k * past_k)
    forecast_w: Floats = np.maximum(corrected_w[coming_cells] + w_per_k * coming_k, 0.0)
    return forecast_w


def _cells(site: Site, times_s: Ints) -> Ints:
    local = LocalTimes.of(times_s, site.zone)
    return local.day_type(site.site.country) * 24 + local.hour


def _cell_means(cells: Ints, values: Floats) -> Floats:
    counts = np.bincount(cells, minlength=_DAY_TYPES * 24).reshape(_DAY_TYPES, 24)
    sums = np.bincount(cells, values, minlength=_DAY_TYPES * 24).reshape(_DAY_TYPES, 24)
    by_hour = np.where(counts.sum(0) > 0, sums.sum(0) / np.maximum(counts.sum(0), 1), values.mean())
    means: Floats = np.where(counts > 0, sums / np.maximum(counts, 1), by_hour)
    means[HOLIDAY] = np.where(counts[HOLIDAY] > 0, means[HOLIDAY], means[SUNDAY])
    return means.ravel()
