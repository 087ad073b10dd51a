"""A price service that answers like Energy-Charts, and a weather service like Open-Meteo."""

import json
from collections.abc import Mapping
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

import numpy as np

from hems.feeds.web import Reply, Request
from hems.model.calendar import local_midnight_s
from hems.model.series import DAY_S, HOUR_S, QUARTER_S, Series, floor_to
from hems_sim.plant.house import House
from hems_sim.world.noise import smooth_noise

_MARKET = ZoneInfo("Europe/Berlin")


class WebServices:
    def __init__(self, house: House) -> None:
        self._house = house
        self._columns = lru_cache(maxsize=16)(lambda day: house.world.columns(day))
        self.down: set[str] = set()  # "prices", "weather"

    async def fetch(self, request: Request) -> Reply:
        path = urlsplit(request.url).path
        if path == "/price" and "prices" not in self.down:
            return Reply(200, json.dumps(self._prices(request.query)).encode())
        if path == "/v1/forecast" and "weather" not in self.down:
            return Reply(200, json.dumps(self._weather(request.query)).encode())
        return Reply(503)

    def _prices(self, query: Mapping[str, str]) -> object:
        start_s, end_s = (
            round(
                datetime.combine(
                    date.fromisoformat(query[edge]) + timedelta(days), time(), _MARKET
                ).timestamp()
            )
            for edge, days in (("start", 0), ("end", 1))
        )
        now_s = self._house.unix_s
        published_s = local_midnight_s(
            now_s, _MARKET, 1 + (datetime.fromtimestamp(now_s, _MARKET).hour >= 13)
        )
        prices = self._means(
            "price_eur_mwh", start_s, QUARTER_S, (min(end_s, published_s) - start_s) // QUARTER_S
        )
        return {
            "unix_seconds": prices.times_s.tolist(),
            "price": prices.values.round(2).tolist(),
            "unit": "EUR / MWh",
        }

    def _weather(self, query: Mapping[str, str]) -> object:
        """It is wrong by more, the further it looks."""
        past, coming = int(query["past_days"]), int(query["forecast_days"])
        now_s, count = self._house.unix_s, 24 * (past + coming)
        start_s = floor_to(now_s, DAY_S) - past * DAY_S
        times_s = start_s + HOUR_S * np.arange(count)
        doubt = np.clip((times_s - now_s) / DAY_S, 0, 1) * smooth_noise(0, 32, times_s, 9 * HOUR_S)
        air = self._means("outdoor_c", start_s - HOUR_S // 2, HOUR_S, count)
        light = self._means("ghi_w_m2", start_s - HOUR_S, HOUR_S, count)
        return {
            "utc_offset_seconds": 0,
            "hourly_units": {"time": "unixtime", "temperature_2m": "°C", "shortwave_radiation": "W/m²"},
            "hourly": {
                "time": times_s.tolist(),
                "temperature_2m": (air.values + 1.5 * doubt).round(1).tolist(),
                "shortwave_radiation": (light.values * (1 + 0.3 * doubt)).round().tolist(),
            },
        }

    def _means(self, name: str, start_s: int, step_s: int, count: int) -> Series:
        days = range(start_s // DAY_S, (start_s + step_s * count) // DAY_S + 1)
        minutes = np.concatenate([self._columns(day)[name] for day in days])
        return Series(days[0] * DAY_S, 60, minutes).on_grid(start_s, step_s, count)
