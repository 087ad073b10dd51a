"""The report's charts."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hems.model.series import DAY_S
from hems_sim.feeder import thesis
from hems_sim.feeder.cases import CASES
from hems_sim.feeder.outcome import CURVE_S, Outcome
from hems_sim.feeder.study import Study
from hems_sim.report.page import Page, axis, plotted

_PALETTE = "#6b7280 #d55e00 #0072b2 #009e73 #cc79a7 #56b4e9 #b8860b #e69f00 #009e73 #d55e00 #0072b2"
_COLOURS = dict(zip((case.name for case in CASES), _PALETTE.split(), strict=True))
_PARTS = (("households", "#9ca3af"), ("heaters", "#e69f00"), ("cars", "#0072b2"))
_CLOCK = {"tickformat": "%H:%M", "hoverformat": "%H:%M"}


def draw(study: Study, page: Page) -> None:
    day = study.day
    times = [f"{day.local(day.start_s + offset_s):%F %H:%M}" for offset_s in range(0, DAY_S, CURVE_S)]
    _overview(study, page)
    alone = [one for one in study.outcomes if one.case.heater is None]
    groups = {
        "Electric heating": [one for one in study.outcomes if one.case.heater and not one.case.cars],
        "Heat pumps and cars": [one for one in study.outcomes if one.case.cars],
    }
    for title, outcomes in ({k: v for k, v in groups.items() if v} or {"Households": []}).items():
        _through_the_day(page, title, [*alone, *outcomes], times)
    for one in study.outcomes:
        if one.case.cars or one.case.heater == "central":
            _power(study, page, one, times)
    _along_the_feeders(study, page)


def _overview(study: Study, page: Page) -> None:
    names = [one.case.name for one in study.outcomes]
    series = [
        (label, symbol, colour, [one.figures[key] for one in study.outcomes])
        for label, key, symbol, colour in (
            ("lowest", "lowest_pu", "circle", "#0072b2"),
            ("lowest 10-minute mean", "lowest_10_min_pu", "diamond-open", "#009e73"),
        )
    ]
    if study.built_in:
        published = [thesis.ROWS[name].lowest_pu if name in thesis.ROWS else None for name in names]
        series.append(("thesis", "x-thin-open", "#1c2530", published))
    traces = [
        {"name": label, "mode": "markers", "x": names, "y": values}
        | {"marker": {"symbol": symbol, "color": colour, "size": 11, "line": {"width": 2, "color": colour}}}
        for label, symbol, colour, values in series
    ]
    layout = {"xaxis": {"tickangle": -25}, "yaxis": axis("pu"), "shapes": [_limit(thesis.LIMIT_PU)]}
    page.chart("Lowest voltage of each case", traces, **layout)


def _through_the_day(page: Page, title: str, outcomes: Sequence[Outcome], times: Sequence[str]) -> None:
    for key, subject, unit, limits in (
        ("lowest_pu", "lowest voltage at any house", "pu", [thesis.LIMIT_PU]),
        ("transformer_pct", "transformer loading", "%", [100]),
        ("coldest_top_c", "coldest tank top", "°C", []),
    ):
        traces = [
            {**_line(one), "x": times, "y": plotted(one.curves[key], 4)}
            for one in outcomes
            if not np.isnan(one.curves[key]).all()
        ]
        if traces:
            shapes = [_limit(level) for level in limits]
            page.chart(
                f"{title}: {subject}", traces, xaxis=_CLOCK, yaxis=axis(unit), shapes=shapes, showlegend=True
            )


def _power(study: Study, page: Page, outcome: Outcome, times: Sequence[str]) -> None:
    traces: list[dict[str, Any]] = [
        {"name": part, "x": times, "y": plotted(outcome.curves[f"{part}_w"] / 1000, 1), "stackgroup": "power"}
        | {"line": {"width": 0, "color": colour}, "fillcolor": colour}
        for part, colour in _PARTS
        if outcome.curves[f"{part}_w"].any()
    ]
    day = study.day
    spot = plotted(day.spot.sampled(day.start_s + CURVE_S * np.arange(len(times))))
    traces.append(
        {"name": "spot price", "x": times, "y": spot, "yaxis": "y2", "line": {"color": "#1c2530", "width": 1}}
    )
    right = axis(f"{day.currency}/MWh", overlaying="y", side="right", showgrid=False, rangemode="tozero")
    right["tickmode"] = "auto"  # or its ticks follow the left axis's, at odd values
    title = f"Power in {outcome.case.name}: {outcome.case.title[0].lower()}{outcome.case.title[1:]}"
    page.chart(title, traces, xaxis=_CLOCK, yaxis=axis("kW"), yaxis2=right)


def _along_the_feeders(study: Study, page: Page) -> None:
    network = study.street.network
    order = np.argsort(network.feeders, kind="stable")
    feeders, ids = np.array(network.feeders)[order], network.houses["id"][order]
    names, firsts, counts = np.unique(feeders, return_index=True, return_counts=True)
    traces = [
        {
            "name": one.case.name,
            "mode": "markers",
            "marker": _marker(one),
            "text": [f"load {id_}" for id_ in ids],
        }
        | {"y": plotted(one.houses_lowest_pu[order], 4)}
        for one in study.outcomes
    ]
    ticks = {"tickvals": (firsts + (counts - 1) / 2).tolist(), "ticktext": names.tolist()}
    page.chart(
        "Lowest voltage of each house",
        traces,
        xaxis=axis("Houses, by feeder", showgrid=False, zeroline=False, **ticks),
        yaxis=axis("pu"),
        shapes=[_limit(thesis.LIMIT_PU)],
        legend={"orientation": "v"},
        showlegend=True,
        height=480,
    )


def _line(outcome: Outcome) -> dict[str, Any]:
    return {
        "name": outcome.case.name,
        "mode": "lines",
        "line": {"color": _COLOURS[outcome.case.name], "width": 1.2},
    }


def _marker(outcome: Outcome) -> dict[str, Any]:
    return {"color": _COLOURS[outcome.case.name], "size": 5, "symbol": "x" if outcome.case.cars else "circle"}


def _limit(level: float) -> dict[str, Any]:
    style = {"color": "#b91c1c", "width": 1, "dash": "dash"}
    return {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": level, "y1": level, "line": style}
