"""Appliances that run once, such as a dishwasher."""

from typing import Annotated, ClassVar

from pydantic import Field

from hems.model.readings import ApplianceReading, Reading
from hems.site.base import Asset, Hours, Positive, Wiring
from hems.site.rules import VoltageRule


class Appliance(Asset, Wiring):
    """It waits without power, and must go on with its programme when power returns."""

    kind: ClassVar[str] = "appliance"
    reading: ClassVar[type[Reading]] = ApplianceReading
    is_load: ClassVar[bool] = True

    power_w: Positive
    """The most that it draws."""
    run_min: Annotated[float, Field(ge=1, le=720)]
    """The length of its programme."""
    run_kwh: Positive | None = None
    """The energy of a run. Default: full power throughout."""
    daily: Hours | None = None
    """It runs once in these hours each day, without being asked."""
    voltage: VoltageRule = VoltageRule(enabled=False)

    @property
    def mean_w(self) -> float:
        return (
            self.power_w if self.run_kwh is None else min(self.run_kwh * 60_000 / self.run_min, self.power_w)
        )
