"""Runs recorded readings through the rules."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta

from hems.control.decide import decide
from hems.control.state import ControlState
from hems.model.setpoint import SetPoint, SetPoints
from hems.model.settings import Settings
from hems.model.snapshot import Snapshot
from hems.site.schema import Site


def replay(site: Site, trace: Sequence[Snapshot]) -> Iterator[tuple[datetime, SetPoints]]:
    """One decision a cycle. Each snapshot's readings hold until the next one's time."""
    cycle_s = site.control.cycle_s
    state, settings = ControlState(), Settings()
    row, cycles = 0, 0
    while row < len(trace):
        time = trace[0].time + timedelta(seconds=cycles * cycle_s)
        while row + 1 < len(trace) and trace[row + 1].time <= time:
            row += 1
        snapshot = Snapshot(time, trace[row].readings, cycle_s if cycles else 0.0, cycle_s)
        setpoints, state = decide(site, snapshot, None, settings, state)
        yield time, setpoints
        if time >= trace[-1].time:
            return
        cycles += 1


def changes(
    site: Site, trace: Sequence[Snapshot], reasons: bool = False
) -> Iterator[tuple[datetime, str, SetPoint]]:
    """Each set-point that differs from the one before. Every asset starts off, under control."""
    shown: dict[str, tuple[int, bool, str]] = {}
    for time, setpoints in replay(site, trace):
        for name, setpoint in setpoints.items():
            gist = (round(setpoint.power_w), setpoint.released, setpoint.reason.code if reasons else "")
            if gist != shown.get(name, (0, False, "")):
                shown[name] = gist
                yield time, name, setpoint
