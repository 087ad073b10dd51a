import numpy as np
from pytest import approx

from hems.forecast.demand import apparent_c, forecast_demand
from hems.forecast.hot_water import inferred_draws_w
from hems.model.series import DAY_S, Series
from hems.model.weather import Weather
from hems.physics.tank import LayeredTank, Vessel
from hems_sim.world import weather
from support.problems import MIDNIGHT, unix
from support.sites import site_of, tank

START_S, HOURS = unix(MIDNIGHT), np.arange(32 * 24)
TODAY_S = START_S + 30 * DAY_S
OUTDOOR_C = weather.outdoor_c(1, START_S + 3600 * HOURS, 55.3, 10.4)
WEATHER = Weather(outdoor_c=Series(START_S, 3600, OUTDOOR_C))


def forecast_of(demand_w, known=WEATHER, today_s=TODAY_S):
    return forecast_demand(site_of(), Series(START_S, 3600, demand_w), known, today_s)


def test_apparent_temperature():
    # At 20 °C and 50 % the vapour pressure is 11.66 hPa.
    assert apparent_c(np.array([20.0]), 50, 2) == approx([20 + 0.33 * 11.66 - 1.4 - 4], abs=0.01)


def test_heat_that_follows_the_weather_is_forecast_from_it():
    true_w = 150 * (18 - OUTDOOR_C) + 400 * np.cos(HOURS / 24 * 2 * np.pi)
    found = forecast_of(true_w + np.random.default_rng(1).normal(0, 100, len(HOURS)))
    assert found.errors_w["neural_net"] < found.errors_w["similar_day"] < found.errors_w["usual_day"]
    assert found.method == "neural_net"
    assert found.power_w.on_grid(TODAY_S, 3600, 48).values == approx(true_w[-48:], abs=150)


def test_habits_win_where_the_weather_says_nothing_or_is_unknown():
    draws_w = 2000.0 * (HOURS % 24 == 7) * np.random.default_rng(2).uniform(0.5, 1.5, len(HOURS))
    for known in (WEATHER, Weather()):
        found = forecast_of(draws_w, known)
        assert (found.method, found.power_w.at(TODAY_S + 7 * 3600)) == ("usual_day", approx(2000, rel=0.2))
    assert forecast_of(draws_w, today_s=START_S + 2 * DAY_S) is None


def test_draws_are_inferred_from_a_tanks_sensors_while_it_heats():
    water, means_c, drawn_j = LayeredTank(Vessel(300), 55), [], 0.0
    heat_w = 1500.0 * (np.arange(240) // 60 == 1)
    for minute, power_w in enumerate(heat_w):
        flow_l_s = 0.1 * (80 <= minute < 90)
        drawn_j += flow_l_s * 60 * 4186 * (water.layers_c[-1] - 10)
        water.step(60, power_w, flow_l_s, 10)
        means_c.append(water.mean_c)
    mean, heat = (Series(START_S, 60, np.array(one)).on_grid(START_S, 900, 16) for one in (means_c, heat_w))
    hourly_w = inferred_draws_w(site_of(tanks=[tank()]).tanks[0], mean, heat).on_grid(START_S, 3600, 4).values
    assert hourly_w == approx([0, drawn_j / 3600, 0, 0], abs=100)
