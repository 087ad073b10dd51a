"""Small planning problems, and generated homes."""

from datetime import datetime

import numpy as np

from hems.forecast.recorded import Recorded
from hems.model.series import DAY_S, Series, utc
from hems.model.snapshot import Snapshot
from hems.planning.problem import Problem
from hems_sim.world.world import World

SPOT = {"buy": {"spot": True, "per_kwh": 0.1}, "sell": {"spot": True}}
MIDNIGHT = "2025-01-15T00:00+01:00"


def unix(text):
    return round(datetime.fromisoformat(text).timestamp())


def problem_of(
    site, buy, sell=0.0, load_w=500.0, pv_w=0.0, step_s=3600, start=MIDNIGHT, readings=None, **rest
):
    """`readings` are by asset, like `{"battery": {"soc_pct": 50}}`."""
    points = {
        asset.name: asset.reading.from_points((readings or {}).get(asset.name, {})) for asset in site.assets
    }
    outdoor_c = rest.pop("outdoor_c", 5.0)
    arrays = (np.zeros(len(buy)) + values for values in (load_w, pv_w, buy, sell, outdoor_c))
    return Problem(site, Snapshot(utc(unix(start)), points), unix(start), step_s, *arrays, **rest)


def course(plan, name, field="power_w"):
    return np.array([getattr(slot.assets[name], field) for slot in plan.slots])


def generated_columns(site, start, days, step_s=3600, seed=1):
    world, start_s = World(site, seed), unix(start)
    tables = [world.columns(day) for day in range(start_s // DAY_S, start_s // DAY_S + days + 1)]
    columns = {}
    for name in ("load_w", "pv_w", "outdoor_c", "ghi_w_m2", "price_eur_mwh"):
        minutes = np.concatenate([np.atleast_2d(table[name]).sum(axis=0) for table in tables])
        columns[name] = Series(start_s // DAY_S * DAY_S, 60, minutes).on_grid(
            start_s, step_s, days * DAY_S // step_s
        )
    return columns


def generated_home(site, start, days, **more):
    return Recorded.of(site, generated_columns(site, start, days, **more), "generated")


def write_series(path, columns):
    times_s = next(iter(columns.values())).times_s
    rows = [
        [utc(time_s).isoformat(), *(f"{series.values[index]:.1f}" for series in columns.values())]
        for index, time_s in enumerate(times_s)
    ]
    path.write_text("".join(",".join(row) + "\n" for row in [["time", *columns], *rows]))
    return path
