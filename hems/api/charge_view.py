"""A charging session as the API and the terminal show it."""

from datetime import datetime

from pydantic import BaseModel

from hems.model.series import utc
from hems.store.charges import Charge


class ChargeView(BaseModel):
    charger: str
    start: datetime
    end: datetime | None  # None while the car is plugged in
    kwh: float
    solar_pct: float | None
    cost: float | None

    @classmethod
    def of(cls, charge: Charge) -> "ChargeView":
        solar_pct, cost = charge.solar_pct, charge.whole_cost
        return cls(
            charger=charge.charger,
            start=utc(charge.start_s),
            end=None if charge.open else utc(charge.end_s),
            kwh=round(charge.kwh, 2),
            solar_pct=None if solar_pct is None else round(solar_pct, 1),
            cost=None if cost is None else round(cost, 2),
        )
