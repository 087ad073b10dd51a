"""The hourly forecast, from the stored history."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hems.forecast.pv import pv_forecast_w
from hems.forecast.similar_day import similar_day_w
from hems.model.series import DAY_S, HOUR_S, Series, floor_to, utc
from hems.service.recorder import LOAD, OUTDOOR, PV
from hems.site.schema import Site
from hems.store.history import History

HORIZON_HOURS = 48
_LOAD_DAYS, _PV_DAYS = 28, 7


@dataclass(frozen=True)
class Forecast:
    load_w: Series
    pv_w: Series

    def document(self) -> dict[str, Any]:
        return {
            "start": utc(self.load_w.start_s).isoformat(),
            "step_s": self.load_w.step_s,
            "load_w": np.round(self.load_w.values).tolist(),
            "pv_w": np.round(self.pv_w.values).tolist(),
        }


def forecast_from(history: History, site: Site, now_s: float) -> Forecast:
    start_s = floor_to(now_s, HOUR_S)

    def past(name: str, days: int) -> Series:
        return history.series(name, start_s - days * DAY_S, HOUR_S, days * 24)

    measured = past(OUTDOOR, _LOAD_DAYS)
    # With no weather forecast, the coming days are as warm as the last one.
    outdoor = Series(
        measured.start_s, HOUR_S, np.concatenate([measured.values, np.tile(measured.values[-24:], 2)])
    )
    times_s = start_s + HOUR_S * np.arange(HORIZON_HOURS)
    return Forecast(
        Series(start_s, HOUR_S, similar_day_w(site, past(LOAD, _LOAD_DAYS), outdoor, times_s)),
        Series(start_s, HOUR_S, pv_forecast_w(site, past(PV, _PV_DAYS), outdoor, times_s, HOUR_S)),
    )
