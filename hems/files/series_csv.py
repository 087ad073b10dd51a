"""The series format: a `time` column and any of the known quantities."""

from collections.abc import Mapping
from datetime import tzinfo
from pathlib import Path

import numpy as np

from hems.errors import InputError
from hems.files.timed_csv import TimedCsv
from hems.model.series import HOUR_S, Ints, Series, utc

QUANTITIES = (
    "load_w",
    "pv_w",
    "import_w",
    "export_w",
    "outdoor_c",
    "indoor_c",
    "ghi_w_m2",
    "wind_m_s",
    "humidity_pct",
    "heat_w",
    "voltage_v",
)
MOST_SLOTS = 20_000_000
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


def read_series(path: Path) -> dict[str, Series]:
    """Each known column by name. Other columns are left alone; absent rows and empty cells are gaps."""
    file = TimedCsv(path)
    wanted = {name: index for index, name in enumerate(file.columns) if is_quantity(name)}
    if not wanted:
        raise file.error(file.header_line, f"has no known column. Use some of: {', '.join(QUANTITIES)}.")
    rows: dict[int, tuple[int, list[float | None]]] = {}
    for row in file.rows():
        values = [file.number(row, index) for index in wanted.values()]
        line, earlier = rows.setdefault(round(row.time.timestamp()), (row.line, values))
        if earlier != values:
            raise file.error(row.line, f"repeats the time of line {line} with other values. Remove one.")
    if not rows:
        raise InputError(f"{path}: has a header but no rows. Add some data.")
    times = np.array(sorted(rows), dtype=np.int64)
    step_s = _usual_step_s(times)
    slots, off_grid = np.divmod(times - times[0], step_s)
    if off_grid.any():
        line = rows[int(times[off_grid.argmax() if off_grid[1] == 0 else 1])][0]
        raise file.error(line, f"is off the file's step of {step_s} s. Give evenly spaced times.")
    if slots[-1] > MOST_SLOTS:
        raise InputError(f"{path}: spans {utc(times[0]):%F} to {utc(times[-1]):%F}. Check those two dates.")
    table = np.full((len(wanted), slots[-1] + 1), np.nan)
    table[:, slots] = np.array([rows[time][1] for time in times.tolist()], dtype=np.float64).T
    return {name: Series(int(times[0]), step_s, table[index]) for index, name in enumerate(wanted)}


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


def is_quantity(column: str) -> bool:
    return column in QUANTITIES or (column.startswith("price_") and column.endswith("_mwh"))


def _usual_step_s(times: Ints) -> int:
    steps, counts = np.unique(np.diff(times), return_counts=True)
    return int(steps[counts.argmax()]) if len(steps) else HOUR_S
