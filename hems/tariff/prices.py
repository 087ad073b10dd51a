"""The price of a kWh in each slot."""

import numpy as np

from hems.model.calendar import HOLIDAY, LocalTimes
from hems.model.series import HOUR_S, QUARTER_S, Flags, Floats, Series, floor_to
from hems.site.schema import Site
from hems.site.tariff import Period, Price, Tariff


def prices_per_kwh(site: Site, spot: Series, start_s: int, step_s: int, count: int) -> tuple[Floats, Floats]:
    """To buy and to sell. `spot` is per MWh; a price that needs a missing one is NaN."""
    tariff = site.tariff or Tariff()
    samples = max(step_s // QUARTER_S, 1)
    times_s = start_s + step_s // samples * np.arange(count * samples)
    local = LocalTimes.of(times_s, site.zone)
    if tariff.spot_min == 60:
        first_s = floor_to(start_s, HOUR_S)
        spot = spot.on_grid(first_s, HOUR_S, (start_s + step_s * count - first_s) // HOUR_S + 1)
    spot_per_kwh = spot.on_grid(start_s, step_s, count).values / 1000

    def priced(price: Price) -> Floats:
        fixed = np.full(len(times_s), price.per_kwh, dtype=np.float64)
        for period in reversed(price.periods):
            fixed[_holds(period, local, site.site.country)] = period.per_kwh
        net = fixed.reshape(count, samples).mean(axis=1) + price.margin_per_kwh + price.tax_per_kwh
        gross: Floats = (net + (spot_per_kwh if price.spot else 0.0)) * (1 + price.vat_pct / 100)
        return gross

    return priced(tariff.buy), priced(tariff.sell)


def _holds(period: Period, local: LocalTimes, country: str | None) -> Flags:
    holds = period.holding(local)
    if period.months:
        holds &= np.isin(local.month % 12 + 1, period.months)
    if period.holidays != "include":
        holds &= (local.day_type(country) == HOLIDAY) == (period.holidays == "only")
    return holds
