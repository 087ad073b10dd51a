"""Runs one case: at each step the houses decide, the power flows, and tanks and cars follow."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hems.errors import InputError
from hems.model.series import DAY_S, Floats
from hems_sim.feeder.cases import Case
from hems_sim.feeder.day import Day
from hems_sim.feeder.demand import HOLD_S, daily_heat_kwh, heat_w_per_kwh, trip_of
from hems_sim.feeder.flow import Collapse, Flow, PowerFlow
from hems_sim.feeder.house import House
from hems_sim.feeder.outcome import Outcome, outcome_of
from hems_sim.feeder.plans import scheduled_central_site
from hems_sim.feeder.plant import Car, CentralHeating, Heating
from hems_sim.feeder.record import Record
from hems_sim.feeder.sites import house_site
from hems_sim.feeder.street import Street

WARM_UP_S = 3 * DAY_S


@dataclass(frozen=True)
class Job:
    street: Street
    day: Day
    case: Case
    step_s: int
    every_step: bool = False


def run_case(job: Job) -> Outcome:
    flow = PowerFlow(job.street.network_for(job.case), job.case.heater)
    houses = _houses(job, flow)
    record = Record(len(job.street.network.houses), job.step_s)
    for households_w, result in _steps(job, flow, houses, range(0, DAY_S, job.step_s)):
        record.add(result, households_w, houses)
    return outcome_of(job.case, job.street, job.day, record, houses)


def _houses(job: Job, flow: PowerFlow) -> list[House]:
    """As they stand at noon."""
    case, day, heats_kwh = job.case, job.day, daily_heat_kwh(job.street.network.daily_kwh).tolist()
    if case.heater is None:
        return []
    if case.heater == "central":
        site = scheduled_central_site(day, sum(heats_kwh))
        return [House(site, CentralHeating(site.tanks[0], sum(heats_kwh)), None, day, job.every_step)]
    needs = [(heat_kwh, trip_of(job.street.seed, index)) for index, heat_kwh in enumerate(heats_kwh)]
    houses = []
    for heat_kwh, trip in needs:
        site, car = (
            house_site(case.on_thermostats, day, heat_kwh, trip),
            Car(trip, day) if case.cars else None,
        )
        houses.append(House(site, Heating(site.tanks[0], heat_kwh), car, day, job.every_step))
    # Tanks that all start full would all start heating together. Days on their thermostats spread them.
    for _ in _steps(job, flow, houses, range(-WARM_UP_S, 0, HOLD_S)):
        pass
    for house, need in zip(houses, needs, strict=True):
        house.adopt(house_site(case, day, *need))
    return houses


def _steps(job: Job, flow: PowerFlow, houses: list[House], offsets_s: range) -> Iterator[tuple[Floats, Flow]]:
    step_s, rows_w, central = offsets_s.step, job.street.households_w, job.case.heater == "central"
    none_w = np.zeros(rows_w.shape[1])

    def solved(households_w: Floats, time_s: int) -> tuple[Flow, list[float]]:
        heaters_w = np.array([house.heater_set_w for house in houses]) if houses else none_w
        cars_w = np.array([house.car_set_w for house in houses]) if job.case.cars else none_w
        try:
            result = flow.solve(households_w, heaters_w, cars_w)
        except Collapse:
            raise _collapse(job, time_s, float(households_w.sum() + heaters_w.sum() + cars_w.sum())) from None
        return result, [result.busbar_pu] if central else result.houses_pu.tolist()

    _, voltages_pu = solved(rows_w[0], job.day.start_s + offsets_s.start)
    for offset_s, w_per_kwh in zip(offsets_s, heat_w_per_kwh(np.array(offsets_s)).tolist(), strict=True):
        time_s, households_w = job.day.start_s + offset_s, rows_w[offset_s // HOLD_S % len(rows_w)]
        own_w = [0.0] if central else households_w.tolist()
        for house, voltage_pu, household_w in zip(houses, voltages_pu, own_w, strict=False):
            house.control(time_s, step_s, voltage_pu, household_w)
        result, voltages_pu = solved(households_w, time_s)
        for house, voltage_pu in zip(houses, voltages_pu, strict=False):
            house.run(time_s, step_s, voltage_pu, w_per_kwh)
        yield households_w, result


def _collapse(job: Job, time_s: int, asked_w: float) -> InputError:
    return InputError(
        f"{job.street.network.name}: case {job.case.name}, {job.day.local(time_s):%H:%M}: the power flow "
        f"does not converge with {asked_w / 1000:.0f} kW in the houses. Check the impedances and the other "
        "loads and generators, or name the other cases with --case."
    )
