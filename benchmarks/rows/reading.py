"""Time and memory of reading an export, at ten times the rows."""

import random
import tracemalloc
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from hems.files.series_csv import read_series
from rows.figure import Figure, at_most, timed
from rows.processes import scratch

ZONE = ZoneInfo("Europe/Berlin")
ROWS = (35_040, 350_400)
MOST_GROWTH = 12


def write_export(path: Path, rows: int) -> None:
    """Quarter hours in local time, as a German utility would give them."""
    start = datetime.fromisoformat("2010-01-01T00:00Z")
    times = ((start + timedelta(minutes=15 * row)).astimezone(ZONE) for row in range(rows))
    wh = random.Random(1).randrange
    lines = (f"{at:%d.%m.%Y %H:%M};0,{wh(1000):03};0,{wh(100):03}\n" for at in times)
    path.write_text("Zeit;Bezug (kWh);Einspeisung (kWh)\n" + "".join(lines))


def measure(path: Path) -> tuple[float, float]:
    """CPU seconds, the best of three, and peak megabytes."""
    seconds = [timed(lambda: read_series(path, ZONE))[0] for _ in range(3)]
    tracemalloc.start()
    read_series(path, ZONE)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(seconds), peak / 1e6


def ten_times(_: Path) -> Iterator[Figure]:
    results = []
    with scratch() as directory:
        for rows in ROWS:
            write_export(directory / "export.csv", rows)
            results.append(measure(directory / "export.csv"))
    (small_s, small_mb), (large_s, large_mb) = results
    yield at_most("time for ten times the rows", large_s, small_s, "s", MOST_GROWTH)
    yield at_most("memory for ten times the rows", large_mb, small_mb, "MB", MOST_GROWTH)
