"""The backtest's tanks and buildings. They record what the daemon's history would hold."""

from collections.abc import Sequence

import numpy as np

from hems.forecast.heat import HEATER, MEAN, OTHER
from hems.forecast.pv import USUAL_OUTDOOR_C
from hems.model.readings import BuildingReading, TankReading
from hems.model.series import DAY_S, Floats
from hems.model.setpoint import SetPoints
from hems.physics.building import TWO_NODE_HOUSE, inputs, model_of
from hems.physics.heater import cop_of, heat_per_w
from hems.physics.tank import LayeredTank, Vessel, stored_kwh
from hems.site.building import Building
from hems.site.tank import Tank
from hems.site.thermal import Thermal
from hems_sim.backtest.case import Case
from hems_sim.backtest.trail import Trail
from hems_sim.world.household import DRAW_C, USUAL_LITRES

GAS = "gas_heat_w"


def tap_c(tank: Tank) -> float:
    """A plant's return may be as warm as a household's tap."""
    return max(DRAW_C, tank.inlet_c + 10)


def tap_litres(tank: Tank, case: Case) -> Floats:
    litres = np.full(len(case.grid), USUAL_LITRES * case.step_s / DAY_S) if tank.even_draws else case.draws_l
    return litres * tank.daily_kwh / stored_kwh(USUAL_LITRES, tap_c(tank), tank.inlet_c)


def true_keys(building: Building) -> Thermal:
    return building.model or TWO_NODE_HOUSE


class IdealTank:
    def __init__(self, tank: Tank, case: Case) -> None:
        self._tank, self._step_s = tank, case.step_s
        self._water = LayeredTank(Vessel(tank.volume_l), tank.max_c, layers=1 if tank.buffer else 10)
        self._cops = cop_of(tank.heater, np.nan_to_num(case.outdoor_c, nan=USUAL_OUTDOOR_C)).tolist()
        self._litres = tap_litres(tank, case).tolist()
        house = case.site.buffered_by(tank)
        self._supply_c, self._tap_c = house.heater.supply_c if house else 0.0, tap_c(tank)
        self.given_w = 0.0

    def reading(self, index: int) -> TankReading:
        heights = self._tank.heights_pct.items()
        return TankReading.from_points({point: self._water.temperature_c(pct) for point, pct in heights})

    def step(self, index: int, setpoints: SetPoints, trail: Trail) -> tuple[float, float]:
        """The heater's own thermostat ends a step's heating early, and the tap mixes in cold water."""
        tank, water, cop, setpoint = self._tank, self._water, self._cops[index], setpoints[self._tank.name]
        before_c, w_per_k = water.mean_c, water.vessel.j_per_k / self._step_s
        if pump := setpoint.others.get("buffer"):
            self.given_w = min(pump.power_w, max(before_c - self._supply_c, 0) * w_per_k)
        drawn_w = stored_kwh(self._litres[index], self._tap_c, tank.inlet_c) * 3.6e6 / self._step_s
        room_w = max((setpoint.target_c or tank.max_c) - before_c, 0) * w_per_k + drawn_w + self.given_w
        power_w = min(setpoint.power_w, room_w / cop)
        hot_share = (self._tap_c - tank.inlet_c) / (max(water.layers_c[-1], self._tap_c) - tank.inlet_c)
        draw_l_s = self._litres[index] * hot_share / self._step_s
        water.step(self._step_s, power_w * cop - self.given_w, draw_l_s, tank.inlet_c)
        if water.layers_c[-1] < self._tap_c:
            trail.missed[tank.name, "cold_litres"] += self._litres[index]
        trail.record(tank.name, index, {MEAN: (before_c + water.mean_c) / 2, HEATER: power_w})
        return power_w, water.mean_c


class IdealBuilding:
    def __init__(self, building: Building, buffers: Sequence[IdealTank], case: Case) -> None:
        self._building, self._buffers, self._case = building, buffers, case
        model = model_of(true_keys(building))
        self._keeps, gains = model.discrete(case.step_s / 2)
        given = inputs(0.0, np.nan_to_num(case.outdoor_c, nan=USUAL_OUTDOOR_C), case.sun_w_m2)
        self._per_w, self._drifts_k = gains[:, 0], given @ gains.T
        self._nodes_c = model.settled_c(building.comfort_c, given[0])
        self._heat_per_w = [
            heat_per_w(building, case.outdoor_c, cooling).tolist() for cooling in (False, True)
        ]

    def reading(self, index: int) -> BuildingReading:
        return BuildingReading(indoor_c=float(self._nodes_c[0]), outdoor_c=float(self._case.outdoor_c[index]))

    def step(self, index: int, setpoints: SetPoints, trail: Trail) -> tuple[float, float]:
        house, setpoint = self._building, setpoints[self._building.name]
        gas_w = setpoint.others["gas"].power_w if house.gas else 0.0
        other_w = gas_w + sum(tank.given_w for tank in self._buffers)
        push_k = self._drifts_k[index] + self._per_w * (
            setpoint.power_w * self._heat_per_w[setpoint.cooling][index] + other_w
        )
        start_c, middle_c = self._nodes_c, self._keeps @ self._nodes_c + push_k
        self._nodes_c = self._keeps @ middle_c + push_k
        mean_c = float(start_c[0] + 4 * middle_c[0] + self._nodes_c[0]) / 6
        if house.gas:
            trail.burn(index, house.gas, gas_w)
        signed_w = -setpoint.power_w if setpoint.cooling else setpoint.power_w
        trail.record(
            house.name,
            index,
            {"indoor_c": mean_c, HEATER: signed_w, OTHER: other_w, GAS: gas_w, "cooling": setpoint.cooling},
        )
        return setpoint.power_w, float(self._nodes_c[0])
