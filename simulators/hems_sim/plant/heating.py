"""Heat pumps with their own thermostats, and what they heat."""

from collections.abc import Callable, Mapping
from functools import lru_cache

import numpy as np

from hems.physics.building import GROUND_C, TWO_NODE_HOUSE, model_of
from hems.physics.heater import cop_second_law, heat_pump_heat_w
from hems.physics.tank import LayeredTank, SingleMassTank, TankModel, TwoMassTank, Vessel
from hems.site.building import Building
from hems.site.tank import Tank
from hems_sim.plant.ramp import towards
from hems_sim.world.household import DRAW_C
from hems_sim.world.world import Conditions

TANK_MODELS: Mapping[str, Callable[[Vessel, float], TankModel]] = {
    "single": SingleMassTank,
    "two-mass": TwoMassTank,
    "layered": LayeredTank,
}
INLET_C = 10.0
_SECOND_LAW_EFFICIENCY = 0.45
_RAMP_UP_S, _RAMP_DOWN_S = 20.0, 3.0
_OWN_REST_S = 180.0
# With windows, people, and a heated floor.
ROOMS = TWO_NODE_HOUSE.model_copy(update={"window_m2": 4.0, "free_heat_w": 400.0, "capacity_kwh_per_k": 3.0})

Band = tuple[float, float]


class HeatPump:
    """SG Ready chooses between its two thermostat bands, or blocks it."""

    def __init__(self, rated_w: float, supply_c: float, normal_c: Band, raised_c: Band) -> None:
        self.rated_w, self._supply_c = rated_w, supply_c
        self._normal_c, self._raised_c = normal_c, raised_c
        self.contacts = [False, False]
        self.powered = True
        self.running = False
        self.power_w = 0.0
        self.starts = 0
        self._since_s = _OWN_REST_S

    @property
    def blocked(self) -> bool:
        return self.contacts == [True, False]

    def step(self, seconds: float, sensor_c: float, outdoor_c: float) -> float:
        """Returns the heat in watts."""
        start_c, stop_c = self._raised_c if self.contacts[1] else self._normal_c
        may_start = sensor_c < start_c and self._since_s >= _OWN_REST_S
        wanted = self.powered and not self.blocked and (sensor_c < stop_c if self.running else may_start)
        if wanted != self.running:
            self.running, self._since_s = wanted, 0.0
            self.starts += wanted
        self._since_s += seconds
        most_change_w = self.rated_w * seconds / (_RAMP_UP_S if wanted else _RAMP_DOWN_S)
        self.power_w = towards(self.power_w, self.rated_w * wanted, most_change_w)
        cop = cop_second_law(outdoor_c, self._supply_c, _SECOND_LAW_EFFICIENCY)
        return heat_pump_heat_w(self.power_w, cop, self._since_s)


class HotWater:
    def __init__(self, tank: Tank, model: str, temperature_c: float) -> None:
        self.tank = TANK_MODELS[model](Vessel(tank.volume_l), temperature_c)
        self.pump = HeatPump(tank.heater.power_w, 55, normal_c=(38, 45), raised_c=(56, 58))

    def step(self, seconds: float, conditions: Conditions) -> None:
        top_c = self.tank.temperature_c(100)
        heat_w = self.pump.step(seconds, self.tank.temperature_c(75), conditions.outdoor_c)
        # The tap mixes in cold water.
        hot_share = (DRAW_C - INLET_C) / max(top_c - INLET_C, DRAW_C - INLET_C)
        self.tank.step(seconds, heat_w, conditions.draw_l_min / 60 * hot_share, INLET_C)


class Rooms:
    def __init__(self, building: Building, temperature_c: float) -> None:
        self._discrete = lru_cache(maxsize=4)(model_of(ROOMS).discrete)
        self.nodes_c = np.full(2, temperature_c)
        self.pump = HeatPump(building.heater.power_w, 35, normal_c=(19, 20), raised_c=(23, 23.5))

    @property
    def indoor_c(self) -> float:
        return float(self.nodes_c[0])

    def step(self, seconds: float, conditions: Conditions) -> None:
        heat_w = self.pump.step(seconds, self.indoor_c, conditions.outdoor_c)
        keeps, gains = self._discrete(seconds)
        self.nodes_c = keeps @ self.nodes_c + gains @ (
            heat_w,
            conditions.outdoor_c,
            GROUND_C,
            conditions.global_w_m2,
            1.0,
        )
