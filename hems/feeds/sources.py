"""The three ways that a series arrives: fetched, pushed, or from a file."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from functools import reduce
from pathlib import Path
from typing import Protocol

from hems.clock import Clock
from hems.errors import InputError
from hems.feeds import entsoe, forecast_solar, json_prices, open_meteo
from hems.feeds.quarters import Columns, from_starts
from hems.feeds.service import PRICE, Ask, Service
from hems.feeds.web import MOST_BYTES, FeedError, Web
from hems.files.quantities import is_quantity
from hems.model.series import HOUR_S, Series
from hems.mqtt.bus import Bus, Message

SERVICES: Mapping[str, Service] = {
    "entsoe": entsoe.ENTSOE,
    "nord_pool": json_prices.NORD_POOL,
    "energi_data_service": json_prices.ENERGI_DATA_SERVICE,
    "energy_charts": json_prices.ENERGY_CHARTS,
    "awattar": json_prices.AWATTAR,
    "tibber": json_prices.TIBBER,
    "open_meteo": open_meteo.OPEN_METEO,
    "forecast_solar": forecast_solar.FORECAST_SOLAR,
}
_LONGEST_PUSHED_STEP_S = 6 * HOUR_S


class Source(Protocol):
    def has_news(self) -> bool:
        """Whether it is known to have changed since the last read."""

    async def read(self, ask: Ask, calls_s: list[float]) -> Columns:
        """Adds the time of each request to those of the last hour. Raises FeedError."""


@contextmanager
def _understanding() -> Iterator[None]:
    try:
        yield
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError) as error:
        raise FeedError(
            f"what it sent is not in the expected form ({type(error).__name__}: {error})"
        ) from None


class Fetched:
    def __init__(self, service: Service, web: Web, clock: Clock) -> None:
        self._service, self._web, self._clock = service, web, clock

    def has_news(self) -> bool:
        return False

    async def read(self, ask: Ask, calls_s: list[float]) -> Columns:
        service, parts = self._service, defaultdict(list)
        requests = service.requests(ask)
        if calls_s and len(calls_s) + len(requests) > service.calls_an_hour:
            raise FeedError("waiting, to stay within its quota", min(calls_s) + HOUR_S)
        for request in requests:
            calls_s.append(ask.now_s)
            with self._clock.hold():
                reply = await self._web.fetch(request)
            with _understanding():
                for name, series in (await self._clock.offload(service.parse, reply, ask)).items():
                    parts[name].append(series)
        return {name: reduce(service.join, series) for name, series in parts.items()}


class Pushed:
    """A retained message counts, since its rows carry their times."""

    def __init__(self, topic: str, bus: Bus, clock: Clock, wake: Callable[[], None]) -> None:
        self._clock, self._wake = clock, wake
        self._payload = self._read_payload = b""
        bus.subscribe(topic, self._take)

    def has_news(self) -> bool:
        return self._payload != self._read_payload

    async def read(self, ask: Ask, calls_s: list[float]) -> Columns:
        payload = self._read_payload = self._payload
        if len(payload) > MOST_BYTES:
            raise FeedError(f"the message is longer than {MOST_BYTES // 1_000_000} MB")
        with _understanding():
            return _named(await self._clock.offload(_pushed_columns, payload), ask) if payload else {}

    def _take(self, message: Message) -> None:
        self._payload = message.payload
        self._wake()


def _pushed_columns(payload: bytes) -> Columns:
    rows, columns = json.loads(payload), defaultdict(list)
    if not isinstance(rows, list) or not all(isinstance(row, dict) and "time" in row for row in rows):
        raise FeedError("the message is not a list of rows. Send rows that each have a `time` and values")
    for number, row in enumerate(rows, start=1):
        time = datetime.fromisoformat(row["time"])
        if time.tzinfo is None:
            raise FeedError(f"the time of row {number} has no UTC offset. Add it")
        for name in filter(is_quantity, row):
            columns[name].append((time.timestamp(), row[name]))
    if rows and not columns:
        raise FeedError("its rows have no known value. Name them like price_eur_mwh, outdoor_c or pv_w")
    return {
        name: from_starts(values, longest_s=HOUR_S if name.startswith(PRICE) else _LONGEST_PUSHED_STEP_S)
        for name, values in columns.items()
    }


class FromFile:
    def __init__(self, path: Path, clock: Clock) -> None:
        self._path, self._clock = path, clock
        self._read_stamp: object = None

    def has_news(self) -> bool:
        return self._stamp() != self._read_stamp

    async def read(self, ask: Ask, calls_s: list[float]) -> Columns:
        from hems.files.series_csv import read_series  # most homes have no file to read

        self._read_stamp = self._stamp()
        try:
            return _named(await self._clock.offload(read_series, self._path, ask.site.zone), ask)
        except InputError as error:
            raise FeedError(str(error).rstrip(".")) from None

    def _stamp(self) -> object:
        try:
            status = self._path.stat()
        except OSError:
            return None
        return status.st_mtime_ns, status.st_size


def _named(columns: Columns, ask: Ask) -> Columns:
    """Adds the price column in the tariff's currency."""
    own = f"{PRICE}_{ask.currency.lower()}_mwh"
    name = own if own in columns else next((name for name in columns if name.startswith(PRICE)), None)
    if name is None or ask.feed not in ask.site.feeds.prices:
        return columns
    prices = columns[name]
    rate = ask.rate_from(name.split("_")[1].upper())
    return {**columns, PRICE: Series(prices.start_s, prices.step_s, prices.values * rate)}
