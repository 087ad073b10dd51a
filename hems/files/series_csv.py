"""The series format: a `time` column and any of the known quantities."""

from collections.abc import Iterator, Mapping
from datetime import tzinfo
from math import isnan
from pathlib import Path

import numpy as np

from hems.errors import InputError
from hems.files.hints import Hints
from hems.files.reader import read_file
from hems.files.readings import MOST_SLOTS
from hems.files.units import QUANTITIES, is_quantity
from hems.model.series import Series, common_grid, utc

__all__ = ["MOST_SLOTS", "QUANTITIES", "check_plausible", "is_quantity", "read_series", "series_lines"]

# By the ending of a column's name.
_PLAUSIBLE = {
    "w": (-1e7, 1e7),
    "c": (-90, 90),
    "m2": (-100, 2000),
    "s": (0, 120),
    "pct": (0, 110),
    "v": (0, 1000),
    "mwh": (-1e7, 1e7),
}


def read_series(path: Path, zone: tzinfo | None = None) -> dict[str, Series]:
    """Each known column by name. `zone` is that of times without an offset."""
    return dict(read_file(path, Hints(zone)).columns)


def series_lines(columns: Mapping[str, Series], zone: tzinfo) -> Iterator[str]:
    """On the finest of their steps. A gap is an empty cell."""
    grid = common_grid(list(columns.values()))
    names = sorted(columns, key=lambda name: (*QUANTITIES, name).index(name))
    yield ",".join(["time", *names])
    cells = (np.round(columns[name].sampled(grid.times_s), 6).tolist() for name in names)
    for time_s, *values in zip(grid.times_s.tolist(), *cells, strict=True):
        numbers = ("" if isnan(value) else format(value, "z.12g") for value in values)
        yield ",".join([utc(time_s).astimezone(zone).isoformat(), *numbers])


def check_plausible(columns: Mapping[str, Series], source: str, zone: tzinfo) -> None:
    for name, series in columns.items():
        low, high = _PLAUSIBLE[name.rsplit("_", 1)[-1]]
        if (odd := (series.values < low) | (series.values > high)).any():
            time = utc(series.times_s[odd.argmax()]).astimezone(zone)
            raise InputError(
                f"{source}: {name} is {series.values[odd.argmax()]:g} at {time:%F %H:%M}, which cannot be. "
                "Correct it, or leave the cell empty."
            )
        if name in ("load_w", "pv_w", "import_w", "export_w") and np.nansum(series.values) < 0:
            raise InputError(f"{source}: {name} is negative on the whole. Turn its sign round.")
