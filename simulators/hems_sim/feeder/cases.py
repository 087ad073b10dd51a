"""The cases: what each house has, and which rules it follows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from hems.errors import InputError, suggest


@dataclass(frozen=True)
class Case:
    name: str
    title: str
    heater: Literal["boiler", "heat_pump", "central"] | None = None
    voltage: Literal["type_2", "full"] | None = None
    critical: bool = False
    # The cases with cars are those of chapter 6: larger heat pumps and tanks, and a reinforced network.
    cars: Literal["now", "soc_groups", "smart"] | None = None

    @property
    def follows_price(self) -> bool:
        return self.cars == "smart"

    @property
    def on_thermostats(self) -> "Case":
        """The same equipment with no regard for voltage or price."""
        return replace(self, voltage=None, cars=self.cars and "now")


CASES = (
    Case("houses", "Households alone"),
    Case("boilers-1", "Boilers on their thermostats (type I)", "boiler"),
    Case("boilers-2", "Boilers that stop at low voltage (type II)", "boiler", "type_2"),
    Case("boilers-critical", "Boilers, type II, but a cold tank heats anyway", "boiler", "type_2", True),
    Case("heat-pumps-1", "Heat pumps on their thermostats (type I)", "heat_pump"),
    Case("heat-pumps-2", "Heat pumps that stop at low voltage (type II)", "heat_pump", "type_2"),
    Case("central", "One scheduled boiler at the transformer", "central"),
    Case("no-rules", "Heat pumps on thermostats, cars charge on arrival", "heat_pump", None, True, "now"),
    Case("full-rules", "Heat pumps and cars under the full rules", "heat_pump", "full", True, "soc_groups"),
    Case("price", "Heat pumps and cars follow the spot price", "heat_pump", None, True, "smart"),
    Case(
        "price-voltage", "They follow the price, under the voltage rule", "heat_pump", "full", True, "smart"
    ),
)


def cases_named(names: Sequence[str]) -> list[Case]:
    """In the table's order; all of them if none is named."""
    known = [case.name for case in CASES]
    for name in names:
        if name not in known:
            raise InputError(f"--case: {name!r} is not a case. {suggest(name, known)}")
    return [case for case in CASES if case.name in names or not names]
