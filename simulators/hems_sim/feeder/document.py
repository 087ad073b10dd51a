"""The study as one JSON object."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from hems_sim.feeder import thesis
from hems_sim.feeder.demand import daily_heat_kwh
from hems_sim.feeder.notes import notes_of
from hems_sim.feeder.outcome import Outcome
from hems_sim.feeder.study import Study


def document_of(study: Study) -> dict[str, Any]:
    return {
        "start": study.day.local(study.day.start_s).isoformat(),
        "step_s": study.step_s,
        "seed": study.street.seed,
        "limit_pu": thesis.LIMIT_PU,
        "prices": {"file": study.day.source, "currency": study.day.currency},
        "network": _network(study),
        "cases": _cases(study.outcomes, study.built_in),
        "other_seeds": {str(outcomes[0].seed): _cases(outcomes, False) for outcomes in study.by_seed[1:]},
        "notes": list(notes_of(study)),
    }


def _cases(outcomes: Sequence[Outcome], beside_thesis: bool) -> dict[str, Any]:
    cases = {one.case.name: {"title": one.case.title, **one.figures} for one in outcomes}
    for name in cases.keys() & thesis.ROWS.keys() if beside_thesis else ():
        cases[name]["thesis"] = thesis.ROWS[name]._asdict()
    return cases


def _network(study: Study) -> dict[str, Any]:
    network, fit = study.street.network, study.street.calibration
    names, household_kwh = np.array(network.feeders), network.daily_kwh
    heat_kwh = daily_heat_kwh(household_kwh)
    return {
        "file": None if study.built_in else network.name,
        "houses": len(names),
        "calibration": asdict(fit) if fit else None,
        "feeders": {
            name: {
                "houses": int((names == name).sum()),
                "household_kwh": round(float(household_kwh[names == name].sum()), 1),
                "heat_kwh": round(float(heat_kwh[names == name].sum()), 1),
            }
            for name in dict.fromkeys(network.feeders)
        },
    }
