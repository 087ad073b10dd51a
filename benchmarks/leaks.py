"""Runs `hems run` against `hems sim` in real time, under commands, page requests and reloads."""

import argparse
import os
import signal
import time
from contextlib import suppress
from pathlib import Path

from rows.processes import Daemon, daemon, house, wait_for

PATHS = (
    "",
    "api/state",
    "api/plan",
    "api/history",
    "api/history?period=year",
    "api/journal",
    "page/plotly.js",
)
ROWS = 12


def figures(running: Daemon) -> dict[str, float]:
    pid, lines = running.pid, running.get("metrics").decode().splitlines()
    metrics = dict(line.rsplit(" ", 1) for line in lines if line[0] != "#")
    links = []
    for descriptor in Path(f"/proc/{pid}/fd").iterdir():
        with suppress(FileNotFoundError):
            links.append(str(descriptor.readlink()))
    return {
        "memory_mb": round(float(metrics["process_resident_memory_bytes"]) / 1e6, 1),
        "tasks": float(metrics["hems_tasks"]),
        "sockets": sum(link.startswith("socket:") for link in links),
        "files": len(links),
        "threads": len(list(Path(f"/proc/{pid}/task").iterdir())),
        "cpu_s": float(metrics["process_cpu_seconds_total"]),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=60)
    row_s = parser.parse_args().minutes * 60 / ROWS
    with house() as site, daemon(site) as running:
        wait_for(lambda: running.get(""), "the daemon")
        began_s = time.monotonic()
        for row in range(1, ROWS + 1):
            time.sleep(5)
            running.command("car", "mode", "now" if row % 2 else "smart")
            while time.monotonic() - began_s < row * row_s:
                for path in PATHS:
                    running.get(path)
                time.sleep(5)
            print(f"{row * row_s / 60:3.0f} min", figures(running), flush=True)
            if row % 4 == 0 and row < ROWS:
                os.kill(running.pid, signal.SIGHUP)
                time.sleep(10)


if __name__ == "__main__":
    main()
