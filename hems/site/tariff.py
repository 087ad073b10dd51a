"""What energy and power cost."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from hems.site.base import (
    KeyProblem,
    NotNegative,
    Percent,
    Positive,
    Section,
    WeeklyHours,
)

Money = Annotated[float, Field(ge=-1e6, le=1e6)]


class Period(WeeklyHours):
    per_kwh: Money
    """Replaces the price's own `per_kwh` during these hours."""
    months: tuple[Annotated[int, Field(ge=1, le=12)], ...] = ()
    """Only in these months, from 1."""
    holidays: Literal["include", "exclude", "only"] = "include"
    """Whether it holds on the public holidays of `site.country`."""


class Price(Section):
    """(spot, if `spot` is true, plus `per_kwh` or the matching period's, plus margin and tax) × (1 + VAT)."""

    spot: bool = False
    """Whether the day-ahead price is part of it."""
    per_kwh: Money = 0
    """The fixed part, outside the periods."""
    periods: tuple[Period, ...] = ()
    """Time-of-use prices. The first that matches counts."""
    margin_per_kwh: Money = 0
    """The supplier's margin, at all hours."""
    tax_per_kwh: Money = 0
    """Energy tax, at all hours."""
    vat_pct: Percent = 0
    """Added on top."""


class PeakCharge(Section):
    per_kw: NotNegative = 0
    """The price of the period's peak, VAT included."""
    window_min: Literal[15, 30, 60] = 60
    """The peak is the highest mean import over a window of this length."""
    period: Literal["month", "year"] = "month"
    """How often it is billed."""
    free_kw: NotNegative = 0
    """Only the peak above this is billed."""
    block_kw: Positive | None = None
    """Power is subscribed in blocks of this size, so the peak is rounded up."""
    highest_days: Annotated[int, Field(ge=1, le=28)] | None = None
    """The peak is the mean of this many highest days."""
    highest_months: Annotated[int, Field(ge=1, le=12)] | None = None
    """The peak is the mean of this many highest months of the last twelve."""
    step_kw: Positive | None = None
    """All energy of a window above this power costs `step_per_kwh` more."""
    step_per_kwh: NotNegative = 0
    """The surcharge of such a window, VAT included."""

    @model_validator(mode="after")
    def _one_rule(self) -> Self:
        if self.highest_months and (self.highest_days or self.period != "month"):
            raise KeyProblem("highest_months", "is billed monthly and takes no highest_days. Remove one.")
        if bool(self.step_kw) != bool(self.step_per_kwh):
            raise KeyProblem("step_kw", "and step_per_kwh go together. Give both.")
        return self

    @property
    def unit(self) -> Literal["window", "day", "month", "year"]:
        """The time within which only the highest window counts."""
        if self.step_kw and not self.per_kw:
            return "window"
        return "day" if self.highest_days else self.period


class Tariff(Section):
    currency: str = Field("EUR", pattern="^[A-Z]{3}$")
    """The three-letter code of the currency that all prices are in."""
    buy: Price = Price()
    sell: Price = Price()
    basic_per_month: NotNegative = 0
    """The standing charge, VAT included."""
    netting_min: Literal[1, 15, 60] = 15
    """Import and export cancel within intervals of this length."""
    spot_min: Literal[15, 60] = 15
    """With 60, quarter-hour prices are billed as their hour's mean."""
    peak: PeakCharge | None = None

    @property
    def uses_spot(self) -> bool:
        return self.buy.spot or self.sell.spot
