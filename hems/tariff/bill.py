"""The one bill calculator."""

from dataclasses import dataclass

import numpy as np

from hems.model.calendar import LocalTimes
from hems.model.series import DAY_S, Floats, Series
from hems.site.schema import Site
from hems.site.tariff import PeakCharge, Tariff
from hems.tariff.peaks import PeakLayout, with_past

_USUAL_PEAK = PeakCharge()


@dataclass(frozen=True, slots=True)
class Bill:
    energy: float
    export: float  # income
    power: float
    basic: float
    import_kwh: float
    export_kwh: float
    peaks_w: tuple[float, ...]  # of each billing period

    @property
    def total(self) -> float:
        return self.energy - self.export + self.power + self.basic


def bill_for(site: Site, grid: Series, buy: Floats, sell: Floats, past_import: Series | None = None) -> Bill:
    """A slot with no reading or no price costs nothing. A month that is begun pays its whole peak."""
    tariff, hours = site.tariff or Tariff(), grid.step_s / 3600
    local = LocalTimes.of(grid.times_s, site.zone)
    grid_w = _netted_w(grid, local, tariff.netting_min * 60)
    import_w, export_w = np.maximum(grid_w, 0), np.maximum(-grid_w, 0)
    charge = tariff.peak or _USUAL_PEAK
    times_s, all_w, billed = with_past(
        past_import or Series.empty(), Series(grid.start_s, grid.step_s, import_w)
    )
    layout = PeakLayout.of(charge, times_s, site.zone, billed)
    power = layout.cost(all_w)
    if charge.step_kw:
        above = (layout.window_means_w(all_w) > charge.step_kw * 1000 + 1e-3)[layout.window_of_slot]
        power += charge.step_per_kwh * float(np.nansum(all_w[above & billed])) * hours / 1000
    months = local.month.astype("datetime64[M]")
    month_days = ((months + 1).astype("datetime64[D]") - months.astype("datetime64[D]")).astype(np.int64)
    return Bill(
        energy=float(np.nansum(import_w * buy)) * hours / 1000,
        export=float(np.nansum(export_w * sell)) * hours / 1000,
        power=power,
        basic=tariff.basic_per_month * float((grid.step_s / DAY_S / month_days).sum()),
        import_kwh=float(np.nansum(import_w)) * hours / 1000,
        export_kwh=float(np.nansum(export_w)) * hours / 1000,
        peaks_w=tuple(layout.billed_peaks_w(all_w)),
    )


def _netted_w(grid: Series, local: LocalTimes, interval_s: int) -> Floats:
    if interval_s <= grid.step_s:
        return grid.values
    _, interval = np.unique(grid.times_s - local.second % interval_s, return_inverse=True)
    known = ~np.isnan(grid.values)
    means_w = np.bincount(interval, np.nan_to_num(grid.values)) / np.maximum(np.bincount(interval, known), 1)
    return np.where(known, means_w[interval], np.nan)
