"""Series as tables with a row for each local day and a column for each hour on the clock."""

from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np

from hems.model.calendar import WEEKDAY, LocalTimes
from hems.model.series import HOUR_S, Floats, Ints, Series


@dataclass(frozen=True, eq=False)
class DayTable:
    start_s: int
    cells: Ints  # of each hour from `start_s` on
    local: LocalTimes

    @classmethod
    def of(cls, start_s: int, hours: int, zone: ZoneInfo) -> "DayTable":
        local = LocalTimes.of(start_s + HOUR_S * np.arange(hours), zone)
        return cls(start_s, (local.day - local.day[0]) * 24 + local.hour, local)

    @property
    def days(self) -> int:
        return int(self.cells[-1]) // 24 + 1

    def days_off(self, country: str | None) -> Ints:
        """For each day: 1 at a weekend or on a holiday."""
        off = np.zeros(self.days, dtype=np.int64)
        off[self.cells // 24] = self.local.day_type(country) != WEEKDAY
        return off

    def table(self, series: Series) -> Floats:
        return self.spread(series.on_grid(self.start_s, HOUR_S, len(self.cells)).values)

    def spread(self, hourly: Floats) -> Floats:
        """The hour that a clock change skips is a gap; of the one that it repeats, the second counts."""
        table = np.full(self.days * 24, np.nan)
        table[self.cells] = hourly
        return table.reshape(self.days, 24)

    def series(self, table: Floats) -> Series:
        return Series(self.start_s, HOUR_S, table.ravel()[self.cells])


def earlier_weights(days: int, half_life_days: float) -> Floats:
    """How much each day (column) counts for each later one (row)."""
    ago = np.subtract.outer(np.arange(days), np.arange(days))
    return np.where(ago > 0, 0.5 ** (np.maximum(ago, 1) / half_life_days), 0.0)


def weighted_means(weights: Floats, table: Floats) -> Floats:
    """Gaps are left out. Where nothing is left, the mean is a gap."""
    totals = weights @ ~np.isnan(table)
    means: Floats = weights @ np.nan_to_num(table) / np.where(totals > 0, totals, np.nan)
    return means


def filled(values: Floats, fallback: Floats | float) -> Floats:
    return np.where(np.isnan(values), fallback, values)
