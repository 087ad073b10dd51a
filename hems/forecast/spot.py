"""Day-ahead prices that are not published yet."""

import numpy as np

from hems.forecast.days import earlier_weights, filled, weighted_means
from hems.model.series import DAY_S, HOUR_S, Flags, Series

_PAST_DAYS = 14
_HALF_LIFE_DAYS = 4.0
_LEVEL_LASTS_S = 18 * HOUR_S


def with_estimates(spot: Series, start_s: int, step_s: int, count: int) -> tuple[Series, Flags]:
    """Prices for each slot, and which are estimates: the recent days' shape, at the latest level.

    With no price in the last two weeks they stay gaps.
    """
    per_day = DAY_S // step_s
    days, first = _PAST_DAYS + -(-count // per_day), _PAST_DAYS * per_day
    prices = spot.on_grid(start_s - _PAST_DAYS * DAY_S, step_s, days * per_day).values
    missing = np.isnan(prices)
    if missing[first : first + count].any() and not missing.all():
        usual = weighted_means(earlier_weights(days, _HALF_LIFE_DAYS), prices.reshape(days, -1)).ravel()
        usual = filled(usual, float(np.nanmean(prices)))
        last = np.flatnonzero(~missing)[-1]
        latest = slice(max(last + 1 - per_day // 4, 0), last + 1)
        fading = np.exp(-np.abs(np.arange(len(prices)) - last) * step_s / _LEVEL_LASTS_S)
        prices = filled(prices, usual + np.nanmean((prices - usual)[latest]) * fading)
    return Series(start_s, step_s, prices[first : first + count]), missing[first : first + count]
