"""`hems heat`."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from hems.cli.common import (
    DataArgument,
    FromOption,
    JsonOption,
    ReportOption,
    SiteArgument,
    ToOption,
    figure,
    period_of,
    read_columns,
)

if TYPE_CHECKING:
    from hems_sim.report.page import Page
    from hems_sim.studies.heat import HeatStudy


def heat(
    site: SiteArgument,
    data: DataArgument,
    start: FromOption = None,
    end: ToOption = None,
    report: ReportOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show a home's heat coefficients, how long its heating can pause, and what its mass is worth."""
    import numpy as np

    from hems.model.series import HOUR_S, Series, floor_to
    from hems.site.load import load_site
    from hems_sim.report.findings import Findings, Table
    from hems_sim.report.page import check_report_path
    from hems_sim.studies.heat import HeatStudy

    check_report_path(report)
    home, source = load_site(site), ", ".join(map(str, data))
    columns = read_columns(data, home.zone)
    start_s, end_s = period_of(
        columns.get("outdoor_c") or next(iter(columns.values())), start, end, home.zone
    )
    hours = Series(floor_to(start_s, HOUR_S), HOUR_S, np.empty((end_s - start_s) // HOUR_S))
    study = HeatStudy(home, columns, hours, source)
    document = study.document()
    tables = [Table(*one) for one in _tables(document)]
    Findings(f"Heating of {home.site.id}", document, tables, partial(_draw, study)).present(report, as_json)


def _tables(document: Mapping[str, Any]) -> Iterator[tuple[Sequence[str], Sequence[Sequence[str]]]]:
    yield ("Method", ">Loss, kW/K", ">95 % interval", ">Capacity, kWh/K", ""), list(_coefficients(document))
    if (fit := document["fit"]) and fit["keys"]:
        errors = (figure(fit["error_k"]), figure(fit["stays_error_k"]))
        yield (
            ("Error over 6 h of held-out days", ">Model, K", ">Stays the same, K"),
            [("Room temperature", *errors)],
        )
    pauses = [
        (f"{one['outdoor_c']} °C", f"{one['drop_k']} K", figure(one["minutes"], ".0f"))
        for one in document["pauses"]
    ]
    yield (">Outside", ">Room falls", ">After a pause of, min"), pauses
    if gains := document["self_consumption"]:
        rows = [
            (
                f"{one['band_k']} K",
                figure(one["gain_kwh"], ".0f"),
                figure(one["gain_kwh_a_year"], ".0f"),
                figure(one["battery_kwh"]),
            )
            for one in gains
        ]
        yield (
            (">Band", ">More self-consumption, kWh", ">A year, kWh", ">Equal to a battery of, kWh"),
            rows,
        )


def _coefficients(document: Mapping[str, Any]) -> Iterator[tuple[str, ...]]:
    if (published := document["published"])["loss_kw_per_k"] is not None:
        loss, capacity = (
            figure(published["loss_kw_per_k"], ".3f"),
            figure(published["capacity_kwh_per_k"], ".3f"),
        )
        yield (
            "As published, on the load",
            loss,
            "",
            capacity,
            "Other loads inflate the loss; the capacity is mostly noise",
        )
    for name, key in (("the load", "regression"), ("heat_w", "heat_regression")):
        if line := document[key]:
            interval = "{:.3f} to {:.3f}".format(*line["slope_interval"])
            yield (
                f"Regression of {name}",
                figure(line["slope_kw_per_k"], ".3f"),
                interval,
                "",
                f"{line['days']} days",
            )
    if (fit := document["fit"]) and fit["keys"]:
        loss_kw, margin = fit["loss_w_per_k"] / 1000, fit["loss_margin"]
        interval, capacity = (
            f"{loss_kw * (1 - margin):.3f} to {loss_kw * (1 + margin):.3f}",
            fit["capacity_kwh_per_k"],
        )
        yield (
            "Fitted to the room",
            figure(loss_kw, ".3f"),
            interval,
            figure(capacity) if document["capacity_known"] else "",
            fit["source"]["text"],
        )
    elif fit:
        yield "Fitted to the room", "", "", "", fit["source"]["text"]


def _draw(study: "HeatStudy", page: "Page") -> None:
    from hems.forecast.similar_day import HEATING_BELOW_C
    from hems.model.series import DAY_S
    from hems_sim.report.page import axis, plotted

    power, line = (study.load, study.line) if study.line else (study.heat, study.heat_line)
    outdoor_c, power_w = (
        one.on_grid(one.start_s, DAY_S, len(one) // 24).values for one in (study.outdoor, power)
    )
    traces: list[dict[str, Any]] = [
        {"name": "days", "mode": "markers", "x": plotted(outdoor_c), "y": plotted(power_w / 1000)}
    ]
    if line:
        ends_c = [min(one for one in traces[0]["x"] if one is not None), HEATING_BELOW_C]
        powers_kw = [line.base_kw + line.slope_kw_per_k * (HEATING_BELOW_C - one) for one in ends_c]
        traces.append({"name": "regression", "mode": "lines", "x": ends_c, "y": powers_kw})
    page.chart("Daily mean power against the weather", traces, xaxis=axis("°C outside"), yaxis=axis("kW"))
