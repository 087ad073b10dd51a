"""Reads a tank's layering from a few sensors."""

from collections.abc import Sequence
from itertools import pairwise

Profile = Sequence[tuple[float, float]]
"""(height in %, temperature in °C), from the bottom up."""


def temperature_at(profile: Profile, height_pct: float) -> float:
    """Linear between sensors, and the nearest sensor's beyond them."""
    if height_pct <= profile[0][0]:
        return profile[0][1]
    for (low_pct, low_c), (high_pct, high_c) in pairwise(profile):
        if height_pct <= high_pct:
            return low_c + (high_c - low_c) * (height_pct - low_pct) / (high_pct - low_pct)
    return profile[-1][1]


def cold_level_pct(profile: Profile, cold_c: float) -> float | None:
    """The height up to which the water is colder than `cold_c`. One sensor cannot tell."""
    if len(profile) < 2:
        return None
    if profile[0][1] >= cold_c:
        return 0.0
    for (low_pct, low_c), (high_pct, high_c) in pairwise(profile):
        if high_c >= cold_c:
            return low_pct + (high_pct - low_pct) * (cold_c - low_c) / (high_c - low_c)
    return 100.0
