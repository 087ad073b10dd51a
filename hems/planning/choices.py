"""The kinds of either-or in a plan."""

from dataclasses import dataclass

import numpy as np

from hems.model.series import Flags, Floats, Ints
from hems.planning.model import Bounds

_NOTHING = 1e-5
_MOST_CANDIDATES = 3


@dataclass(frozen=True, eq=False)
class OneWay:
    """In each slot, at most one of two columns is above zero."""

    first: Ints
    second: Ints

    def first_breach(self, values: Floats) -> tuple[int, list[Bounds]] | None:
        both = np.flatnonzero(np.minimum(values[self.first], values[self.second]) > _NOTHING)
        if not len(both):
            return None
        return int(both[0]), [Bounds(side[both[:1]], 0, 0) for side in (self.first, self.second)]

    def rounded(self, values: Floats) -> Bounds:
        return Bounds(np.where(values[self.first] > values[self.second], self.second, self.first), 0, 0)


@dataclass(frozen=True, eq=False)
class OneOf:
    """Exactly one of columns that add up to 1."""

    columns: Ints
    first_slot: int

    def first_breach(self, values: Floats) -> tuple[int, list[Bounds]] | None:
        shares = values[self.columns]
        if shares.max() > 1 - _NOTHING:
            return None
        best = np.argsort(-shares, kind="stable")[
            : min(np.count_nonzero(shares > _NOTHING), _MOST_CANDIDATES)
        ]
        return self.first_slot + int(best.min()), [Bounds(self.columns[[index]], 1, 1) for index in best]

    def rounded(self, values: Floats) -> Bounds:
        return Bounds(self.columns[[values[self.columns].argmax()]], 1, 1)


@dataclass(frozen=True, eq=False)
class Switched:
    """Off, or at least `least`; once switched it stays so for some slots."""

    columns: Ints
    least: float
    run_slots: int = 1
    rest_slots: int = 1
    was_on: bool = False

    def first_breach(self, values: Floats) -> tuple[int, list[Bounds]] | None:
        powers = values[self.columns]
        on = powers > _NOTHING
        switches = np.flatnonzero(np.diff(on, prepend=self.was_on))
        too_brief = np.diff(switches) < np.where(on[switches[:-1]], self.run_slots, self.rest_slots)
        breaches = np.concatenate(
            [np.flatnonzero(on & (powers < self.least - _NOTHING)), switches[:-1][too_brief]]
        )
        if not len(breaches):
            return None
        slot = int(breaches.min())
        was_on = bool(on[slot - 1]) if slot else self.was_on
        running = self.columns[slot : slot + (1 if was_on else self.run_slots)]
        resting = self.columns[slot : slot + (self.rest_slots if was_on else 1)]
        return slot, [Bounds(resting, 0, 0), Bounds(running, self.least, np.inf)]

    def rounded(self, values: Floats) -> Bounds:
        on = self._pattern(values[self.columns])
        return Bounds(self.columns, on * self.least, np.where(on, np.inf, 0.0))

    def _pattern(self, powers: Floats) -> Flags:
        """Never lets the energy fall behind the relaxed plan's, so that targets stay met."""
        pattern, on, held, owed = [], self.was_on, 0, 0.0
        for power in powers.tolist():
            owed += power
            wanted = power >= self.least - _NOTHING or owed > _NOTHING
            if wanted != on and held <= 0:
                on, held = wanted, self.run_slots if wanted else self.rest_slots
            owed -= max(power, self.least) if on else 0.0
            held -= 1
            pattern.append(on)
        return np.array(pattern)
