"""A request to move the assets' load, from asking to settling."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal

import numpy as np

from hems.model.reason import Reason
from hems.model.series import QUARTER_S, Floats, Ints, floor_to

Status = Literal["waiting", "accepted", "declined", "cancelled", "settled"]


@dataclass(frozen=True, slots=True)
class Settlement:
    """Energies count in the direction asked for. They are None if the readings are missing."""

    asked_kwh: float
    delivered_kwh: float | None
    grid_kwh: float | None  # at the meter, where the household's own surprises count too
    payment: float | None


@dataclass(frozen=True, slots=True)
class Event:
    """The tuples have a value for each quarter of an hour that it touches."""

    id: str
    kind: Literal["reduce", "cap", "raise"]
    start: datetime
    minutes: float
    amount: float  # the fraction, or watts
    pay_per_kwh: float = 0.0
    status: Status = "waiting"
    reason: Reason | None = None
    reference_w: tuple[float, ...] = ()
    reference_grid_w: tuple[float, ...] = ()
    cost: float | None = None
    ended: datetime | None = None  # by a cancellation
    settlement: Settlement | None = None

    @property
    def end(self) -> datetime:
        return self.ended or self.start + timedelta(minutes=self.minutes)

    @property
    def quarters_s(self) -> Ints:
        return np.arange(
            floor_to(self.start.timestamp(), QUARTER_S), self.end.timestamp(), QUARTER_S, dtype=np.int64
        )

    @property
    def bounds_w(self) -> Floats:
        """The least power for `raise`, and else the most."""
        reference_w = np.array(self.reference_w[: len(self.quarters_s)])
        if self.kind == "cap":
            return np.full(len(reference_w), self.amount)
        bounds_w: Floats = reference_w * self.amount if self.kind == "reduce" else reference_w + self.amount
        return bounds_w

    @property
    def asked_kwh(self) -> float:
        edges_s = np.clip(
            [self.quarters_s, self.quarters_s + QUARTER_S], self.start.timestamp(), self.end.timestamp()
        )
        moved_w = self.bounds_w - self.reference_w[: len(self.quarters_s)]
        return (
            float(np.maximum(moved_w if self.kind == "raise" else -moved_w, 0) @ (edges_s[1] - edges_s[0]))
            / 3.6e6
        )

    @property
    def is_open(self) -> bool:
        return self.status in ("waiting", "accepted")

    def bound_at(self, time: datetime) -> float | None:
        if self.status != "accepted" or not self.start <= time < self.end:
            return None
        return float(self.bounds_w[int(time.timestamp() - self.quarters_s[0]) // QUARTER_S])

    def overlaps(self, other: "Event") -> bool:
        return self.start < other.end and other.start < self.end


def counted_w(kind: str, loads_w: Floats, batteries_w: Floats, grid_w: Floats) -> Floats:
    """What an event binds: the loads, and the batteries or, for a limit, what they take from the grid."""
    if kind == "raise":
        return loads_w + batteries_w
    surplus_w = np.maximum(loads_w + batteries_w - grid_w, 0)
    return loads_w + np.maximum(batteries_w - surplus_w, 0)
