"""What a reader should know beside the tables."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from hems_sim.feeder.study import Study
from hems_sim.feeder.thesis import LIMIT_PU, MOST_HOUSEHOLD_KWH

_TRUSTED_PU = 0.8
_LONGEST_FINE_STEP_S = 30  # the ON delay grows by this for each 0.01 pu


def notes_of(study: Study) -> Iterator[str]:
    yield from _verdicts(study)
    yield from _on_the_network(study)
    yield from _on_the_prices(study)
    if study.step_s > _LONGEST_FINE_STEP_S:
        yield f"A step of {study.step_s} s makes houses switch together that the voltage rule would stagger."
    if len(study.by_seed) == 1:
        yield "This is one random day. Repeat --seed to see how far the figures vary."
    else:
        yield f"The other tables and the charts are of seed {study.street.seed}."


def _verdicts(study: Study) -> Iterator[str]:
    tests: dict[str, Callable[[Mapping[str, Any]], bool]] = {
        f"Ten-minute means fall under {LIMIT_PU:.2f} pu, out of EN 50160's band, in: {{}}.": (
            lambda one: one["lowest_10_min_pu"] < LIMIT_PU
        ),
        f"Only shorter dips fall under {LIMIT_PU:.2f} pu in: {{}}.": (
            lambda one: one["lowest_pu"] < LIMIT_PU <= one["lowest_10_min_pu"]
        ),
        "A transformer or a line is overloaded in: {}.": lambda one: one["overloaded_min"] > 0,
        f"Fuses are not modelled. Read a voltage under {_TRUSTED_PU} pu as a failed supply, in: {{}}.": (
            lambda one: one["lowest_pu"] < _TRUSTED_PU
        ),
        "The voltage collapses in: {}. While the power flow has no solution, loads count as resistances.": (
            lambda one: one["collapsed_min"] > 0
        ),
        "The solver failed for some plans, and those houses ran on their rules, in: {}.": (
            lambda one: one["failed_plans"] > 0
        ),
    }
    for sentence, holds in tests.items():
        if names := [one.case.name for one in study.outcomes if holds(one.figures)]:
            yield sentence.format(", ".join(names))
    if all(one.figures["lowest_pu"] >= LIMIT_PU for one in study.outcomes):
        yield f"No house falls under {LIMIT_PU:.2f} pu in these cases."


def _on_the_network(study: Study) -> Iterator[str]:
    network = study.street.network
    if study.built_in:
        yield (
            "The thesis (Sinha, 2019) does not publish its cables. This network is fitted to its figures "
            "for the households alone, so that row agrees by construction. No other row is fitted."
        )
        if any(one.case.cars for one in study.outcomes):
            yield "With cars, heat pumps and tanks are larger and F6 is split in two, as in the thesis."
        return
    yield (
        f"Each low-voltage sym_load is a house whose mean power is p_specified: "
        f"{network.daily_kwh.mean():.1f} kWh a day on average."
    )
    if network.daily_kwh.mean() > MOST_HOUSEHOLD_KWH:
        yield "That is a lot without heating. If p_specified is a peak, set the mean with --daily-kwh."
    if "sym_gen" in network.components or not network.is_house.all():
        yield "Generators, and loads above low voltage, keep the file's power all day."
    if study.outcomes[0].figures["line_pct"] is None:
        yield "No line has a rated current (i_n), so the lines' loading is unknown."


def _on_the_prices(study: Study) -> Iterator[str]:
    day = study.day
    if day.source is None:
        yield "Household profiles, heat demand, trips and prices are generated, not measured."
    else:
        yield "Household profiles, heat demand and trips are generated, not measured."
        start = day.local(day.start_s)
        repeated = " Its one day is repeated." if day.repeated else ""
        yield f"Prices are from {day.source}, starting {start:%F %H:%M} in {day.zone.key}.{repeated}"
