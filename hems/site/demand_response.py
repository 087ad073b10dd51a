"""How the house answers requests to move its load."""

from typing import Annotated

from pydantic import Field

from hems.site.base import NotNegative, Positive, Section


class DemandResponse(Section):
    enabled: bool = True
    """With false, every event is declined."""
    most_cost: NotNegative | None = None
    """An event that would cost more than this, after its payment, is declined."""
    price_trigger_fraction: Annotated[float, Field(ge=0, le=1)] | None = None
    """Makes an event of each day's dearest hours, which holds the assets to this share of their power."""
    primary_electricity: Positive = 1.8
    """Primary energy for each kWh from the grid, in the flexibility maps."""
    primary_gas: Positive = 1.1
    """The same for each kWh of gas."""
