"""Power charges: which windows make up which bill. The bill and the planner both work from this."""

from dataclasses import dataclass
from math import ceil
from zoneinfo import ZoneInfo

import numpy as np

from hems.model.calendar import LocalTimes
from hems.model.series import DAY_S, Flags, Floats, Ints, Series
from hems.site.tariff import PeakCharge

_MONTHS = 12


@dataclass(frozen=True, eq=False)
class PeakBill:
    """It costs `per_kw` times the mean of the `highest` peaks among its units."""

    units: Ints
    highest: int
    per_kw: float


@dataclass(frozen=True, eq=False)
class PeakLayout:
    """Slots make windows, and windows make units: the days, months or years that have one peak each."""

    charge: PeakCharge
    window_of_slot: Ints
    unit_of_window: Ints
    bills: tuple[PeakBill, ...]

    @classmethod
    def of(cls, charge: PeakCharge, times_s: Ints, zone: ZoneInfo, billed: Flags) -> "PeakLayout":
        """Slots that are not `billed` are earlier ones, whose peaks may still count."""
        local = LocalTimes.of(times_s, zone)
        starts_s = times_s - local.second % (charge.window_min * 60)
        _, firsts, window_of_slot = np.unique(starts_s, return_index=True, return_inverse=True)
        month = local.month
        period = month if charge.period == "month" else month // _MONTHS
        unit = (local.day if charge.highest_days else period)[firsts]
        _, unit_firsts, unit_of_window = np.unique(unit, return_index=True, return_inverse=True)
        period_of_unit = period[firsts][unit_firsts]
        bills = []
        for one in np.unique(period[billed]):
            back = _MONTHS if charge.highest_months else 1
            units = np.flatnonzero((period_of_unit <= one) & (period_of_unit > one - back))
            # A yearly charge is paid by the month.
            months = len(np.unique(month[billed & (period == one)]))
            share = months / _MONTHS if charge.period == "year" else 1
            highest = min(charge.highest_days or charge.highest_months or 1, len(units))
            bills.append(PeakBill(units, highest, charge.per_kw * share))
        return cls(charge, window_of_slot, unit_of_window, tuple(bills))

    def window_means_w(self, import_w: Floats) -> Floats:
        """A gap counts as no import, since a bill cannot name a peak that nobody measured."""
        return np.bincount(self.window_of_slot, np.nan_to_num(import_w)) / np.bincount(self.window_of_slot)

    def unit_peaks_w(self, import_w: Floats) -> Floats:
        peaks_w = np.zeros(self.unit_of_window[-1] + 1)
        np.maximum.at(peaks_w, self.unit_of_window, self.window_means_w(import_w))
        return peaks_w

    def billed_peaks_w(self, import_w: Floats) -> list[float]:
        peaks_w = self.unit_peaks_w(import_w)
        return [float(np.sort(peaks_w[bill.units])[-bill.highest :].mean()) for bill in self.bills]

    def cost(self, import_w: Floats) -> float:
        peaks_w = self.billed_peaks_w(import_w)
        return sum(
            bill.per_kw * (paid_up_to_w(self.charge, peak_w) / 1000 - self.charge.free_kw)
            for bill, peak_w in zip(self.bills, peaks_w, strict=True)
        )


def paid_up_to_w(charge: PeakCharge, peak_w: float) -> float:
    """The highest peak that costs the same as this one."""
    if charge.block_kw:
        block_w = charge.block_kw * 1000
        peak_w = max(ceil(peak_w / block_w - 1e-6), 1) * block_w
    return max(peak_w, charge.free_kw * 1000)


def memory_s(charge: PeakCharge) -> int:
    """How far back a peak can count."""
    return (32 if charge.period == "month" and not charge.highest_months else 367) * DAY_S


def with_past(past_import: Series, coming: Series) -> tuple[Ints, Floats, Flags]:
    """Times and values of both on the later one's step, and which slots are the later one's."""
    count = max((coming.start_s - past_import.start_s) // coming.step_s, 0) if len(past_import) else 0
    past = past_import.on_grid(coming.start_s - count * coming.step_s, coming.step_s, count)
    times_s = np.concatenate([past.times_s, coming.times_s])
    return times_s, np.concatenate([past.values, coming.values]), times_s >= coming.start_s
