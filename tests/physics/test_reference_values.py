"""The models against the figures in their publications."""

from math import exp

import numpy as np
import pytest
from pytest import approx

from hems.physics import heater, pv
from hems.physics.battery import efficiency_at
from hems.physics.building import FINNISH_HOUSE, TWO_NODE_HOUSE, model_of
from hems.physics.tank import LayeredTank, SingleMassTank, TwoMassTank, Vessel, state_of_energy, stored_kwh
from hems_sim.world.driving import outing_on


def test_boiler_heat_falls_with_the_square_of_the_voltage():
    assert heater.boiler_heat_w(9000, 0.9) == approx(7290)


def test_heat_pump_cop():
    assert heater.cop_by_outdoor(0) == 3.4
    assert heater.cop_by_outdoor(-6) == approx(3, abs=0.02)
    assert heater.cop_second_law(0, 35, 0.45) == approx(3.962, abs=0.001)


def test_heat_pump_reaches_its_cop_after_fifteen_minutes():
    assert heater.heat_pump_heat_w(1000, 3, 600) < heater.heat_pump_heat_w(1000, 3, 900) == 3000


def test_battery_efficiency_at_0_7_c():
    assert efficiency_at(0.7) == approx(0.957, abs=0.0005)


def test_tank_of_200_cubic_metres_holds_9_31_mwh():
    assert stored_kwh(200_000, 80, 40) == approx(9310, rel=0.001)
    assert state_of_energy(56, 80, 40) == approx(0.4)


def test_single_mass_cools_exponentially():
    vessel = Vessel(500, ambient_c=10)
    tank = SingleMassTank(vessel, 80)
    for _ in range(1440):
        tank.step(60, 0, 0, 10)
    # A cylinder of 0.657 m by 1.473 m has 3.04 m² of side and 0.339 m² of top.
    assert tank.mean_c == approx(10 + 70 * exp(-0.9 * 3.38 * 86400 / (500 * 4186)), abs=0.02)


def test_two_masses_keep_the_top_hot_until_heating_mixes_them():
    tank = TwoMassTank(Vessel(12_500, 2.5, 2.5, ambient_c=15), 80)
    for _ in range(2500):
        tank.step(1, 0, 1, 30)
    assert (tank.cold_share, tank.temperature_c(95)) == (approx(0.2), approx(79.8, abs=0.1))
    seconds = 0
    while not seconds or tank.temperature_c(95) < 80:
        tank.step(1, 200_000, 0, 30)
        seconds += 1
    # 10.2 K of 12.5 m³ at 200 kW, less 4 kW of losses.
    assert (seconds, tank.cold_share) == (approx(2725, rel=0.01), 0)


def test_layers_fill_from_the_top():
    tank = LayeredTank(Vessel(500, 0.9, 2.24, ambient_c=10), 10)
    for _ in range(150):
        tank.exchange(60, 100 / 3600, 80, 0, 10)
    assert tank.layers_c == sorted(tank.layers_c)
    assert (tank.layers_c[0], tank.layers_c[-1]) == (approx(12, abs=1), approx(79, abs=1))
    assert tank.mean_c == approx(45, abs=0.7)


@pytest.mark.parametrize("model", [TwoMassTank, LayeredTank])
def test_with_side_losses_only_all_tanks_keep_the_same_mean(model):
    vessel = Vessel(500, ambient_c=10, loses_at_top=False)
    tank = model(vessel, 80)
    tank.step(600, 0, 0.3, 10)
    mixed = SingleMassTank(vessel, tank.mean_c)
    for _ in range(2880):
        for one in (tank, mixed):
            one.step(60, 0, 0, 10)
    assert tank.temperature_c(95) > tank.temperature_c(5) + 20
    assert tank.mean_c == approx(mixed.mean_c, abs=0.01)


def test_mean_finnish_house():
    house = model_of(FINNISH_HOUSE)
    assert house.steady_c(np.array([93.7 * 26, -10, 0, 0, 1])) == approx([21])
    keeps, _ = house.discrete(3600)
    assert keeps[0, 0] == approx(exp(-0.0937 / 1.7184))


def test_two_node_house_loses_what_its_conductances_say():
    through_fabric = 1 / (1 / 1032 + 1 / 66)
    heat_w = (58 + through_fabric) * 21 + 10 * 11 + 96 * 3
    assert model_of(TWO_NODE_HOUSE).steady_c(np.array([heat_w, 0, 10, 0, 1]))[0] == approx(21)


def test_pv_power():
    assert pv.module_power_w(1000, np.array([1000, 500]), np.array([25, 35])) == approx([850, 399.5])
    assert pv.noct_cell_c(20, np.array([800]), noct_c=45) == approx([45])


def test_car_use():
    outings = [outing_on(1, day) for day in range(4000)]
    assert all(15.5 <= outing.returns_h <= 16.75 for outing in outings)
    # The trip classes have a mean of 15.1 km.
    assert np.mean([outing.used_kwh for outing in outings]) == approx(2 * 15.1 * 0.14 * 1.23, rel=0.05)
