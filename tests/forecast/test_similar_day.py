import numpy as np
from pytest import approx

from hems.forecast.similar_day import similar_day_w
from hems.model.calendar import LocalTimes
from hems.model.series import Series
from support.sites import site_of

SITE = site_of()
MONDAY_S = 1736118000  # 2025-01-06, local midnight
TIMES_S = MONDAY_S + 3600 * np.arange(35 * 24)
PAST = 28 * 24


def test_learns_hours_day_types_and_temperature_despite_gaps():
    local, dice = LocalTimes.of(TIMES_S, SITE.zone), np.random.default_rng(1)
    outdoor_c = np.repeat(dice.uniform(-10, 10, 35), 24)
    load_w = 300 + 900 * (local.hour == 18) + 400 * (local.weekday == 5) + 50 * (16 - outdoor_c)
    measured_w = np.where(dice.random(PAST) < 0.05, np.nan, load_w[:PAST])
    outdoor = Series(MONDAY_S, 3600, outdoor_c)
    forecast_w = similar_day_w(SITE, Series(MONDAY_S, 3600, measured_w), outdoor, TIMES_S[PAST:])
    assert forecast_w == approx(load_w[PAST:], abs=10)


def test_without_history_it_spreads_the_yearly_use():
    assert similar_day_w(SITE, Series.empty(), Series.empty(), TIMES_S[:2]) == approx(399, abs=1)
