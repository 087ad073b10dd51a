"""Runs the cases on each seed's street."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from power_grid_model.errors import PowerGridError  # type: ignore[attr-defined]

from hems.errors import InputError
from hems_sim.feeder.cases import Case
from hems_sim.feeder.day import Day
from hems_sim.feeder.demand import HOLD_S
from hems_sim.feeder.flow import Collapse, PowerFlow
from hems_sim.feeder.network import Network
from hems_sim.feeder.outcome import Outcome
from hems_sim.feeder.run import Job, run_case
from hems_sim.feeder.street import Street
from hems_sim.studies.workers import Workers

_PLAUSIBLE_PU = (0.8, 1.2)


@dataclass(frozen=True)
class Study:
    street: Street  # of the first seed, as are `day` and `outcomes`
    day: Day
    step_s: int
    by_seed: Sequence[Sequence[Outcome]]

    @property
    def outcomes(self) -> Sequence[Outcome]:
        return self.by_seed[0]

    @property
    def built_in(self) -> bool:
        return self.street.calibration is not None


def run_study(
    scenes: Sequence[tuple[Street, Day]],
    cases: Sequence[Case],
    step_s: int,
    every_step: bool,
    workers: Workers,
) -> Study:
    for street, day in scenes:
        _check_households_alone(street, day)
    # The last cases take longest, so they start first and no core idles at the end.
    jobs = [Job(street, day, case, step_s, every_step) for case in cases[::-1] for street, day in scenes]
    outcomes = workers.map(run_case, jobs, len(jobs), "Cases")[::-1]
    by_seed = [[one for one in outcomes if one.seed == street.seed] for street, _ in scenes]
    return Study(*scenes[0], step_s, by_seed)


def _check_households_alone(street: Street, day: Day) -> None:
    """A case that overwhelms a network is a finding. Households that do so are an error in the file."""
    name, none_w = street.network.name, np.zeros(len(street.network.houses))
    flow = _power_flow(street.network)
    for row, households_w in enumerate(street.households_w):
        try:
            result = flow.solve(households_w, none_w, none_w)
        except Collapse:
            result = None
        if result is not None and not _PLAUSIBLE_PU[0] < result.busbar_pu < _PLAUSIBLE_PU[1]:
            raise InputError(
                f"{name}: node {street.network.busbars[0]}: is at {result.busbar_pu:.3g} pu with the "
                "households alone. Check that the source's u_ref is in per unit, the transformer's u1, u2 "
                "and sn in V and VA, and that p_specified is a house's mean power in watts."
            )
        if result is None or result.collapsed:
            time = day.local(day.start_s + row * HOLD_S)
            raise InputError(
                f"{name}: at {time:%H:%M} the power flow does not converge, with the households alone "
                f"drawing {households_w.sum() / 1000:.0f} kW. Check that r1 and x1 are in ohms for the whole "
                "line, and that p_specified is a house's mean power in watts, or set that with --daily-kwh."
            )


def _power_flow(network: Network) -> PowerFlow:
    try:
        return PowerFlow(network)
    except PowerGridError as error:
        raise InputError(
            f"{network.name}: power-grid-model rejects it: {str(error).splitlines()[0].strip()}. "
            "Check that component, and the u_rated of its nodes."
        ) from error
