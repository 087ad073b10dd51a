"""A problem whose forecast is the rows of a file."""

from collections.abc import Sequence

import numpy as np

from hems.errors import InputError, suggest
from hems.forecast.recorded import Recorded
from hems.model.series import utc
from hems.model.snapshot import Snapshot
from hems.planning.inputs import coming_outdoor_c
from hems.planning.problem import Problem
from hems.site.schema import Site
from hems.tariff.prices import prices_per_kwh


def check_tariff(site: Site, place: object) -> None:
    if site.tariff is None and site.planning.objective == "cost":
        raise InputError(
            f"{place}: has no tariff. Add a 'tariff:' section, or set planning.objective to exchange."
        )


def problem_of_rows(data: Recorded, soc_pct: float, readings: Sequence[str] = ()) -> Problem:
    """`readings` are like `car.soc_pct=30`. Tanks and rooms start warm, and cars unplugged."""
    site, load = data.site, data.load.trimmed()
    grid, pv_w = (load.start_s, load.step_s, len(load)), data.pv.like(load).values
    buy, sell = prices_per_kwh(site, data.spot, *grid)
    for name, values in (("load", load.values), ("PV", pv_w), ("price", buy + sell)):
        if np.isnan(values).any():
            time = utc(load.times_s[np.isnan(values).argmax()]).astimezone(site.zone)
            raise InputError(
                f"{data.source}: has no {name} for {time:%F %H:%M}. Fill that in, or end before it."
            )
    outdoor_c = coming_outdoor_c(data.column("outdoor_c"), *grid)
    snapshot = _snapshot(site, load.start_s, soc_pct, readings)
    return Problem(site, snapshot, load.start_s, load.step_s, load.values, pv_w, buy, sell, outdoor_c)


def _snapshot(site: Site, time_s: int, soc_pct: float, readings: Sequence[str]) -> Snapshot:
    values: dict[str, dict[str, float]] = {asset.name: {} for asset in site.assets}
    values |= {battery.name: {"soc_pct": soc_pct} for battery in site.batteries}
    values |= {tank.name: {"top_c": (tank.min_c + tank.max_c) / 2} for tank in site.tanks}
    values |= {building.name: {"indoor_c": building.comfort_c} for building in site.buildings}
    ranges = {
        f"{asset.name}.{point}": span
        for asset in site.assets
        for point, span in asset.reading.points().items()
    }
    for text in readings:
        name, _, number = text.partition("=")
        if name not in ranges:
            raise InputError(f"--reading: {name!r} is no reading of this site. {suggest(name, ranges)}")
        (low, high), (asset, point) = ranges[name], name.split(".")
        try:
            values[asset][point] = float(number)
        except ValueError:
            values[asset][point] = np.nan
        if not low <= values[asset][point] <= high:
            raise InputError(f"--reading: {text!r} has no plausible value. Use {low:g} to {high:g}.")
    for charger in site.chargers:
        values[charger.name].setdefault("plugged", "soc_pct" in values[charger.name])
    return Snapshot(utc(time_s), {one.name: one.reading.from_points(values[one.name]) for one in site.assets})
