import json

import pytest
from pydantic import ValidationError

from hems.feeds.web import Reply
from hems.model.series import utc
from support.problems import SPOT, unix
from support.sites import site_of

MIDNIGHT_S = unix("2025-01-15T00:00+01:00")
CHARTS, AWATTAR = {"source": "energy_charts", "area": "DK1"}, {"source": "awattar"}


def charts(days, price=50):
    return {
        "unix_seconds": [MIDNIGHT_S + 3600 * n for n in range(24 * days)],
        "price": [price] * 24 * days,
        "unit": "EUR / MWh",
    }


async def asked_at(bench, first, minutes):
    """The minutes after `first` at which a request went out."""
    return [minute for minute in range(minutes) if await bench.at(utc(unix(first) + 60 * minute).isoformat())]


async def test_prices_are_fetched_only_while_some_are_due(bench):
    bench.answer = charts(1)
    bench.start("prices", CHARTS)
    assert await asked_at(bench, "2025-01-15T11:00+01:00", 120) == [0]
    assert len(await asked_at(bench, "2025-01-15T13:00+01:00", 60)) == 4
    bench.answer = charts(2)
    assert len(await asked_at(bench, "2025-01-15T14:00+01:00", 120)) == 1
    assert len(bench.supply.spot) == 192


async def test_failures_back_off_within_the_quota_even_across_restarts(bench):
    bench.answer = Reply(500)
    bench.start("prices", AWATTAR)
    assert await asked_at(bench, "2025-01-15T08:00+01:00", 50) == [0, 2, 6, 14]
    bench.start("prices", AWATTAR)
    assert await asked_at(bench, "2025-01-15T08:50+01:00", 80) == [12, 72]


async def test_retry_after_is_obeyed(bench):
    bench.answer = Reply(429, headers={"Retry-After": "1800"})
    bench.start("prices", CHARTS)
    assert await asked_at(bench, "2025-01-15T08:00+01:00", 40) == [0, 30]


async def test_the_next_source_is_asked_only_when_the_first_has_too_little(bench):
    first = [Reply(503)]
    bench.answer = lambda request: first[0] if request.query["bzn"] == "DK1" else charts(1, 70)
    bench.start("prices", CHARTS, {**CHARTS, "area": "DK2"})
    assert await bench.at("2025-01-15T08:00+01:00") == 2
    assert (bench.faults, set(bench.supply.spot.values)) == (["HTTP 503", None], {70})
    first[0] = charts(2)
    assert await bench.at("2025-01-15T14:00+01:00") == 1
    assert (bench.faults, set(bench.supply.spot.values)) == ([None, None], {50})


async def test_a_restart_without_internet_has_the_cached_prices(bench):
    bench.answer = charts(2)
    bench.start("prices", CHARTS)
    await bench.at("2025-01-15T14:00+01:00")
    bench.answer = Reply(503)
    bench.start("prices", CHARTS)
    await bench.at("1970-01-01T00:00:30+00:00")
    await bench.at("2025-01-16T09:00+01:00")
    assert bench.supply.spot.at(unix("2025-01-16T23:45+01:00")) == 50


async def test_a_pushed_series_counts_and_a_bad_one_loses_nothing(bench):
    rows = [{"time": f"2025-01-15T{hour:02}:00+01:00", "price_eur_mwh": hour} for hour in range(24)]
    bench.broker.publish("prices", json.dumps(rows), retain=True)
    bench.start("prices", {"source": "mqtt", "topic": "prices"})
    await bench.at("2025-01-15T08:00+01:00")
    for payload, fault in (
        ("12", "not a list of rows"),
        ('[{"time": "2025-01-15T09:00", "price_eur_mwh": 1}]', "row 1 has no UTC offset"),
        ('[{"time": "2025-01-15T09:00Z", "price_eur_mwh": NaN}]', "not a number"),
        ('[{"time": "2025-01-15T09:00Z", "price_sek_mwh": 1}]', "in SEK"),
        ('[{"time": "2025-01-15T09:00Z", "price": 1}]', "price_eur_mwh"),
    ):
        bench.broker.publish("prices", payload)
        await bench.at("2025-01-15T08:01+01:00")
        assert fault in bench.faults[0]
        assert bench.supply.spot.at(unix("2025-01-15T10:30+01:00")) == 10


async def test_a_file_is_read_again_when_it_changes(bench, tmp_path):
    path = tmp_path / "weather.csv"
    bench.start("weather", {"source": "file", "path": path})
    await bench.at("2025-01-15T08:00+01:00")
    assert "weather.csv: cannot be read" in bench.faults[0]
    path.write_text("time;outdoor_c\n2025-01-15T09:00+01:00;-3,5\n2025-01-15T10:00+01:00;999\n")
    await bench.at("2025-01-15T08:01+01:00")
    assert (bench.faults, bench.supply.weather.outdoor_c.values.tolist()) == ([None], [-3.5] * 4)


@pytest.mark.parametrize(
    ("feed", "message"),
    [
        (AWATTAR, "is needed by awattar"),
        ({**AWATTAR, "base_url": "a.invalid"}, "not a plain address"),
        ({**AWATTAR, "base_url": "https://a.invalid", "area": "AT"}, "means nothing to awattar"),
        ({"source": "entsoe", "base_url": "https://a.invalid", "area": "Mars", "key": "k"}, "no known zone"),
        ({"source": "open_meteo", "base_url": "https://a.invalid"}, "gives weather"),
        ({"source": "mqtt", "topic": "prices"}, "needs a broker"),
    ],
)
def test_a_feed_that_cannot_work_is_refused(feed, message):
    with pytest.raises(ValidationError, match=message):
        site_of(tariff=SPOT, feeds={"prices": [feed]})


async def test_a_fallback_fills_gaps_and_leaves_the_first_sources_prices(bench):
    bench.answer = lambda request: charts(1) if request.query["bzn"] == "DK1" else charts(2, 70)
    bench.start("prices", CHARTS, {**CHARTS, "area": "DK2"})
    assert await bench.at("2025-01-15T16:00+01:00") == 2
    assert bench.supply.spot.values.tolist() == [50] * 96 + [70] * 96
