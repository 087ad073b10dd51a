"""Learns a building: fits each model on most days, and keeps the one that predicts the other days best."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from hems.forecast import heat_balance
from hems.forecast.heat_balance import Estimate
from hems.forecast.room_log import RoomLog
from hems.model.reason import Reason, because
from hems.model.series import DAY_S
from hems.physics.building import FINNISH_HOUSE, model_of
from hems.site.thermal import Thermal

LEAST_DAYS = 5
_HELD_OUT_EVERY = 4
_TIME_CONSTANTS_H = (2.0, 600.0)
_MOST_FREE_K = 20.0
_LEAST_SWING_K = 0.05
_LOSS_KNOWN, _CAPACITY_KNOWN = 0.3, 0.4  # the widest margins


@dataclass(frozen=True)
class Knowledge:
    """The errors are over the next hours of held-out days."""

    keys: Thermal | None
    source: Reason
    error_k: float | None = None
    stays_error_k: float | None = None
    loss_margin: float | None = None
    capacity_margin: float | None = None  # None if the capacity is not from the data


def given(keys: Thermal | None) -> Knowledge:
    return Knowledge(keys, because("model_given") if keys else because("model_none", days=float(LEAST_DAYS)))


def learned(log: RoomLog | None, before: Knowledge) -> Knowledge:
    """What was known stays, unless a fit predicts better. So a summer without heating loses nothing."""
    if log is None or np.count_nonzero(log.usable) * log.step_s < LEAST_DAYS * DAY_S:
        return before
    held_out = log.days % _HELD_OUT_EVERY == 0

    def scored(candidates: Iterable[Knowledge]) -> list[Knowledge]:
        """The best first."""
        pairs = ((one, log.errors_k(model_of(one.keys), held_out)) for one in candidates if one.keys)
        found = sorted(((errors_k, one) for one, errors_k in pairs if errors_k), key=lambda pair: pair[0])
        return [replace(one, error_k=own_k, stays_error_k=same_k) for (own_k, same_k), one in found]

    fits = scored(_credible(heat_balance.free_fits(log, ~held_out)))[:1]
    if not (fits and _tells_capacity(fits[0], log)):
        usual = model_of(before.keys or FINNISH_HOUSE)
        fits = list(_credible(heat_balance.assuming_fits(log, ~held_out, usual.time_constant_h)))
    nothing = before if before.keys else Knowledge(None, because("model_rejected"))
    return next(iter(scored([before, *fits])), nothing)


def _tells_capacity(fit: Knowledge, log: RoomLog) -> bool:
    """A room that hardly moves fits any capacity, and is best predicted by staying the same."""
    if fit.capacity_margin is None or fit.error_k is None or fit.stays_error_k is None:
        return False
    moved = heat_balance.slow_swing_k(log) >= _LEAST_SWING_K
    return moved and fit.capacity_margin < _CAPACITY_KNOWN and fit.error_k < fit.stays_error_k


def _credible(fits: Iterable[Estimate]) -> Iterator[Knowledge]:
    for fit in fits:
        model = model_of(fit.keys)
        if (
            fit.loss_margin < _LOSS_KNOWN
            and _TIME_CONSTANTS_H[0] <= model.time_constant_h <= _TIME_CONSTANTS_H[1]
            and abs(fit.keys.free_heat_w) <= _MOST_FREE_K * model.loss_w_per_k
        ):
            code = "model_two_nodes" if fit.keys.fabric else "model_one_node"
            source = because("model_no_capacity" if fit.capacity_margin is None else code)
            yield Knowledge(
                fit.keys, source, loss_margin=fit.loss_margin, capacity_margin=fit.capacity_margin
            )
