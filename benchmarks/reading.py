"""Time and memory of reading an export, at ten times the rows. Exits 1 if either grows over twelve times."""

import random
import sys
import tempfile
import time
import tracemalloc
from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from hems.files.series_csv import read_series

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
    seconds = []
    for _ in range(3):
        began = time.process_time()
        read_series(path, ZONE)
        seconds.append(time.process_time() - began)
    tracemalloc.start()
    read_series(path, ZONE)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(seconds), peak / 1e6


def main() -> None:
    results = []
    with tempfile.TemporaryDirectory() as directory:
        for rows in ROWS:
            write_export(Path(directory) / "export.csv", rows)
            results.append(measure(Path(directory) / "export.csv"))
            print(f"{rows} rows: {results[-1][0]:.2f} s, {results[-1][1]:.0f} MB")
    growth = [large / small for small, large in zip(*results, strict=True)]
    print("Ten times the rows: {:.1f} times the time, {:.1f} times the memory".format(*growth))
    sys.exit(max(growth) > MOST_GROWTH)


if __name__ == "__main__":
    main()
