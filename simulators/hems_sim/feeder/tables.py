"""The study's tables. They fit a terminal of 80 columns."""

from collections.abc import Iterator, Mapping
from typing import Any

from hems.cli.common import figure
from hems_sim.feeder import thesis
from hems_sim.report.findings import Table

Document = Mapping[str, Any]
_MAIN = (("lowest_pu", ".3f", ".2f"), ("transformer_pct", ".0f", ".0f"), ("line_pct", ".0f", ".0f"))
_MAIN_HEADINGS = (">Lowest,\npu", ">Transformer,\n%", ">Line,\n%")
_MOST_FEEDERS_ACROSS = 7


def tables_of(document: Document) -> Iterator[Table]:
    cases = document["cases"]
    yield Table(
        ("Case", "What the houses do"), [(name, one["title"]) for name, one in cases.items()], "Cases"
    )
    yield _network(cases)
    yield _limits(cases)
    if heated := {name: one for name, one in cases.items() if one["coldest_top_c"] is not None}:
        yield _comfort(heated)
        yield _energy(heated, document["prices"]["currency"])
    yield _feeders(document)
    yield _houses(document["network"])
    if document["other_seeds"]:
        yield _spread(document)


def _network(cases: Document) -> Table:
    published = any("thesis" in one for one in cases.values())
    headings, rows = ["Case"], [[name] for name in cases]
    for heading, (key, form, thesis_form) in zip(_MAIN_HEADINGS, _MAIN, strict=True):
        headings += [heading, ">Thesis"] if published else [heading]
        for row, one in zip(rows, cases.values(), strict=True):
            row.append(figure(one[key], form))
            if published:
                row.append(figure(one.get("thesis", {}).get(key), thesis_form))
    return Table(headings, rows, "Lowest voltage and highest loading")


def _limits(cases: Document) -> Table:
    rows = [
        (
            name,
            f"{_clock(one['lowest_at'])} {one['lowest_feeder']}",
            figure(one["lowest_10_min_pu"], ".3f"),
            figure(one["under_limit_min"], ".1f"),
            str(one["houses_under_limit"]),
            figure(one["overloaded_min"], ".1f"),
        )
        for name, one in cases.items()
    ]
    under = f">Under {thesis.LIMIT_PU:.2f}\npu, min"
    headings = ("Case", "Lowest at", ">10-minute\nmean, pu", under, ">Houses\nunder it", ">Overload,\nmin")
    return Table(headings, rows, "Against the limits")


def _comfort(cases: Document) -> Table:
    rows = [
        (
            name,
            figure(one["coldest_top_c"], ".1f"),
            figure(one["highest_cold_pct"], ".0f"),
            figure(one["unmet_heat_kwh"], ".0f"),
            f"{one['cars_full']} of {one['cars']}" if one["cars"] else "",
            _clock(one["last_car_full_at"]),
        )
        for name, one in cases.items()
    ]
    headings = (">Coldest\ntop, °C", ">Cold\nlevel, %", ">Heat not\nmet, kWh", ">Cars full", ">Last at")
    return Table(("Case", *headings), rows, "Tanks and cars")


def _energy(cases: Document, currency: str) -> Table:
    keys = ("peak_kw", "heaters_kwh", "cars_kwh", "paid_per_mwh", "most_heater_starts")
    rows = [(name, *(figure(one[key], ".0f") for key in keys)) for name, one in cases.items()]
    headings = (
        ">Peak, kW",
        ">Heaters,\nkWh",
        ">Cars,\nkWh",
        f">They pay,\n{currency}/MWh",
        ">Most starts\nof a heater",
    )
    return Table(("Case", *headings), rows, "Energy")


def _feeders(document: Document) -> Table:
    cases, names = document["cases"], list(document["network"]["feeders"])
    title = "Lowest voltage of each feeder, pu"
    if len(names) > _MOST_FEEDERS_ACROSS:
        names.sort(key=lambda name: min(one["feeders_lowest_pu"][name] for one in cases.values()))
        names, title = names[:_MOST_FEEDERS_ACROSS], "Lowest voltage of the weakest feeders, pu"
    rows = [
        (case, *(figure(one["feeders_lowest_pu"][name], ".3f") for name in names))
        for case, one in cases.items()
    ]
    if document["network"]["calibration"]:
        rows.insert(0, ("houses, thesis", *(figure(feeder.lowest_pu) for feeder in thesis.FEEDERS)))
    return Table(("Case", *(f">{name}" for name in names)), rows, title)


def _houses(network: Document) -> Table:
    headings = ["Feeder", ">Houses", ">Households, kWh", ">Heat, kWh"]
    rows = [
        [name, *(figure(one[key], ".0f") for key in ("houses", "household_kwh", "heat_kwh"))]
        for name, one in network["feeders"].items()
    ]
    if fit := network["calibration"]:
        headings.append(">Fitted length, m")
        for row, length_m in zip(rows, fit["lengths_m"], strict=True):
            row.append(figure(length_m, ".0f"))
    return Table(headings, rows, "The feeders and their day's demand")


def _spread(document: Document) -> Table:
    runs = [document["cases"], *document["other_seeds"].values()]

    def span(name: str, key: str, form: str) -> str:
        values = [value for cases in runs if (value := cases[name][key]) is not None]
        return "–".join(dict.fromkeys(figure(end(values), form) for end in (min, max))) if values else ""

    columns = (
        ("lowest_pu", ".3f"),
        ("lowest_10_min_pu", ".3f"),
        ("transformer_pct", ".0f"),
        ("line_pct", ".0f"),
    )
    rows = [(name, *(span(name, *one) for one in (*columns, ("coldest_top_c", ".0f")))) for name in runs[0]]
    headings = (">Lowest, pu", ">10-minute\nmean, pu", ">Transf.,\n%", ">Line, %", ">Top,\n°C")
    seeds = ", ".join([str(document["seed"]), *document["other_seeds"]])
    return Table(("Case", *headings), rows, f"Range over the seeds {seeds}")


def _clock(time: str | None) -> str:
    return "" if time is None else time[11:16]
