"""The daemon's CPU time in a minute without a plan, and that of a bare loop with the same traffic."""

import json
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import mean
from typing import Any

from rows.figure import Figure, at_most
from rows.processes import Daemon, cpu_s, daemon, house
from rows.tap import Tap, tapped

_MINUTE_S = 60  # so that it holds one save to the disk
_SETTLING_S = 15
_ROUNDS = 2


def cpu_between_plans(_: Path) -> Iterator[Figure]:
    rounds = []
    for _round in range(_ROUNDS):
        with house() as site, tapped(site) as tap:
            with daemon(tap.site) as running:
                began_s, taken_s = _quiet_minute(running)
            rounds.append((taken_s, *(_replayed_s(tap, began_s, blocking) for blocking in (False, True))))
    ours_ms, bare_ms, blocking_ms = (1000 * mean(side) for side in zip(*rounds, strict=True))
    yield at_most("CPU in a minute between plans", ours_ms, bare_ms, "ms", 3)
    yield at_most("the same against pymodbus's blocking client", ours_ms, blocking_ms, "ms")


def _quiet_minute(running: Daemon) -> tuple[float, float]:
    """Its start, and the CPU time in it."""
    running.wait_for_plan()
    while True:
        plans = running.facts()["plans"]
        time.sleep(_SETTLING_S)
        began_s, before_s = time.monotonic(), cpu_s(running.pid)
        time.sleep(_MINUTE_S)
        taken_s = cpu_s(running.pid) - before_s
        if running.facts()["plans"] == plans:
            return began_s, taken_s


def _replayed_s(tap: Tap, began_s: float, blocking: bool) -> float:
    subscribed = [one for one in tap.sent if one.kind == "subscribe"]
    seconds: list[list[Any]] = [[] for _ in range(_MINUTE_S)]
    for one in tap.sent:
        if 0 <= one.at_s - began_s < _MINUTE_S:
            seconds[int(one.at_s - began_s)].append((one.port, one.kind, one.details))
    script = json.dumps([subscribed[0].port, [one.details[0] for one in subscribed], seconds, blocking])
    command = [sys.executable, "-P", Path(__file__).with_name("bare_loop.py")]
    return float(subprocess.run(command, input=script, stdout=subprocess.PIPE, text=True, check=True).stdout)
