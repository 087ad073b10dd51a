"""What the planner aims for."""

from typing import Annotated, Literal

from pydantic import Field

from hems.site.base import Section

Target = Literal["peak", "self_consumption", "price"]
ALL_TARGETS: tuple[Target, ...] = ("peak", "self_consumption", "price")


class Planning(Section):
    enabled: bool = True
    """With false, the rules run alone."""
    objective: Literal["cost", "exchange"] = "cost"
    """`exchange` minimises import plus export, and needs no tariff."""
    targets: Annotated[tuple[Target, ...], Field(min_length=1)] = ALL_TARGETS
    """The savings that it may go for."""
    time_limit_s: Annotated[float, Field(ge=0, le=300)] = 20
    """A solver that takes longer gives way to the price-pairs heuristic."""
