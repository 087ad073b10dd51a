"""The first month of each reference home in closed loop: its bill, and the time that it takes."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cache
from pathlib import Path

from cases import HOMES, Home
from running import reference_cases

from hems.cli.common import read_data
from hems.model.series import HOUR_S
from hems.site.load import load_site
from hems_sim.backtest.case import Case
from hems_sim.backtest.closed_loop import run_closed_loop
from hems_sim.backtest.indicators import indicators
from hems_sim.backtest.strategies import run_strategy
from hems_sim.backtest.trail import Trail
from rows.figure import Figure, faster, timed
from rows.peer import emhass
from rows.peer_loop import PeerPlanner


@dataclass(frozen=True)
class Month:
    bill: float
    seconds: float
    plans: int
    failures: int


def speed(python: Path) -> Iterator[Figure]:
    ours_s = theirs_s = 0.0
    for home in HOMES:
        # Ours is short, so it runs on both sides of theirs, in case the machine's speed drifts.
        before, theirs, after = _ours(home), _theirs(python, home, balancing=True), _ours(home)
        assert before.plans == theirs.plans
        seconds = (before.seconds + after.seconds) / 2
        yield faster(f"{_name(home)}, {theirs.plans} plans", seconds, theirs.seconds, 20)
        ours_s, theirs_s = ours_s + seconds, theirs_s + theirs.seconds
    yield faster("all months", ours_s, theirs_s)


def bills(python: Path) -> Iterator[Figure]:
    for home in HOMES:
        ours = _ours(home).bill
        balancing, fixed = (_theirs(python, home, balancing=way) for way in (True, False))
        best = min(balancing, fixed, key=lambda month: month.bill)
        comparison = (
            f"{ours / best.bill - 1:+.1%} (EMHASS balancing {balancing.bill:.2f}, "
            f"at planned power {fixed.bill:.2f}; {best.failures} of its plans failed)"
        )
        yield Figure(f"bill of {_name(home)}", ours, best.bill, "EUR", comparison, "lower", ours >= best.bill)


def _name(home: Home) -> str:
    return f"{home.data}, weather {home.weather}"


def first_month(home: Home) -> Case:
    site = load_site(reference_cases() / f"{home.site}.yaml")
    start = datetime.fromisoformat(home.start).replace(tzinfo=site.zone)
    end = (start.replace(day=1) + timedelta(days=31)).replace(day=start.day)
    return Case(
        read_data(site, [reference_cases() / f"{home.data}.csv"]),
        round(start.timestamp()),
        round(end.timestamp()),
        measured_weather=home.weather == "measured",
        replan_s=HOUR_S,
    )


def _ours(home: Home) -> Month:
    case = first_month(home)
    seconds, trail = timed(lambda: run_strategy("plan", case))
    return Month(_bill(case, trail), seconds, trail.plans, trail.fallbacks)


@cache
def _theirs(python: Path, home: Home, balancing: bool) -> Month:
    case = first_month(home)
    with emhass(python) as peer:
        planner = PeerPlanner(peer, case, balancing)
        trail = run_closed_loop(case, case.site, planner, lambda: None)
    return Month(_bill(case, trail), sum(planner.seconds), trail.plans, planner.failures)


def _bill(case: Case, trail: Trail) -> float:
    """What the battery has gained or lost over the month counts at the mean price."""
    results, (battery,) = indicators(case, trail), case.site.batteries
    gained_kwh = (results["end_soc_pct"][battery.name] - case.soc_pct) / 100 * battery.capacity_kwh
    return float(results["cost"] - gained_kwh * case.prices[0][case.known].mean())
