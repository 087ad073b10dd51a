"""A building's recorded temperatures and heat, and what a model makes of them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hems.model.series import DAY_S, HOUR_S, Flags, Floats, Ints, Series
from hems.physics.building import BuildingModel, inputs

PREDICTED_H = 6
_BRIDGED_S = HOUR_S
_SETTLING_S = 12 * HOUR_S


@dataclass(frozen=True, eq=False)
class RoomLog:
    """Means of each slot. Gaps are bridged by straight lines, and `usable` says what may be trusted."""

    step_s: int
    indoor_c: Floats
    outdoor_c: Floats
    heat_w: Floats
    sun_w_m2: Floats
    usable: Flags
    days: Ints  # each slot's, counted in a way that does not shift from one fit to the next

    @classmethod
    def of(cls, indoor: Series, outdoor: Series, heat: Series, sun: Series) -> "RoomLog | None":
        """None if some quantity but the sun has no value at all."""
        columns = [series.like(indoor).values for series in (indoor, outdoor, heat)]
        missing, slots = np.isnan(np.sum(columns, axis=0)), np.arange(len(indoor))
        if missing.all():
            return None
        bridged = [np.interp(slots, slots[~np.isnan(one)], one[~np.isnan(one)]) for one in columns]
        # The fabric's temperature is unknown at the start, and after a long gap.
        long_gap = _count(missing, _BRIDGED_S // indoor.step_s + 1) > _BRIDGED_S // indoor.step_s
        long_gap[0] = True
        usable = ~missing & (_count(long_gap, _SETTLING_S // indoor.step_s) == 0)
        sun_w_m2 = np.nan_to_num(sun.like(indoor).values)
        return cls(
            indoor.step_s, bridged[0], bridged[1], bridged[2], sun_w_m2, usable, indoor.times_s // DAY_S
        )

    @cached_property
    def inputs(self) -> Floats:
        """From the middle of each slot to the middle of the next."""
        return between(inputs(self.heat_w, self.outdoor_c, self.sun_w_m2))

    def nodes_c(self, model: BuildingModel) -> Floats:
        """A row for each slot. The hidden nodes follow the measured room, which forgets their wrong start."""
        first = model.settled_c(self.indoor_c[: DAY_S // self.step_s].mean(), inputs(0, self.outdoor_c[0], 0))
        table = np.tile(first, (len(self.indoor_c), 1))
        table[:, 0] = self.indoor_c
        if len(first) > 1:
            hidden = BuildingModel(model.a[1:, 1:], np.hstack([model.a[1:, :1], model.b[1:]]))
            keeps, gains = hidden.discrete(self.step_s)
            state = first[1:]
            for slot, push in enumerate(
                np.column_stack([between(self.indoor_c), self.inputs]) @ gains.T, start=1
            ):
                table[slot, 1:] = state = keeps @ state + push
        return table

    def errors_k(self, model: BuildingModel, held_out: Flags) -> tuple[float, float] | None:
        """RMSE of the next hours' room temperature: the model's, and that of "stays the same"."""
        ahead = PREDICTED_H * HOUR_S // self.step_s
        scored = self.usable & held_out
        starts = np.flatnonzero(_count(scored, ahead + 1)[ahead:] == ahead + 1)
        if not len(starts):
            return None
        keeps, gains = model.discrete(self.step_s)
        nodes_c, pushes, misses = self.nodes_c(model)[starts], self.inputs @ gains.T, []
        for step in range(ahead):
            nodes_c = nodes_c @ keeps.T + pushes[starts + step]
            misses.append(np.array([nodes_c[:, 0], self.indoor_c[starts]]) - self.indoor_c[starts + step + 1])
        own_k, same_k = np.sqrt(np.mean(np.square(misses), axis=(0, 2))).tolist()
        return own_k, same_k


def between(values: Floats) -> Floats:
    return (values[1:] + values[:-1]) / 2


def _count(flags: Flags, length: int) -> Ints:
    """How many of the last `length` are set."""
    totals = np.cumsum(flags)
    counts: Ints = totals - np.concatenate([np.zeros(length, dtype=np.int64), totals])[: len(totals)]
    return counts
