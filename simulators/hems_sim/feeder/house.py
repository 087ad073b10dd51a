"""One controller and its equipment. It sees its own voltage and sensors, and nothing of its neighbours."""

from math import inf

from hems.control.decide import decide
from hems.control.state import ControlState
from hems.model.plan import Plan
from hems.model.readings import GridReading, Reading
from hems.model.series import QUARTER_S, utc
from hems.model.settings import Settings
from hems.model.snapshot import Snapshot
from hems.site.schema import Site
from hems_sim.feeder.day import Day
from hems_sim.feeder.plans import has_strayed, house_plan
from hems_sim.feeder.plant import Car, Heating
from hems_sim.feeder.sites import CAR, NOMINAL_V, TANK
from hems_sim.feeder.waking import Thresholds, next_call_s

_NO_WISHES = Settings()


class House:
    def __init__(self, site: Site, heating: Heating, car: Car | None, day: Day, every_step: bool) -> None:
        self.heating, self.car, self._day, self._every_step = heating, car, day, every_step
        self.heater_set_w = self.car_set_w = 0.0
        self._state = ControlState()
        self._plan: Plan | None = None
        self._called_s: int | None = None
        self.adopt(site)

    def adopt(self, site: Site) -> None:
        """It goes on from its present state under other settings, and counts afresh."""
        self._site, self._thresholds = site, Thresholds(site)
        self._plans = site.tanks[0].mode == "auto"
        self._seen: object = None
        self._reviewed: tuple[int, bool] | None = None
        self._next_call_s = -inf
        self.decisions = self.starts = self.failed_plans = 0

    def control(self, time_s: int, step_s: int, voltage_pu: float, household_w: float) -> None:
        """`voltage_pu` is that of the step before."""
        voltage_pu = round(voltage_pu, 6)  # as the rules round it
        seen = self._thresholds.bands(voltage_pu, self.heating), self.car and self.car.wants_charge(time_s)
        if seen == self._seen and time_s < self._next_call_s and not self._every_step:
            return
        snapshot, before = self._snapshot(time_s, step_s, voltage_pu, household_w), self._state
        if self._plans:
            self._keep_planning(snapshot, time_s)
        setpoints, self._state = decide(self._site, snapshot, self._plan, _NO_WISHES, before)
        self.decisions += 1
        self.starts += setpoints[TANK].on and not self.heater_set_w
        self.heater_set_w = setpoints[TANK].power_w
        self.car_set_w = setpoints[CAR].power_w if self.car and self.car.wants_charge(time_s) else 0.0
        self._seen, self._called_s = seen, time_s
        self._next_call_s = next_call_s(self._site, before, self._state, self.car, time_s)

    def run(self, time_s: int, step_s: int, voltage_pu: float, heat_w_per_kwh: float) -> None:
        self.heating.step(step_s, self.heater_set_w, voltage_pu, heat_w_per_kwh)
        if self.car:
            self.car.step(time_s, step_s, self.car_set_w, voltage_pu)

    def _snapshot(self, time_s: int, step_s: int, voltage_pu: float, household_w: float) -> Snapshot:
        grid_w = household_w + self.heating.power_w + (self.car.power_w if self.car else 0.0)
        readings: dict[str, Reading] = {
            "grid": GridReading(grid_w, voltage_pu * NOMINAL_V),
            TANK: self.heating.reading(),
        }
        if self.car:
            readings[CAR] = self.car.reading(time_s)
        return Snapshot(
            utc(time_s), readings, 0 if self._called_s is None else time_s - self._called_s, step_s
        )

    def _keep_planning(self, snapshot: Snapshot, time_s: int) -> None:
        """The daemon plans every quarter-hour. With exact forecasts, that matters only off course."""
        slot, home = time_s // QUARTER_S, self.car is not None and time_s >= self.car.returns_s
        before, self._reviewed = self._reviewed, (slot, home)
        if (
            self._plan is None
            or before is None
            or home != before[1]
            or (slot != before[0] and has_strayed(self._plan, time_s, self.heating, self.car))
        ):
            self._plan = house_plan(self._site, snapshot, self._state, self._day, self.heating.daily_kwh)
            self.failed_plans += self._plan.method != "optimiser"
