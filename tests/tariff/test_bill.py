import numpy as np
import pytest
from pytest import approx

from hems.model.series import Series
from hems.tariff.bill import added_power_cost, bill_for, energy_cost
from hems.tariff.prices import prices_per_kwh
from support.problems import unix
from support.sites import site_of

JANUARY_S = unix("2025-01-01T00:00+01:00")
HOURS = 31 * 24


def january():
    """1 kW, but for four hours on three days. That is 766 kWh."""
    power_w = np.full(HOURS, 1000.0)
    power_w[[18, 19, 24 + 18, 48 + 3]] = 8000, 7000, 6000, 5000
    return Series(JANUARY_S, 3600, power_w)


def bill(grid, past=None, **tariff):
    site = site_of(tariff=tariff)
    return bill_for(
        site, grid, *prices_per_kwh(site, Series.empty(), grid.start_s, grid.step_s, len(grid)), past
    )


@pytest.mark.parametrize(
    ("basic", "per_kwh", "peak", "total"),
    [
        (4.74, 0.0072, {"per_kw": 7.23}, 4.74 + 766 * 0.0072 + 8 * 7.23),
        (23.61, 0.0072, {"per_kw": 7.23, "free_kw": 5}, 23.61 + 766 * 0.0072 + 3 * 7.23),
        (0, 0, {"per_kw": 258.84 / 5, "block_kw": 5, "period": "year"}, 2 * 258.84 / 12),
        (4.74, 0.041, {"step_kw": 5, "step_per_kwh": 0.0433}, 4.74 + 745 * 0.041 + 21 * 0.0843),
        (0, 0, {"per_kw": 3, "highest_days": 3}, 8 + 6 + 5),
    ],
    ids=["power", "threshold", "subscribed", "step", "highest days"],
)
def test_power_tariffs(basic, per_kwh, peak, total):
    assert bill(january(), basic_per_month=basic, buy={"per_kwh": per_kwh}, peak=peak).total == approx(total)


@pytest.mark.parametrize("peak", [{"per_kw": 7}, {"step_kw": 5, "step_per_kwh": 0.04}])
def test_what_a_plan_adds_is_the_difference_of_two_bills(peak):
    site, (buy, sell) = site_of(tariff={"peak": peak, "basic_per_month": 5}), np.full((2, 48), [[0.3], [0.1]])
    past, later_s = Series(JANUARY_S, 3600, np.full(24, 6000.0)), JANUARY_S + 24 * 3600
    grid, idle = (Series(later_s, 3600, np.linspace(-2000, 8000, 48) * share) for share in (1, 0))
    added = bill_for(site, grid, buy, sell, past).total - bill_for(site, idle, buy, sell, past).total
    assert energy_cost(site, grid, buy, sell) + added_power_cost(site, grid, past) == approx(added)


def test_mean_of_the_two_highest_months_forgets_after_twelve():
    past_w = np.zeros(366 * 24)
    past_w[[100, 2000, 5000]] = 30_000, 12_000, 4000  # January, March and July
    past = Series(unix("2024-01-01T00:00+01:00"), 3600, past_w)
    assert bill(january(), past, peak={"per_kw": 2.58, "highest_months": 2}).power == approx(2.58 * 10)


@pytest.mark.parametrize(("minutes", "import_kwh"), [(1, 1.0), (15, 0.5), (60, 0.0)])
def test_import_and_export_cancel_within_the_netting_interval(minutes, import_kwh):
    power_w = np.concatenate(
        [np.full(15, 2000.0), np.full(15, -2000.0), np.tile([2000.0] * 5 + [-1000.0] * 10, 2)]
    )
    power_w[30:] *= 1.5
    result = bill(Series(JANUARY_S, 60, power_w), netting_min=minutes)
    assert (result.import_kwh, result.export_kwh) == approx((import_kwh, import_kwh))


def test_peak_is_the_mean_over_its_window():
    grid = Series(JANUARY_S, 900, np.array([8000.0, 0, 0, 0]))
    peaks = [bill(grid, peak={"per_kw": 1, "window_min": minutes}).power for minutes in (15, 30, 60)]
    assert peaks == approx([8, 4, 2])
