"""Heat pumps and resistance heaters."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from hems.site.base import KeyProblem, Positive, Seconds, WeeklyHours, Wiring, derive
from hems.site.rules import VoltageRule

WaterCelsius = Annotated[float, Field(ge=0, le=100)]
Cop = Annotated[float, Field(ge=0.5, le=10)]

# Of a shared heater, only the building says these.
MACHINE_KEYS = ("min_run_s", "min_off_s", "starts_a_day")
_MODULATION_STEPS = 50


class Heater(Wiring):
    kind: Literal["heat_pump", "boiler"]
    """A heat pump has a compressor; a boiler is any resistance heater."""
    power_w: Positive
    """Electrical power at full output."""
    stages: Annotated[int, Field(ge=1, le=8)] = 1
    """It runs in this many equal steps."""
    modulates_from_pct: Annotated[float, Field(ge=1, le=100)] | None = None
    """It runs at any power from this share up."""
    min_run_s: Seconds = 0
    """Shortest run. Default: 1800 for a heat pump, 0 for a boiler."""
    min_off_s: Seconds = 0
    """Shortest rest. Default: 600 for a heat pump, 0 for a boiler."""
    starts_a_day: Annotated[int, Field(ge=2, le=96)] | None = None
    """The most starts in any 24 hours. They are spread evenly."""
    blocked: tuple[WeeklyHours, ...] = ()
    """Hours in which only critical need heats."""
    shared_with: str | None = None
    """For a tank: the building whose heater this is. It serves one of them at a time."""
    no_progress_s: Seconds = 0
    """Heating this long with no rise raises an alarm. Default: 3 h for a tank, 12 h for a building."""
    cop: Cop | None = None
    """Heat for each unit of electricity, if constant. Default: 1 for a boiler, else by temperatures."""
    second_law: Annotated[float, Field(ge=0.1, le=0.8)] = 0.45
    """A heat pump's COP as a share of the ideal one."""
    supply_c: WaterCelsius = 35
    """The temperature that a heat pump supplies. Default: 35 for a building, `boost_c` for a tank."""
    supply_cold_c: WaterCelsius | None = None
    """With a heating curve: the supply at −10 °C outside. `supply_c` then holds from 15 °C up."""
    voltage: VoltageRule = VoltageRule()

    @property
    def least_w(self) -> float:
        return self.power_w * (self.modulates_from_pct or 100 / self.stages) / 100

    @property
    def step_w(self) -> float:
        return self.power_w / (_MODULATION_STEPS if self.modulates_from_pct else self.stages)

    @property
    def between_starts_s(self) -> float:
        return 86400 / self.starts_a_day if self.starts_a_day else 0.0

    @model_validator(mode="after")
    def _spare_the_compressor(self) -> Self:
        if self.kind == "heat_pump":
            derive(self, min_run_s=1800.0, min_off_s=600.0)
        if self.stages > 1 and self.modulates_from_pct:
            raise KeyProblem("stages", "does not go with modulates_from_pct. Remove one.")
        return self
