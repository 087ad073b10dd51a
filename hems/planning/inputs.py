"""Puts forecasts, prices and the present together into a problem."""

from typing import Any

import numpy as np

from hems.forecast.days import filled
from hems.forecast.forecaster import Forecast
from hems.forecast.pv import USUAL_OUTDOOR_C
from hems.forecast.spot import with_estimates
from hems.model.series import DAY_S, Floats, Series
from hems.model.snapshot import Snapshot
from hems.model.weather import Weather
from hems.planning.problem import Problem
from hems.site.schema import Site
from hems.tariff.prices import prices_per_kwh


def can_plan(site: Site) -> bool:
    return site.planning.enabled and (site.tariff is not None or site.planning.objective == "exchange")


def problem_from(
    site: Site, snapshot: Snapshot, forecast: Forecast, spot: Series, weather: Weather, **rest: Any
) -> Problem | None:
    """None if the tariff needs spot prices and there is nothing to estimate them from."""
    start_s, step_s, count = forecast.start_s, forecast.step_s, len(forecast.load.mean)
    estimated = None
    if site.tariff is not None and site.tariff.uses_spot:
        # The hour that has begun counts whole where hourly means are billed.
        begun = start_s % 3600 // step_s
        spot, unpublished = with_estimates(spot, start_s - begun * step_s, step_s, begun + count)
        estimated = unpublished[begun:]
    buy, sell = prices_per_kwh(site, spot, start_s, step_s, count)
    if np.isnan(buy + sell).any():
        return None
    load, pv = forecast.load, forecast.pv
    return Problem(
        site=site,
        snapshot=snapshot,
        start_s=start_s,
        step_s=step_s,
        load_w=load.mean,
        pv_w=pv.mean,
        buy=buy,
        sell=sell,
        outdoor_c=coming_outdoor_c(weather.outdoor_c, start_s, step_s, count),
        estimated=estimated,
        errors_w=load.scenarios - load.mean - pv.scenarios + pv.mean,
        **rest,
    )


def coming_outdoor_c(outdoor: Series, start_s: int, step_s: int, count: int) -> Floats:
    """A slot with no forecast is as warm as the day before, or else as the last one known."""
    per_day = DAY_S // step_s
    values = outdoor.on_grid(start_s - per_day * step_s, step_s, per_day + count).values
    for first in range(per_day, len(values), per_day):
        day = values[first : first + per_day]
        day[:] = filled(day, values[first - per_day :][: len(day)])
    known = values[~np.isnan(values)]
    return filled(values[per_day:], float(known[-1]) if len(known) else USUAL_OUTDOOR_C)
