"""Ideal assets: no ramps and no delays, so that one step can be as long as the data's."""

from typing import Protocol

import numpy as np

from hems.forecast.pv import USUAL_OUTDOOR_C
from hems.model.readings import (
    ApplianceReading,
    BatteryReading,
    BuildingReading,
    ChargerReading,
    Reading,
    TankReading,
)
from hems.model.series import Floats
from hems.model.setpoint import SetPoint
from hems.physics.battery import stored_w
from hems.physics.building import TwoNodes
from hems.physics.heater import cop_of
from hems.physics.tank import LayeredTank, Vessel, stored_kwh
from hems.site.appliance import Appliance
from hems.site.electric import Battery, Charger
from hems.site.heat import Building, Tank
from hems_sim.backtest.case import Case
from hems_sim.plant.heating import GROUND_C
from hems_sim.world.household import DRAW_C, USUAL_LITRES
from hems_sim.world.visits import Visit

_MISSED_KWH = 0.1


class IdealLoad(Protocol):
    def reading(self, index: int) -> Reading:
        """At the step's start. It has no power, so the rules take it at its word."""

    def step(self, index: int, setpoint: SetPoint, missed: dict[str, float]) -> tuple[float, float]:
        """Returns its mean power, and its charge or temperature at the end."""


class IdealBattery:
    def __init__(self, battery: Battery, case: Case) -> None:
        self.battery, self.soc_pct = battery, case.soc_pct
        self._w_per_pct = battery.capacity_kwh * 36_000 / case.step_s

    def reading(self) -> BatteryReading:
        return BatteryReading(soc_pct=self.soc_pct)

    def step(self, setpoint: SetPoint, rest_w: float) -> float:
        """It balances `rest_w` inside its window."""
        power_w = min(max(-rest_w, setpoint.min_w), setpoint.max_w)
        self.soc_pct += stored_w(power_w, self.battery.efficiency) / self._w_per_pct
        self.soc_pct = min(max(self.soc_pct, 0.0), 100.0)
        return power_w


def tap_litres(tank: Tank, case: Case) -> Floats:
    return case.draws_l * tank.daily_kwh / stored_kwh(USUAL_LITRES, DRAW_C, tank.inlet_c)


class IdealTank:
    def __init__(self, tank: Tank, case: Case) -> None:
        self._tank, self._step_s = tank, case.step_s
        self._water = LayeredTank(Vessel(tank.volume_l), tank.max_c)
        self._cops = cop_of(tank.heater, np.nan_to_num(case.outdoor_c, nan=USUAL_OUTDOOR_C)).tolist()
        self._litres = tap_litres(tank, case).tolist()

    def reading(self, index: int) -> TankReading:
        heights = self._tank.heights_pct.items()
        return TankReading.from_points({point: self._water.temperature_c(pct) for point, pct in heights})

    def step(self, index: int, setpoint: SetPoint, missed: dict[str, float]) -> tuple[float, float]:
        """The heater's own thermostat ends a step's heating early, and the tap mixes in cold water."""
        tank, water, cop = self._tank, self._water, self._cops[index]
        room_w = max(tank.boost_c + 1 - water.mean_c, 0) * water.vessel.j_per_k / self._step_s
        power_w = min(setpoint.power_w, room_w / cop)
        hot_share = (DRAW_C - tank.inlet_c) / (max(water.layers_c[-1], DRAW_C) - tank.inlet_c)
        water.step(self._step_s, power_w * cop, self._litres[index] * hot_share / self._step_s, tank.inlet_c)
        if water.layers_c[-1] < DRAW_C:
            missed["cold_litres"] += self._litres[index]
        return power_w, water.mean_c


class IdealBuilding:
    def __init__(self, building: Building, case: Case) -> None:
        self._building, self._case = building, case
        self._keeps, self._gains = TwoNodes().model().discrete(case.step_s)
        self._nodes_c = np.full(len(self._keeps), building.comfort_c)
        self._cops = cop_of(building.heater, case.outdoor_c)

    def reading(self, index: int) -> BuildingReading:
        return BuildingReading(indoor_c=float(self._nodes_c[0]), outdoor_c=float(self._case.outdoor_c[index]))

    def step(self, index: int, setpoint: SetPoint, missed: dict[str, float]) -> tuple[float, float]:
        case, heat_w = self._case, setpoint.power_w * self._cops[index]
        inputs = (heat_w, case.outdoor_c[index], GROUND_C, case.sun_w_m2[index], 1.0)
        self._nodes_c = self._keeps @ self._nodes_c + self._gains @ inputs
        indoor_c = float(self._nodes_c[0])
        missed["degree_hours"] += max(self._building.comfort_c - 1 - indoor_c, 0) * case.step_s / 3600
        return setpoint.power_w, indoor_c


class IdealCar:
    """It arrives short of its target by the energy that the visit wants."""

    def __init__(self, charger: Charger, case: Case) -> None:
        self._charger, self._case = charger, case
        self._coming = list(reversed(case.visits[charger.name]))
        self._pct_per_kwh = 100 * charger.vehicle.efficiency / charger.vehicle.capacity_kwh
        self.visit: Visit | None = None
        self._wanted_kwh = 0.0

    def reading(self, index: int) -> ChargerReading:
        if self.visit is None and self._coming and self._coming[-1].in_s <= self._case.times_s[index]:
            self.visit = self._coming.pop()
            self._wanted_kwh = min(self.visit.energy_kwh, self._charger.target_pct / self._pct_per_kwh)
        return ChargerReading(plugged=1, soc_pct=self._soc_pct) if self.visit else ChargerReading(plugged=0)

    def step(self, index: int, setpoint: SetPoint, missed: dict[str, float]) -> tuple[float, float]:
        if self.visit is None:
            return 0.0, np.nan
        step_s, left_s = self._case.step_s, self.visit.out_s - float(self._case.times_s[index])
        added_kwh = min(setpoint.power_w * min(max(left_s, 0), step_s) / 3.6e6, self._wanted_kwh)
        self._wanted_kwh -= added_kwh
        if left_s <= step_s:
            self.visit = None
            missed["departures"] += self._wanted_kwh > _MISSED_KWH
        return added_kwh * 3.6e6 / step_s, self._soc_pct

    @property
    def _soc_pct(self) -> float:
        return max(self._charger.target_pct - self._wanted_kwh * self._pct_per_kwh, 0.0)


class IdealAppliance:
    def __init__(self, appliance: Appliance, case: Case) -> None:
        self._appliance, self._step_s = appliance, case.step_s
        self._ran_s = 0.0

    def reading(self, index: int) -> ApplianceReading:
        return ApplianceReading()

    def step(self, index: int, setpoint: SetPoint, missed: dict[str, float]) -> tuple[float, float]:
        seconds = min(self._appliance.run_min * 60 - self._ran_s, self._step_s) if setpoint.on else 0.0
        done = self._ran_s >= self._appliance.run_min * 60
        self._ran_s = 0.0 if done and not setpoint.on else self._ran_s + seconds
        return self._appliance.mean_w * seconds / self._step_s, np.nan


def ideal_loads(case: Case) -> dict[str, IdealLoad]:
    site = case.site
    return {
        **{tank.name: IdealTank(tank, case) for tank in site.tanks},
        **{building.name: IdealBuilding(building, case) for building in site.buildings},
        **{charger.name: IdealCar(charger, case) for charger in site.chargers},
        **{appliance.name: IdealAppliance(appliance, case) for appliance in site.appliances},
    }
