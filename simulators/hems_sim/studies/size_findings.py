"""A sizing study as tables and charts."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

from hems.cli.common import figure
from hems_sim.report.findings import Findings, Table
from hems_sim.report.page import Page, axis

Row = Mapping[str, Any]

_LONGEST_LIFE_YEARS = 100
_COLUMNS = {
    "PV, kW": ("pv_kw", "g"),
    "Battery, kWh": ("battery_kwh", "g"),
    "Investment": ("investment", ".0f"),
    "Saving a year": ("yearly_saving", ".0f"),
    "Profit a year": ("yearly_profit", ".0f"),
    "NPV": ("npv", ".0f"),
    "IRR": ("irr", ".1%"),
    "Payback, years": ("payback_years", ".1f"),
    "Cycles a year": ("cycles_a_year", ".0f"),
    "Cycle life, years": ("cycle_life_years", ".0f"),
    "Self-sufficiency": ("self_sufficiency", ".0%"),
}


def size_findings(name: str, document: Row) -> Findings:
    best = document["best"]
    verdict = f"The best pair is {_pair(best)}, with an NPV of {best['npv']:.0f}."
    title = (
        f"Sizing for {name}, in {document['currency']}, on `{document['strategy']}`. "
        f"{verdict if best['npv'] > 0 else 'None of the sizes pays.'}"
    )
    return Findings(title, document, list(_tables(document)), partial(_draw, document))


def _pair(row: Row) -> str:
    return f"{row['pv_kw']:g} kW of PV and " + (
        f"{row['battery_kwh']:g} kWh" if row["battery_kwh"] else "no battery"
    )


def _cells(row: Row) -> Iterator[str]:
    for key, form in _COLUMNS.values():
        endless = key == "cycle_life_years" and (row[key] or 0) > _LONGEST_LIFE_YEARS
        yield f"over {_LONGEST_LIFE_YEARS}" if endless else figure(row[key], form)


def _tables(document: Row) -> Iterator[Table]:
    rows = [[*_cells(one), "best" * (one == document["best"])] for one in document["sizes"]]
    made = any(one["pv_kw"] for one in document["sizes"])
    title = f"A kW of PV makes {document['pv_kwh_per_kw']:.0f} kWh a year" if made else None
    yield Table([*(f">{heading}" for heading in _COLUMNS), ""], rows, title)
    sensitivity = document["sensitivity"]
    yield Table(
        ("If", ">NPV of that pair", "The best is then", ">Its NPV"),
        [
            (
                f"{one['price']} costs {abs(one['factor'] - 1):.0%} "
                f"{'more' if one['factor'] > 1 else 'less'}",
                figure(one["npv"], ".0f"),
                _pair(one["best"]),
                figure(one["best"]["npv"], ".0f"),
            )
            for one in sensitivity["price"]
        ],
        "Prices",
    )
    if len(metering := sensitivity["metering"]) > 1:
        yield _savings("Netted over, min", "netting_min", metering, "Metering")
    if errors := sensitivity["forecast_error"]:
        yield _savings(
            "Error, % of the actual", "error_pct", errors, f"Forecasts of `{errors[0]['strategy']}`"
        )
    if len(document["tariffs"]) > 1:
        keys = ("yearly_bill_without", "yearly_bill", "npv")
        yield Table(
            ("Tariff", "Best", ">Bill a year without it", ">With it", ">NPV"),
            [
                (one["tariff"], _pair(one), *(figure(one[key], ".0f") for key in keys))
                for one in document["tariffs"]
            ],
            "Tariffs",
        )


def _savings(heading: str, key: str, rows: list[Row], title: str) -> Table:
    def cells(one: Row) -> list[str]:
        battery = one["yearly_battery_saving"]
        return [
            f"{one[key]:g}",
            *(figure(value, ".0f") for value in (one["yearly_saving"] - battery, battery, one["npv"])),
        ]

    headings = (f">{heading}", ">PV saves a year", ">The battery adds", ">NPV")
    return Table(headings, [cells(one) for one in rows], f"{title}, for {_pair(rows[0])}")


def _draw(document: Row, page: Page) -> None:
    sizes = document["sizes"]
    along, each = ("pv_kw", "battery_kwh") if any(one["pv_kw"] for one in sizes) else ("battery_kwh", "pv_kw")
    labels = {"pv_kw": "kW of PV", "battery_kwh": "kWh of battery"}
    for title, key in (("Net present value", "npv"), ("Saving a year", "yearly_saving")):
        lines = [
            {
                "name": f"{fixed:g} {labels[each]}",
                "x": [one[along] for one in sizes if one[each] == fixed],
                "y": [round(one[key]) for one in sizes if one[each] == fixed],
            }
            for fixed in sorted({one[each] for one in sizes})
        ]
        page.chart(title, lines, xaxis=axis(labels[along]), yaxis=axis(document["currency"]))
