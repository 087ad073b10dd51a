"""The whole house through 365 days in closed loop, planned each night and whenever the car arrives."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median

from running import EXAMPLES, reference_cases

from hems.cli.common import read_data
from hems.model.plan import Plan
from hems.model.series import DAY_S
from hems.planning.planner import make_plan
from hems.planning.problem import Problem
from hems.site.load import load_site
from hems_sim.backtest.case import Case
from hems_sim.backtest.closed_loop import run_closed_loop
from hems_sim.world.visits import read_visits
from rows.figure import Figure, at_most, timed


def slowest_day(_: Path) -> Iterator[Figure]:
    site, seconds = load_site(EXAMPLES / "whole-house.yaml"), []
    data = read_data(site, [reference_cases() / "denmark.csv"])
    case = Case(
        data,
        data.load.start_s,
        data.load.start_s + 365 * DAY_S,
        measured_weather=True,
        given_visits=read_visits(reference_cases() / "car-sessions.csv"),
        replan_s=DAY_S,
    )

    def planner(problem: Problem) -> Plan:
        taken_s, plan = timed(partial(make_plan, problem))
        seconds.append(taken_s)
        return plan

    trail = run_closed_loop(case, site, planner, lambda: None)
    assert not trail.fallbacks
    label = f"slowest of {len(seconds)} whole-house plans, and their median"
    yield at_most(label, 1000 * max(seconds), 1000 * median(seconds), "ms", 10)
