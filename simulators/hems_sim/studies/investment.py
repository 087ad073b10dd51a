"""Whether an investment pays. It is made now, and each saving comes at a year's end."""

from collections.abc import Sequence
from dataclasses import dataclass

_RATES = (-0.99, 100.0)
_HALVINGS = 60


@dataclass(frozen=True)
class Part:
    """It is not replaced when its life ends."""

    cost: float
    saving: float  # a year
    years: float


def annuity(rate: float, years: float) -> float:
    """The present value of 1 a year."""
    return years if abs(rate) < 1e-12 else float((1 - (1 + rate) ** -years) / rate)


def npv(parts: Sequence[Part], rate: float) -> float:
    return sum(part.saving * annuity(rate, part.years) - part.cost for part in parts)


def yearly_profit(parts: Sequence[Part], rate: float) -> float:
    """The saving, less each part's cost spread over its life with interest."""
    return sum(part.saving - part.cost / annuity(rate, part.years) for part in parts)


def irr(parts: Sequence[Part]) -> float | None:
    """None if it costs nothing or saves nothing."""
    low, high = _RATES
    if not npv(parts, low) > 0 > npv(parts, high):
        return None
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if npv(parts, middle) > 0 else (low, middle)
    return (low + high) / 2


def payback_years(parts: Sequence[Part]) -> float | None:
    """Without interest. None if it is not paid back within its life."""
    owed, year = sum(part.cost for part in parts), 0.0
    for end in sorted({part.years for part in parts}):
        saving = sum(part.saving for part in parts if part.years >= end)
        if saving > 0 and owed <= saving * (end - year):
            return year + owed / saving
        owed, year = owed - saving * (end - year), end
    return None
