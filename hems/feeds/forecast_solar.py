"""PV forecasts from Forecast.Solar, a request for each roof plane."""

import json
from contextlib import suppress
from urllib.parse import quote

from hems.feeds.quarters import Columns, from_instants, unix_s
from hems.feeds.service import Ask, Service, json_of
from hems.feeds.web import FeedError, Reply, Request
from hems.model.series import Series


def _requests(ask: Ask) -> list[Request]:
    place, key = ask.site.site, f"/{quote(ask.key, safe='')}" if ask.key else ""
    root = f"{ask.feed.base_url}{key}/estimate/{place.latitude:.2f}/{place.longitude:.2f}"
    return [
        Request(
            f"{root}/{pv.tilt:.0f}/{pv.azimuth - 180:.0f}/{pv.peak_w / 1000:g}",
            {"time": "utc"} | ({"inverter": f"{pv.inverter_w / 1000:g}"} if pv.inverter_w else {}),
        )
        for pv in ask.site.pv
    ]


def _parse(reply: Reply, ask: Ask) -> Columns:
    if reply.status == 429:
        with suppress(ValueError, LookupError, TypeError):
            retry_at = json.loads(reply.body)["message"]["ratelimit"]["retry-at"]
            raise FeedError("over the service's rate limit", unix_s(retry_at))
    # Each value is the power at an instant; sunrise and sunset are among them, at 0.
    watts = json_of(reply, ask, lambda error: error["message"]["text"])["result"]["watts"]
    return {"pv_w": from_instants([unix_s(time) for time in watts], list(watts.values()))}


def _summed(first: Series, second: Series) -> Series:
    return Series(first.start_s, first.step_s, first.values + second.like(first).values)


FORECAST_SOLAR = Service(_requests, _parse, calls_an_hour=12, join=_summed)
