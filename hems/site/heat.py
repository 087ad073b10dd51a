"""Tanks, buildings and their heaters."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from hems.model.readings import BuildingReading, Reading, TankReading
from hems.site.base import Asset, Hours, KeyProblem, NotNegative, Percent, Positive, Seconds, Section, Wiring
from hems.site.rules import VoltageRule

WaterCelsius = Annotated[float, Field(ge=0, le=100)]
RoomCelsius = Annotated[float, Field(ge=0, le=35)]
TankSensor = Literal["top_c", "upper_c", "middle_c", "lower_c", "bottom_c"]

_SENSOR_HEIGHTS_PCT: Mapping[TankSensor, float] = {
    "top_c": 95,
    "upper_c": 75,
    "middle_c": 50,
    "lower_c": 35,
    "bottom_c": 5,
}


def _derive(section: Section, **defaults: Any) -> None:
    """Fills in the keys that the file leaves out and whose default depends on other keys."""
    for key, value in defaults.items():
        if key not in section.model_fields_set:
            object.__setattr__(section, key, value)


class Heater(Wiring):
    kind: Literal["heat_pump", "boiler"]
    """A heat pump has a compressor; a boiler is any resistance heater."""
    power_w: Positive
    """Electrical power while it runs."""
    min_run_s: Seconds = 0
    """Shortest run. Default: 1800 for a heat pump, 0 for a boiler."""
    min_off_s: Seconds = 0
    """Shortest rest. Default: 600 for a heat pump, 0 for a boiler."""
    no_progress_s: Seconds = 0
    """Heating this long with no rise raises an alarm. Default: 3 h for a tank, 12 h for a building."""
    cop: Annotated[float, Field(ge=0.5, le=10)] | None = None
    """Heat for each unit of electricity, if constant. Default: 1 for a boiler, else by temperatures."""
    second_law: Annotated[float, Field(ge=0.1, le=0.8)] = 0.45
    """A heat pump's COP as a share of the ideal one."""
    supply_c: WaterCelsius = 35
    """The temperature that a heat pump supplies. Default: 35 for a building, `boost_c` for a tank."""
    voltage: VoltageRule = VoltageRule()

    @model_validator(mode="after")
    def _spare_the_compressor(self) -> Self:
        if self.kind == "heat_pump":
            _derive(self, min_run_s=1800.0, min_off_s=600.0)
        return self


class Schedule(Section):
    """Hours of heating, and the limit controller that overrules them."""

    hours: tuple[Hours, ...] = ()
    """When to heat."""
    full_c: WaterCelsius = 75
    """Off once the bottom is this hot. Default: 5 K under `max_c`."""
    resume_c: WaterCelsius = 78
    """It stays off until the lower part is cooler than this. Default: 2 K under `max_c`."""
    refill_c: WaterCelsius = 46
    """On, until full, once the lower part is cooler than this. Default: 46, at most 9 K under `min_c`."""
    lower_height_pct: Percent = 35
    """Where the lower part is measured."""


class Tank(Asset):
    kind: ClassVar[str] = "tank"
    reading: ClassVar[type[Reading]] = TankReading

    volume_l: Positive
    """Water content."""
    heater: Heater
    mode: Literal["auto", "thermostat", "schedule", "off"] = "auto"
    """`auto` is `thermostat` plus the plan and PV surplus. Critical need heats in every mode."""
    min_c: WaterCelsius = 45
    """Heating starts when the top is below this. Default: 45 for a heat pump, 55 for a boiler."""
    max_c: WaterCelsius = 52
    """Heating ends when the top reaches this. Default: 52 for a heat pump, 70 for a boiler."""
    critical_c: WaterCelsius = 35
    """A top below this heats at once. Default: 10 K under `min_c`."""
    boost_c: WaterCelsius = 55
    """Boost and PV surplus heat up to this. Default: 3 K over `max_c` for a heat pump, 5 K for a boiler."""
    limit_c: WaterCelsius = 60
    """Nothing heats at or above this. Default: 5 K over `boost_c`."""
    frost_c: WaterCelsius = 8
    """The lowest top temperature while nobody is home."""
    inlet_c: WaterCelsius = 10
    """The cold water that replaces what is drawn."""
    daily_kwh: NotNegative = 5.5
    """Heat drawn on a usual day."""
    cold_c: WaterCelsius = 35
    """Water below this counts as cold when sensors give the level. Default: `critical_c`."""
    cold_pct: Percent = 25
    """Heating starts when this share of the height is cold."""
    critical_cold_pct: Percent = 40
    """A cold level above this heats at once. Default: 40 for a heat pump, 60 for a boiler."""
    sensor_heights_pct: Mapping[TankSensor, Percent] = {}
    """Heights above the bottom. Defaults: top_c 95, upper_c 75, middle_c 50, lower_c 35, bottom_c 5."""
    schedule: Schedule = Field(default_factory=Schedule)

    @property
    def heights_pct(self) -> Mapping[TankSensor, float]:
        return {**_SENSOR_HEIGHTS_PCT, **self.sensor_heights_pct}

    @model_validator(mode="after")
    def _derive_thresholds(self) -> Self:
        boiler = self.heater.kind == "boiler"
        if boiler:
            _derive(self, min_c=55.0, max_c=70.0, critical_cold_pct=60.0)
        _derive(self, critical_c=max(self.min_c - 10, 0), boost_c=min(self.max_c + (5 if boiler else 3), 97))
        _derive(self, limit_c=min(self.boost_c + 5, 100), cold_c=self.critical_c)
        _derive(self.heater, no_progress_s=3 * 3600.0, supply_c=self.boost_c)
        _derive(
            self.schedule, full_c=self.max_c - 5, resume_c=self.max_c - 2, refill_c=min(46, self.min_c - 9)
        )
        if self.max_c <= self.min_c:
            raise KeyProblem("max_c", f"is {self.max_c:g}, not above min_c ({self.min_c:g}). Raise it.")
        if self.critical_c > self.min_c:
            raise KeyProblem("critical_c", f"is above min_c ({self.min_c:g}). Lower it.")
        if self.boost_c < self.max_c:
            raise KeyProblem("boost_c", f"is {self.boost_c:g}, below max_c ({self.max_c:g}). Raise it.")
        if self.limit_c < self.boost_c:
            raise KeyProblem("limit_c", f"is below boost_c ({self.boost_c:g}). Raise it, or lower boost_c.")
        if self.critical_cold_pct < self.cold_pct:
            raise KeyProblem("critical_cold_pct", f"is below cold_pct ({self.cold_pct:g}). Raise it.")
        return self


class Building(Asset):
    kind: ClassVar[str] = "building"
    reading: ClassVar[type[Reading]] = BuildingReading

    heater: Heater
    mode: Literal["auto", "thermostat", "off"] = "auto"
    """`auto` is `thermostat` plus the plan and PV surplus. With `off` it only guards against frost."""
    comfort_c: RoomCelsius = 21
    """The room temperature to hold."""
    hysteresis_k: Annotated[float, Field(gt=0, le=5)] = 0.5
    """Heating starts this far below the temperature to hold, and ends this far above."""
    critical_k: Annotated[float, Field(gt=0, le=20)] = 3
    """A room this far below the temperature to hold heats at once."""
    boost_k: Annotated[float, Field(ge=0, le=5)] = 1
    """Boost and PV surplus heat this much further."""
    away_c: RoomCelsius = 16
    """The temperature to hold while nobody is home."""
    frost_c: RoomCelsius = 7
    """A room below this heats at once in every mode."""
    limit_c: Annotated[float, Field(ge=0, le=45)] = 30
    """Nothing heats at or above this."""

    @model_validator(mode="after")
    def _thresholds_rise(self) -> Self:
        _derive(self.heater, no_progress_s=12 * 3600.0)
        if self.critical_k <= self.hysteresis_k:
            raise KeyProblem("critical_k", f"is not above hysteresis_k ({self.hysteresis_k:g}). Raise it.")
        if self.limit_c <= self.comfort_c + self.hysteresis_k:
            raise KeyProblem("limit_c", f"is too close to comfort_c ({self.comfort_c:g}). Raise it.")
        return self
