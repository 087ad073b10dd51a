"""Several series files as one table, joined by time."""

from collections.abc import Sequence
from math import gcd
from pathlib import Path

import numpy as np

from hems.errors import InputError
from hems.files.series_csv import MOST_SLOTS, read_series
from hems.model.series import Series, utc


def read_joined(paths: Sequence[Path]) -> dict[str, Series]:
    """Each column keeps its own step. Files that share a column may follow each other or overlap."""
    columns: dict[str, Series] = {}
    for path in paths:
        for name, series in read_series(path).items():
            columns[name] = _merged(columns[name], series, f"{path}: {name}") if name in columns else series
    return columns


def _merged(earlier: Series, later: Series, place: str) -> Series:
    start_s, step_s = min(earlier.start_s, later.start_s), gcd(earlier.step_s, later.step_s)
    count = (max(earlier.end_s, later.end_s) - start_s) // step_s
    if count > MOST_SLOTS:
        raise InputError(f"{place} lies too far from an earlier file's. Check their dates.")
    coarse, fine = sorted((earlier, later), key=lambda series: -series.step_s)
    differs = np.abs(fine.like(coarse).values - coarse.values) > 0.01 * np.abs(coarse.values) + 0.5
    if differs.any():
        time = utc(coarse.times_s[differs.argmax()])
        raise InputError(f"{place} differs from an earlier file's at {time:%F %H:%M} UTC. Leave one out.")
    return fine.over(coarse)
