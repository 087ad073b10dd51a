"""Replies that the real services once gave."""

import json
import re

import numpy as np
import pytest
from pytest import approx

from hems.feeds.web import Reply
from support.problems import unix
from support.sites import roof


@pytest.fixture
def recorded(reference):
    return lambda name: (reference / "data" / "api" / name).read_bytes()


async def test_entsoe_hourly(bench, recorded):
    bench.answer = body = recorded("entsoe_be_60m.xml")
    bench.start("prices", {"source": "entsoe", "area": "BE", "key": "k"})
    await bench.at("2024-10-08T08:00+02:00")
    prices = [float(price) for price in re.findall(rb"<price.amount>(.*?)<", body)]
    spot = bench.supply.spot
    assert (spot.start_s, len(spot)) == (unix("2024-10-07T22:00Z"), 96)
    assert (spot.values[3], spot.values[-1]) == (prices[0], prices[-1])


async def test_entsoe_takes_the_main_auction(bench, recorded):
    bench.answer = body = recorded("entsoe_de_15min_2026.xml")
    bench.start("prices", {"source": "entsoe", "area": "DE-LU", "key": "k"})
    await bench.at("2026-02-02T14:00+01:00")
    second, main = (float(re.search(rb"amount>(.*?)<", part)[1]) for part in body.split(b"<TimeSeries>")[1:3])
    assert bench.supply.spot.values[0] == main != second
    assert np.count_nonzero(~np.isnan(bench.supply.spot.values)) == 192


async def test_nord_pool(bench, recorded):
    bench.answer = lambda ask: (
        recorded("nord_pool_hourly.json") if ask.query["date"] == "2024-11-05" else Reply(204)
    )
    bench.start(
        "prices",
        {"source": "nord_pool", "area": "SE3"},
        currency=json.loads(recorded("nord_pool_hourly.json"))["currency"],
    )
    await bench.at("2024-11-05T08:00+01:00")
    assert (bench.supply.spot.at(unix("2024-11-05T00:45Z")), len(bench.supply.spot), bench.faults) == (
        6.56,
        96,
        [None],
    )


async def test_energi_data_service(bench, recorded):
    bench.answer = recorded("energi_data_service_excerpt.json")
    bench.start("prices", {"source": "energi_data_service", "area": "DK1"}, currency="DKK")
    await bench.at("2025-10-01T00:00+02:00")
    assert bench.supply.spot.at(unix("2025-10-01T00:15+02:00")) == approx(688.6546)


async def test_energy_charts(bench, recorded):
    bench.answer = body = recorded("energy_charts_price.json")
    bench.start("prices", {"source": "energy_charts", "area": "DE-LU"})
    await bench.at("2024-12-10T08:00+01:00")
    assert bench.supply.spot.values == approx(np.repeat(json.loads(body)["price"], 4))


async def test_open_meteo_hourly_light_is_of_the_hour_before(bench, recorded):
    bench.answer = body = recorded("open_meteo_hourly.json")
    bench.start("weather", {"source": "open_meteo"})
    await bench.at("2026-03-02T00:00+01:00")
    hourly, weather, time_s = json.loads(body)["hourly"], bench.supply.weather, unix("2026-03-02T09:00+01:00")
    assert weather.ghi_w_m2.at(time_s) == hourly["shortwave_radiation"][10]
    assert weather.outdoor_c.on_grid(time_s, 3600, 1).values[0] == approx(
        np.mean(hourly["temperature_2m"][9:11])
    )
    assert weather.wind_m_s.on_grid(time_s, 3600, 1).values[0] == approx(
        np.mean(hourly["wind_speed_10m"][9:11]) / 3.6
    )


async def test_open_meteo_quarter_hours(bench, recorded):
    bench.answer = body = recorded("open_meteo_minutely_15.json")
    bench.start("weather", {"source": "open_meteo"})
    await bench.at("2025-02-24T00:00+01:00")
    light = json.loads(body)["minutely_15"]["shortwave_radiation_instant"]
    assert bench.supply.weather.ghi_w_m2.at(unix("2025-02-24T10:00+01:00")) == approx(np.mean(light[40:42]))


@pytest.mark.parametrize("name", ["forecast_solar_forecast.json", "forecast_solar_forecast_personal.json"])
async def test_forecast_solar_adds_up_to_its_own_daily_energy(bench, recorded, name):
    bench.answer = body = recorded(name)
    day, energy_wh = next(iter(json.loads(body)["result"]["watt_hours_day"].items()))
    bench.start("pv", {"source": "forecast_solar"}, planes=[roof(name="east", azimuth=90), roof(name="west")])
    await bench.at(f"{day}T05:00+02:00")
    assert np.nansum(bench.supply.weather.pv_w.before(unix(f"{day}T23:45+02:00")).values) / 4 == approx(
        2 * energy_wh, rel=0.01
    )
    assert bench.requests[0].url == "/estimate/55.30/10.40/35/-90/8?time=utc"


async def test_forecast_solar_is_left_alone_until_the_time_it_names(bench, recorded):
    bench.answer = Reply(429, recorded("forecast_solar_ratelimit.json"))
    bench.start("pv", {"source": "forecast_solar"})
    assert [await bench.at(f"2024-04-27T{time}+02:00") for time in ("02:00", "02:48", "02:49")] == [1, 0, 1]
