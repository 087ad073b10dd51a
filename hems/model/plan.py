"""Advice for the coming hours. The rules decide how much of it is followed."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime


@dataclass(frozen=True, slots=True)
class Advice:
    """The window in which one asset should run during one slot."""

    min_w: float
    max_w: float


@dataclass(frozen=True, slots=True)
class Slot:
    assets: Mapping[str, Advice] = field(default_factory=dict)
    peak_limit_w: float | None = None


@dataclass(frozen=True, slots=True)
class Plan:
    start: datetime
    step_s: float
    slots: tuple[Slot, ...]

    def at(self, time: datetime) -> Slot | None:
        index = int((time - self.start).total_seconds() // self.step_s)
        return self.slots[index] if 0 <= index < len(self.slots) else None
