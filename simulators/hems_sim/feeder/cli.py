"""`hems feeder`."""

import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from zoneinfo import ZoneInfo

import typer

from hems.cli.common import JsonOption, ReportOption, parse_time
from hems.errors import InputError, needing
from hems_sim.feeder.cases import CASES, cases_named
from hems_sim.studies.workers import Workers, WorkersOption

if TYPE_CHECKING:
    from hems_sim.feeder.day import Day
    from hems_sim.feeder.street import Street

_STEPS_S = [step_s for step_s in range(1, 61) if 60 % step_s == 0]
_MOST_DAILY_KWH = 1000

_Case = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME", help=f"Repeatable: {', '.join(one.name for one in CASES)}.", show_default="all"
    ),
]
_Network = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE.json", help="In power-grid-model's format.", show_default="the thesis's, rebuilt"
    ),
]
_DailyKwh = Annotated[
    float | None, typer.Option(metavar="KWH", help="Scale the houses of --network to this mean use a day.")
]
_Prices = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A series with price_eur_mwh.", show_default="generated")
]
_Day = Annotated[
    str | None,
    typer.Option(metavar="DATE", help="Start at this day's noon.", show_default="the first of --prices"),
]
_Zone = Annotated[str, typer.Option(metavar="ZONE", help="Of the houses' clocks.")]
_Step = Annotated[int, typer.Option(metavar="SECONDS", help="Between decisions. It must divide a minute.")]
_Seed = Annotated[
    list[int] | None,
    typer.Option(
        metavar="N", min=0, help="Of the generated data. Repeat it to see the spread.", show_default="1"
    ),
]
_EveryStep = Annotated[
    bool, typer.Option("--every-step", help="Also decide when nothing can change. A slow check: same result.")
]
_WriteNetwork = Annotated[
    Path | None, typer.Option(metavar="FILE.json", help="Write the built-in network to start from, and stop.")
]


def feeder(
    case: _Case = None,
    network: _Network = None,
    daily_kwh: _DailyKwh = None,
    prices: _Prices = None,
    day: _Day = None,
    timezone: _Zone = "Europe/Copenhagen",
    step: _Step = 15,
    seed: _Seed = None,
    every_step: _EveryStep = False,
    workers: WorkersOption = None,
    write_network: _WriteNetwork = None,
    report: ReportOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show what a street of controlled heaters and cars does to its low-voltage network."""
    with needing("power-grid-model", "hems feeder"):
        from hems_sim.feeder.study import run_study
    from hems_sim.feeder.charts import draw
    from hems_sim.feeder.document import document_of
    from hems_sim.feeder.tables import tables_of
    from hems_sim.report.findings import Findings
    from hems_sim.report.page import check_report_path

    cases, seeds = cases_named(case or ()), list(dict.fromkeys(seed or [1]))
    _check_options(step, daily_kwh, network, write_network)
    check_report_path(report)
    if write_network is not None:
        _write_built_in(write_network, seeds[0])
        return
    days = _days(prices, day, timezone, seeds)
    scenes = list(zip(_streets(network, daily_kwh, seeds), days, strict=True))
    study = run_study(scenes, cases, step, every_step, Workers(workers))
    document = document_of(study)
    title = f"{document['network']['houses']} houses on {study.street.network.name}, from noon to noon"
    Findings(title, document, list(tables_of(document)), partial(draw, study)).present(report, as_json)


def _check_options(step_s: int, daily_kwh: float | None, network: Path | None, target: Path | None) -> None:
    if step_s not in _STEPS_S:
        raise InputError(f"--step: {step_s} s does not divide a minute. Use one of {str(_STEPS_S)[1:-1]}.")
    if daily_kwh is not None and network is None:
        raise InputError("--daily-kwh: the built-in houses use what the thesis says. Add --network.")
    if daily_kwh is not None and not 0 < daily_kwh <= _MOST_DAILY_KWH:
        raise InputError(
            f"--daily-kwh: {daily_kwh:g} is no house's use. Use above 0, up to {_MOST_DAILY_KWH}."
        )
    if network is not None and target is not None:
        raise InputError("--write-network: writes the built-in network only. Leave out --network.")


def _write_built_in(path: Path, seed: int) -> None:
    from hems_sim.feeder.network_file import write_network
    from hems_sim.feeder.rebuilt import thesis_street

    write_network(thesis_street(seed).network, path)
    print(f"Wrote {path}. Run it with: hems feeder --network {path}", file=sys.stderr)


def _days(prices: Path | None, day: str | None, timezone: str, seeds: Sequence[int]) -> list["Day"]:
    from hems_sim.feeder.day import generated_day, read_day

    try:
        zone = ZoneInfo(timezone)
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"--timezone: {timezone!r} is not a time zone. Write it like Europe/Berlin."
        ) from None
    date = None if day is None else parse_time(day, "--day", zone).date()
    if prices is None:
        return [generated_day(seed, zone, date) for seed in seeds]
    return [read_day(prices, zone, date)] * len(seeds)


def _streets(path: Path | None, daily_kwh: float | None, seeds: Sequence[int]) -> list["Street"]:
    from hems_sim.feeder.network_file import read_network
    from hems_sim.feeder.rebuilt import street_on, thesis_street

    if path is None:
        return [thesis_street(seed) for seed in seeds]
    network = read_network(path, daily_kwh)
    return [street_on(network, seed) for seed in seeds]
