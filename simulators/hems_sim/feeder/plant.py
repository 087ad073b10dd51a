"""The equipment that the set-points act on: tanks with their heaters, and cars."""

from functools import cached_property

from hems.model.readings import ChargerReading, TankReading
from hems.physics.heater import boiler_heat_w, heat_pump_heat_w
from hems.physics.stratification import cold_level_pct
from hems.physics.tank import WATER_J_PER_KG_K, LayeredTank, TwoMassTank, Vessel
from hems.site.tank import Tank
from hems_sim.feeder.day import Day
from hems_sim.feeder.demand import Trip

_LEAST_SPREAD_K = 10.0  # over the return; below it the pump is at its limit and the house gets too little
_CENTRAL_W_PER_M2_K = 0.12
_LEAST_LIFT_K = 2.0  # keeps the central boiler's flow finite


class _FixedVessel(Vessel):
    """Working out the geometry at every step would take a third of the run."""

    @cached_property
    def side_w_per_k(self) -> float:
        return super().side_w_per_k

    @cached_property
    def top_w_per_k(self) -> float:
        return super().top_w_per_k


class Heating:
    """A house's heater and its tank of two masses. It starts full."""

    def __init__(self, tank: Tank, daily_kwh: float) -> None:
        self.daily_kwh, self._tank = daily_kwh, tank
        self._water = TwoMassTank(_FixedVessel(tank.volume_l), tank.max_c)
        self.top_c, self.mean_c, self.cold_pct = tank.max_c, tank.max_c, 0.0
        self.power_w = self.unmet_w = self._running_s = 0.0

    def reading(self) -> TankReading:
        return TankReading(self.power_w, self.top_c, cold_pct=self.cold_pct)

    def step(self, seconds: float, set_w: float, voltage_pu: float, w_per_kwh: float) -> None:
        tank, demand_w = self._tank, self.daily_kwh * w_per_kwh
        if not set_w:
            self.power_w = heat_w = self._running_s = 0.0
        elif tank.heater.cop is None:
            self.power_w = heat_w = boiler_heat_w(set_w, voltage_pu)
        else:
            heat_w = heat_pump_heat_w(set_w, tank.heater.cop, self._running_s + seconds / 2)
            self.power_w, self._running_s = set_w, self._running_s + seconds
        spread_k = self._outlet_c(heat_w) - tank.inlet_c
        if spread_k >= _LEAST_SPREAD_K:
            self.unmet_w = 0.0
        else:
            self.unmet_w, spread_k = demand_w * (1 - max(spread_k, 0) / _LEAST_SPREAD_K), _LEAST_SPREAD_K
        self._exchange(seconds, heat_w, demand_w / (WATER_J_PER_KG_K * spread_k))

    def _outlet_c(self, heat_w: float) -> float:
        return self.mean_c if heat_w else self.top_c  # heating mixes the tank

    def _exchange(self, seconds: float, heat_w: float, draw_l_s: float) -> None:
        water = self._water
        water.step(seconds, heat_w, draw_l_s, self._tank.inlet_c)
        self.top_c, self.mean_c, self.cold_pct = water.hot_c, water.mean_c, 100 * water.cold_share


class CentralHeating(Heating):
    """A tank of ten layers. The boiler takes water from the bottom and returns it hot at the top."""

    def __init__(self, tank: Tank, daily_kwh: float) -> None:
        super().__init__(tank, daily_kwh)
        self._layers = LayeredTank(_FixedVessel(tank.volume_l, _CENTRAL_W_PER_M2_K), tank.max_c)

    def reading(self) -> TankReading:
        heights = self._tank.heights_pct.items()
        sensors: dict[str, float] = {point: self._layers.temperature_c(pct) for point, pct in heights}
        return TankReading.from_points({"power_w": self.power_w, **sensors})

    def _outlet_c(self, heat_w: float) -> float:
        return self.top_c

    def _exchange(self, seconds: float, heat_w: float, draw_l_s: float) -> None:
        water, tank = self._layers, self._tank
        lift_k = max(tank.max_c - water.layers_c[0], _LEAST_LIFT_K)
        supply_l_s = heat_w / (WATER_J_PER_KG_K * lift_k)
        water.exchange(seconds, supply_l_s, water.layers_c[0] + lift_k, draw_l_s, tank.inlet_c)
        profile = [(10 * index + 5.0, layer_c) for index, layer_c in enumerate(water.layers_c)]
        self.top_c, self.mean_c = water.layers_c[-1], water.mean_c
        if (cold_pct := cold_level_pct(profile, (tank.inlet_c + tank.max_c) / 2)) is not None:
            self.cold_pct = cold_pct


class Car:
    """It charges without loss, at the current that it is offered."""

    def __init__(self, trip: Trip, day: Day) -> None:
        self.trip, self.missing_kwh = trip, trip.used_kwh
        self.returns_s, self.leaves_s = day.at_hour_s(trip.returns_h), day.at_hour_s(trip.leaves_h)
        self.power_w = 0.0
        self.full_at_s: float | None = None

    @property
    def soc_pct(self) -> float:
        return 100 * (1 - self.missing_kwh / self.trip.capacity_kwh)

    def wants_charge(self, time_s: float) -> bool:
        return self.full_at_s is None and self.returns_s <= time_s < self.leaves_s

    def reading(self, time_s: float) -> ChargerReading:
        if not self.returns_s <= time_s < self.leaves_s:
            return ChargerReading(0.0, plugged=0)
        return ChargerReading(self.power_w, 1, self.soc_pct)

    def step(self, time_s: float, seconds: float, set_w: float, voltage_pu: float) -> None:
        self.power_w = set_w * voltage_pu
        if set_w:
            self.missing_kwh = max(self.missing_kwh - self.power_w * seconds / 3.6e6, 0.0)
            self.full_at_s = None if self.missing_kwh else time_s + seconds
