"""Plans from the production planner. It knows the prices and the heat demand, and nothing of the network."""

from itertools import groupby
from math import isclose

import numpy as np

from hems.control.state import ControlState
from hems.forecast.heat import HeatOutlook
from hems.model.plan import Plan
from hems.model.readings import TankReading
from hems.model.series import DAY_S, QUARTER_S, utc
from hems.model.snapshot import Snapshot
from hems.planning.planner import make_plan
from hems.planning.problem import Problem
from hems.site.schema import Site
from hems_sim.feeder.day import Day
from hems_sim.feeder.demand import heat_w_per_kwh
from hems_sim.feeder.plant import Car, Heating
from hems_sim.feeder.sites import CAR, TANK, central_site

_STRAYED_K, _STRAYED_PCT = 3.0, 1.0


def house_plan(site: Site, snapshot: Snapshot, state: ControlState, day: Day, heat_kwh: float) -> Plan:
    """To the end of the prices."""
    first = int(snapshot.time.timestamp() - day.start_s) // QUARTER_S
    return make_plan(_problem(site, snapshot, state, day, heat_kwh, slice(first, None), end_full=False))


def has_strayed(plan: Plan, time_s: int, heating: Heating, car: Car | None) -> bool:
    """At a slot's start: whether the tank or the car is not where the slot before should have left it."""
    if (slot := plan.at(utc(time_s - QUARTER_S))) is None:
        return True
    levels = {name: advice.level for name, advice in slot.assets.items() if advice.level is not None}
    if car is not None and car.wants_charge(time_s) and CAR in levels:
        # However little a car lacks when its plan is done, that would be left for the last minute.
        done = isclose(levels[CAR], 100, abs_tol=1e-3)
        if done or levels[CAR] - car.soc_pct > _STRAYED_PCT:
            return True
    return TANK in levels and abs(levels[TANK] - heating.mean_c) > _STRAYED_K


def scheduled_central_site(day: Day, heat_kwh: float) -> Site:
    """The day's cheapest hours, from a full tank to a full tank, become the schedule."""
    site = central_site(day, heat_kwh)
    full = Snapshot(utc(day.start_s), {TANK: TankReading(top_c=site.tanks[0].max_c)})
    slots = slice(DAY_S // QUARTER_S)
    plan = make_plan(_problem(site, full, ControlState(), day, heat_kwh, slots, end_full=True))
    hours, time_s = [], day.start_s
    for on, run in groupby(TANK in slot.assets and slot.assets[TANK].min_w > 0 for slot in plan.slots):
        end_s = time_s + QUARTER_S * len(list(run))
        start, end = (f"{day.local(one_s):%H:%M}" for one_s in (time_s, end_s))
        if on and start != end:  # they are equal around the hour that autumn repeats
            hours.append({"from": start, "to": end})
        time_s = end_s
    return central_site(day, heat_kwh, hours)


def _problem(
    site: Site,
    snapshot: Snapshot,
    state: ControlState,
    day: Day,
    heat_kwh: float,
    slots: slice,
    end_full: bool,
) -> Problem:
    times_s, buy = day.spot.times_s[slots], day.spot.values[slots] / 1000
    # With no fuse, PV or peak charge, and a fixed COP, neither the household nor the weather moves the plan.
    unused = np.zeros(len(buy))
    return Problem(
        site,
        snapshot,
        int(times_s[0]),
        QUARTER_S,
        load_w=unused,
        pv_w=unused,
        buy=buy,
        sell=np.minimum(buy, 0),
        outdoor_c=unused,
        heat=HeatOutlook(demands_w={TANK: heat_kwh * heat_w_per_kwh(times_s - day.start_s)}),
        state=state,
        state_age_s=snapshot.elapsed_s,
        end_full=end_full,
    )
