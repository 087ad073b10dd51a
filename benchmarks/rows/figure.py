"""Two measurements, how they compare, and whether that meets the target."""

from collections.abc import Callable
from dataclasses import dataclass
from time import process_time
from typing import TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class Figure:
    label: str
    ours: float
    other: float
    unit: str
    comparison: str
    target: str | None = None  # without one, it is only for information
    missed: bool = False

    def __str__(self) -> str:
        verdict = (
            "" if self.target is None else f"; target {self.target}: {'MISSED' if self.missed else 'met'}"
        )
        ours, other = (f"{value:.{0 if abs(value) >= 1000 else 2}f}" for value in (self.ours, self.other))
        return f"{self.label}: {ours} against {other} {self.unit}, {self.comparison}{verdict}"


def faster(label: str, ours_s: float, other_s: float, times: float | None = None) -> Figure:
    ratio, target = other_s / ours_s, None if times is None else f"at least {times:g}"
    comparison = f"{ratio:.1f} times faster"
    return Figure(label, 1000 * ours_s, 1000 * other_s, "ms", comparison, target, ratio < (times or 0))


def at_most(label: str, ours: float, other: float, unit: str, times: float | None = None) -> Figure:
    ratio, target = ours / other, None if times is None else f"at most {times:.3g}"
    return Figure(label, ours, other, unit, f"{ratio:.3g} times", target, times is not None and ratio > times)


def timed(function: Callable[[], T]) -> tuple[float, T]:
    """In CPU time, which other work on the machine disturbs least."""
    began_s = process_time()
    result = function()
    return process_time() - began_s, result
