import json
import logging

import numpy as np
import pytest
from pytest import approx

from hems.feeds.web import Reply
from hems_sim.servers import free_port
from support.problems import unix

NOW, MIDNIGHT_S = "2025-01-15T08:00+01:00", unix("2025-01-15T00:00+01:00")
KEY = "s3cret/key"
ENTSOE = {"source": "entsoe", "area": "DK1", "key": KEY}
TIBBER = {"source": "tibber", "key": KEY}
NORD_POOL = {"source": "nord_pool", "area": "DK1"}
DATA_SERVICE = {"source": "energi_data_service", "area": "DK1"}
CHARTS = {"source": "energy_charts", "area": "DK1"}
AWATTAR = {"source": "awattar"}
METEO = {"source": "open_meteo", "key": KEY}
SOLAR = {"source": "forecast_solar", "key": KEY}
EVERY_FEED = [ENTSOE, TIBBER, NORD_POOL, DATA_SERVICE, CHARTS, AWATTAR, METEO, SOLAR]
NO_DATA = (
    b"<Acknowledgement_MarketDocument><Reason><text>No matching data found</text></Reason>"
    b"</Acknowledgement_MarketDocument>"
)


def name(value):
    return value["source"] if isinstance(value, dict) and "source" in value else ""


def start(bench, feed, **more):
    bench.start({"open_meteo": "weather", "forecast_solar": "pv"}.get(feed["source"], "prices"), feed, **more)


def tibber(today, tomorrow=()):
    contract = None if today is None else {"priceInfo": {"today": today, "tomorrow": list(tomorrow)}}
    return {"data": {"viewer": {"homes": [{"id": "a", "currentSubscription": contract}]}}}


def period(start, end, resolution, points):
    rows = "".join(
        f"<Point><position>{at}</position><price.amount>{price}</price.amount></Point>"
        for at, price in points
    )
    interval = f"<timeInterval><start>{start}</start><end>{end}</end></timeInterval>"
    return f"<Period>{interval}<resolution>{resolution}</resolution>{rows}</Period>"


async def test_entsoe_carries_omitted_prices_to_the_end_of_a_long_day_with_mixed_steps(bench):
    periods = period("2025-10-25T22:00Z", "2025-10-26T00:00Z", "PT60M", [(1, 10), (2, -5)])
    periods += period("2025-10-26T00:00Z", "2025-10-26T23:00Z", "PT15M", [(1, 0), (3, 30)])
    series = f"<currency_Unit.name>EUR</currency_Unit.name><curveType>A03</curveType>{periods}"
    root = "Publication_MarketDocument"
    bench.answer = f'<{root} xmlns="urn:x"><TimeSeries>{series}</TimeSeries></{root}>'.encode()
    start(bench, {**ENTSOE, "exchange_rate": 2}, currency="DKK")
    await bench.at("2025-10-26T08:00+01:00")
    assert bench.supply.spot.values.tolist() == [20] * 4 + [-10] * 4 + [0] * 2 + [60] * 90
    query = bench.requests[0].query
    assert (query["in_Domain"], query["periodEnd"], query["securityToken"]) == (
        "10YDK-1--------W",
        "202510272300",
        KEY,
    )


async def test_awattar_counts_in_milliseconds(bench):
    row = {"start_timestamp": MIDNIGHT_S * 1000, "end_timestamp": (MIDNIGHT_S + 3600) * 1000}
    bench.answer = {"object": "list", "data": [{**row, "marketprice": -1.5, "unit": "Eur/MWh"}]}
    start(bench, AWATTAR)
    await bench.at(NOW)
    assert (bench.supply.spot.start_s, bench.supply.spot.values.tolist()) == (MIDNIGHT_S, [-1.5] * 4)


@pytest.mark.parametrize(("with_tax", "price"), [(False, 100), (True, 300)])
async def test_tibber_is_per_kwh(bench, with_tax, price):
    row = {"total": 0.3, "energy": 0.1, "currency": "EUR"}
    bench.answer = tibber(
        [{**row, "startsAt": f"2025-01-15T00:{minute}:00.000+01:00"} for minute in ("00", "15")]
    )
    start(bench, {**TIBBER, "with_tax": with_tax})
    await bench.at(NOW)
    assert bench.supply.spot.values == approx([price] * 2)
    assert bench.requests[0].headers["Authorization"] == f"Bearer {KEY}"


async def test_a_null_is_a_gap_and_not_zero(bench):
    bench.answer = {
        "unix_seconds": [MIDNIGHT_S + 900 * n for n in range(3)],
        "price": [0, None, 5],
        "unit": "EUR / MWh",
    }
    start(bench, CHARTS)
    await bench.at(NOW)
    assert bench.supply.spot.values == approx([0, np.nan, 5], nan_ok=True)


NULL_WEATHER = {
    "utc_offset_seconds": 0,
    "hourly_units": {"temperature_2m": "°C"},
    "hourly": {"time": [MIDNIGHT_S, MIDNIGHT_S + 3600], "temperature_2m": [None, None]},
}


@pytest.mark.parametrize(
    ("feed", "answer"),
    [
        (ENTSOE, NO_DATA),
        (ENTSOE, Reply(400, NO_DATA)),
        (NORD_POOL, Reply(204)),
        (DATA_SERVICE, {"total": 0, "records": []}),
        (
            DATA_SERVICE,
            {"records": [{"TimeUTC": "2025-01-15T00:00:00", "PriceArea": "DK1", "DayAheadPriceEUR": None}]},
        ),
        (CHARTS, Reply(404, b"no content available")),
        (CHARTS, {"unix_seconds": [], "price": [], "unit": "EUR / MWh"}),
        (AWATTAR, {"object": "list", "data": []}),
        (TIBBER, tibber([])),
        (METEO, NULL_WEATHER),
    ],
    ids=name,
)
async def test_nothing_published_is_no_fault_and_is_asked_for_again(bench, feed, answer):
    bench.answer = answer
    start(bench, feed)
    await bench.at(NOW)
    assert (bench.faults, len(bench.supply.spot), len(bench.supply.weather.outdoor_c)) == ([None], 0, 0)
    assert await bench.at("2025-01-15T08:14+01:00") == 0
    assert await bench.at("2025-01-15T08:15+01:00") > 0


def error(status, body):
    return Reply(status, json.dumps(body).encode())


@pytest.mark.parametrize(
    ("feed", "answer", "fault"),
    [
        (ENTSOE, Reply(401), "refused (HTTP 401). Check the key"),
        (ENTSOE, b'<!DOCTYPE a [<!ENTITY b "c">]><a/>', "not a price document"),
        (NORD_POOL, Reply(403), "refused (HTTP 403)"),
        (NORD_POOL, {"currency": "EUR", "multiAreaEntries": [{"entryPerArea": {}}]}, "Check the area"),
        (CHARTS, Reply(404), "HTTP 404"),
        (CHARTS, {"unix_seconds": [1], "price": [1], "unit": "ct/kWh"}, "not EUR/MWh"),
        (TIBBER, {"errors": [{"message": "no", "extensions": {"code": "UNAUTHENTICATED"}}]}, "Check the key"),
        (TIBBER, {"errors": [{"message": f"bad {KEY}"}]}, "bad ***"),
        (TIBBER, tibber(None), "no such home has a contract"),
        (TIBBER, tibber([{"startsAt": NOW, "energy": 1, "currency": "NOK"}]), "in NOK, the tariff in EUR"),
        (METEO, error(400, {"error": True, "reason": "Latitude is wrong"}), "HTTP 400: Latitude is wrong"),
        (SOLAR, error(422, {"message": {"text": "Bad plane"}}), "HTTP 422: Bad plane"),
        (SOLAR, error(429, {"result": "Too many"}), "rate limit"),
        *((SOLAR, Reply(status), f"HTTP {status}") for status in (400, 401, 403, 404, 502)),
        (METEO, Reply(302, headers={"Location": "/elsewhere"}), "HTTP 302"),
        (METEO, b" " * 5_000_001, "longer than 5 MB"),
        *((feed, Reply(503), "HTTP 503") for feed in EVERY_FEED),
        *((feed, Reply(429), "rate limit") for feed in EVERY_FEED),
        *((feed, body, "not ") for feed in EVERY_FEED for body in (b"", b"<html>Hello", b"[]", b"[" * 9999)),
    ],
    ids=name,
)
async def test_an_error_names_its_cause_once_and_never_the_key(bench, caplog, feed, answer, fault):
    caplog.set_level(logging.DEBUG)
    bench.answer = answer
    start(bench, feed)
    await bench.at(NOW)
    await bench.at("2025-01-15T10:00+01:00")
    assert fault in bench.faults[0]
    assert caplog.text.count("fails:") == 1
    assert "s3cret" not in caplog.text + bench.faults[0] + bench.database.read("feeds")


async def test_a_silent_service_times_out(bench):
    start(bench, ENTSOE, timeout_s=0.2)
    await bench.at(NOW)
    assert bench.faults == ["no answer within 0.2 s"]


async def test_a_closed_port_is_reported(bench):
    start(bench, {**ENTSOE, "base_url": f"http://127.0.0.1:{free_port()}"})
    await bench.at(NOW)
    assert bench.faults[0].startswith("cannot connect")
