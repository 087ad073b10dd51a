"""What is known of particular exports, beyond what their columns say."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from hems.files.hints import DateOrder
from hems.files.vocabulary import plain


@dataclass(frozen=True)
class Layout:
    """Patterns match plain words."""

    name: str
    signs: tuple[str, ...] = ()  # each matches one of its headings
    zone: str | None = None  # of times without an offset
    dates: DateOrder | None = None
    values: Literal["interval", "counter"] | None = None
    unit: str | None = None  # of columns that name none
    holds: bool = False  # it has a row only when a value changes
    quantities: Mapping[str, str] = field(default_factory=dict)  # for columns that the vocabulary leaves open
    preferred: tuple[str, ...] = ()  # among rival columns
    note: str | None = None


UNKNOWN = Layout("a table")
LAYOUTS = (
    Layout("Fingrid Datahub", ("alkuaika", "resoluutio"), values="interval"),
    Layout("Fluvius", ("ean.*", "regist(er|re)", "volume"), "Europe/Brussels", "dmy", "interval"),
    Layout("Eloverblik", ("fra dato", "til dato", "m.*ngde"), "Europe/Copenhagen", "dmy", "interval"),
    Layout("Octopus", ("consumption kwh", "start", "end"), values="interval"),
    Layout("Home Assistant", ("entity id", "state", "last (changed|updated)"), holds=True),
    Layout("Home Assistant's Energy dashboard", ("entity id", "type", "unit"), values="interval"),
    Layout("HomeWizard", ("time", "import t1 kwh", "export t1 kwh"), values="counter"),
    Layout(
        "DSMR Reader",
        ("hour start", "electricity 1.*"),
        values="interval",
        unit="kWh",
        quantities={"electricity": "import"},
    ),
    Layout("Enphase", ("date time", "energy produced wh"), values="interval"),
    Layout(
        "Shelly",
        ("date time utc", "active energy wh.*"),
        values="interval",
        quantities={"active energy": "import"},
        note="A Shelly writes a file for each phase. `hems import --add` sums such files.",
    ),
    Layout(
        "SMARD",
        ("datum von|start date", "datum bis|end date", ".* eur per mwh .*(aufl.*sungen|resolutions)"),
        "Europe/Berlin",
        "dmy",
        preferred=("^(deutschland|germany) ",),
    ),
    Layout("ENTSO-E", ("mtu.*", "day ahead price.*"), dates="dmy", preferred=("sequence 1",)),
)


def layout_of(names: Sequence[str]) -> Layout:
    headings = [plain(name) for name in names]

    def fits(layout: Layout) -> bool:
        return all(any(re.fullmatch(sign, heading) for heading in headings) for sign in layout.signs)

    return next(filter(fits, LAYOUTS), UNKNOWN)
