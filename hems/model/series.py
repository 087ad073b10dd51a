"""Evenly spaced values. Times are Unix seconds, a slot is named by its start, and a gap is NaN."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from math import gcd

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

QUARTER_S = 900
HOUR_S = 3600
DAY_S = 86400


def utc(unix_s: float) -> datetime:
    return datetime.fromtimestamp(unix_s, UTC)


def floor_to(unix_s: float, step_s: int) -> int:
    return int(unix_s // step_s * step_s)


@dataclass(frozen=True, slots=True, eq=False)
class Series:
    start_s: int
    step_s: int
    values: Floats

    @classmethod
    def empty(cls, start_s: int = 0, step_s: int = HOUR_S) -> "Series":
        return cls(start_s, step_s, np.empty(0))

    def __len__(self) -> int:
        return len(self.values)

    @property
    def end_s(self) -> int:
        return self.start_s + self.step_s * len(self.values)

    @property
    def times_s(self) -> Ints:
        return self.start_s + self.step_s * np.arange(len(self.values), dtype=np.int64)

    def at(self, unix_s: float) -> float | None:
        index = int((unix_s - self.start_s) // self.step_s)
        if not 0 <= index < len(self.values) or np.isnan(self.values[index]):
            return None
        return float(self.values[index])

    def sampled(self, times_s: Ints) -> Floats:
        """The value of the slot that each time falls in."""
        indices = (times_s - self.start_s) // self.step_s
        inside = (indices >= 0) & (indices < len(self.values))
        result = np.full(times_s.shape, np.nan)
        result[inside] = self.values[indices[inside]]
        return result

    def before(self, unix_s: float) -> "Series":
        """The slots that have ended by then."""
        count = max(0, int((unix_s - self.start_s) // self.step_s))
        return Series(self.start_s, self.step_s, self.values[:count])

    def on_grid(self, start_s: int, step_s: int, count: int) -> "Series":
        """The mean over each slot of another grid; a slot that is less than half covered is a gap."""
        first = min(max(0, (start_s - self.start_s) // self.step_s), len(self))
        last = max(first, -((self.start_s - start_s - step_s * count) // self.step_s))
        values = self.values[first:last]
        if step_s == self.step_s and (start_s - self.start_s) % step_s == 0:
            aligned, offset = np.full(count, np.nan), max(0, (self.start_s - start_s) // step_s)
            aligned[offset : offset + len(values)] = values
            return Series(start_s, step_s, aligned)
        known = ~np.isnan(values)
        own_edges = self.start_s + self.step_s * np.arange(first, first + len(values) + 1)
        edges = start_s + step_s * np.arange(count + 1)

        def summed(per_slot: Floats) -> Floats:
            return np.diff(np.interp(edges, own_edges, np.concatenate(([0.0], np.cumsum(per_slot)))))

        covered = summed(known.astype(np.float64))
        enough = covered * self.step_s >= step_s / 2 - 1e-6
        means = np.full(count, np.nan)
        np.divide(summed(np.where(known, values, 0.0)), covered, out=means, where=enough)
        return Series(start_s, step_s, means)

    def like(self, other: "Series") -> "Series":
        return self.on_grid(other.start_s, other.step_s, len(other))

    def trimmed(self) -> "Series":
        """Without the gaps at its ends."""
        known = np.flatnonzero(~np.isnan(self.values))
        first, end = (int(known[0]), int(known[-1]) + 1) if len(known) else (0, 0)
        return Series(self.start_s + first * self.step_s, self.step_s, self.values[first:end])

    def over(self, other: "Series") -> "Series":
        """Its own values, and the other's where it has none."""
        if not len(self) or not len(other):
            return self if len(self) else other
        start_s, step_s = min(self.start_s, other.start_s), gcd(self.step_s, other.step_s)
        count = -((start_s - max(self.end_s, other.end_s)) // step_s)
        own, others = (series.on_grid(start_s, step_s, count).values for series in (self, other))
        return Series(start_s, step_s, np.where(np.isnan(own), others, own))


def common_grid(parts: Sequence[Series]) -> Series:
    """The coarsest that holds all their slots. Its values are not set."""
    start_s = min(one.start_s for one in parts)
    step_s = gcd(*(one.step_s for one in parts), *(one.start_s - start_s for one in parts))
    return Series(start_s, step_s, np.empty((max(one.end_s for one in parts) - start_s) // step_s))


def summed(parts: Sequence[Series]) -> Series:
    """A sum with a missing part is missing."""
    grid = common_grid(parts)
    return Series(grid.start_s, grid.step_s, np.sum([one.sampled(grid.times_s) for one in parts], axis=0))


def first_crossing(times: Floats, margins: Floats) -> float:
    """When the margin first falls below zero, between the samples; the last time if it never does."""
    if not (below := np.flatnonzero(margins < 0)).size:
        return float(times[-1])
    around = [below[0], max(below[0] - 1, 0)]
    return float(np.interp(0, margins[around], times[around]))


def runs_of(flags: Flags) -> Ints:
    """A row for each run of set flags: its first index, and the one after its last."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
