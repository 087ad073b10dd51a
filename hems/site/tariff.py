"""What energy and power cost."""

from typing import Literal

from pydantic import Field

from hems.site.base import Hours, NotNegative, Percent, Section


class Period(Hours):
    per_kwh: float
    """Replaces the price's own `per_kwh` during these hours."""


class Price(Section):
    """(spot, if `spot` is true, plus `per_kwh` or the matching period's) × (1 + VAT)."""

    spot: bool = False
    """Whether the day-ahead price is part of it."""
    per_kwh: float = 0
    """The fixed part: energy, margin, network fee and tax."""
    periods: tuple[Period, ...] = ()
    """Time-of-use prices. The first that matches counts."""
    vat_pct: Percent = 0
    """Added on top."""


class PeakCharge(Section):
    per_kw: NotNegative = 0
    """The price of the period's peak."""
    window_min: Literal[15, 30, 60] = 60
    """The peak is the highest mean import over a window of this length."""
    period: Literal["month", "year"] = "month"
    """When the peak starts again from nothing."""


class Tariff(Section):
    currency: str = Field("EUR", pattern="^[A-Z]{3}$")
    """The three-letter code of the currency that all prices are in."""
    buy: Price = Price()
    sell: Price = Price()
    peak: PeakCharge | None = None
