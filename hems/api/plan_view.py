"""The plan as MQTT, HTTP and the command line show it."""

from collections.abc import Mapping
from datetime import datetime, timedelta, tzinfo

from pydantic import BaseModel

from hems.api.reason_view import ReasonView
from hems.model.plan import Plan, Slot


class AdviceView(BaseModel):
    power_w: float
    min_w: float
    max_w: float
    level: float | None
    other_w: float


class SlotView(BaseModel):
    time: datetime
    grid_w: float
    load_w: float
    pv_w: float
    assets_w: float  # with those that their own rules run
    curtailed_w: float
    buy_per_kwh: float
    sell_per_kwh: float
    estimated: bool
    peak_limit_w: float | None
    assets: Mapping[str, AdviceView]

    @classmethod
    def of(cls, slot: Slot, time: datetime) -> "SlotView":
        return cls(
            time=time,
            grid_w=round(slot.grid_w, 1) + 0,
            load_w=round(slot.load_w, 1),
            pv_w=round(slot.pv_w, 1),
            assets_w=round(slot.loads_w + slot.batteries_w, 1) + 0,
            curtailed_w=round(slot.grid_w - slot.load_w + slot.pv_w - slot.loads_w - slot.batteries_w) + 0,
            buy_per_kwh=round(slot.buy_per_kwh, 5),
            sell_per_kwh=round(slot.sell_per_kwh, 5),
            estimated=slot.estimated,
            peak_limit_w=None if slot.peak_limit_w is None else round(slot.peak_limit_w),
            assets={
                name: AdviceView(
                    power_w=round(one.power_w, 1) + 0,
                    min_w=round(one.min_w),
                    max_w=round(one.max_w),
                    level=None if one.level is None else round(one.level, 2),
                    other_w=round(one.other_w, 1) + 0,
                )
                for name, one in slot.assets.items()
            },
        )


class PlanView(BaseModel):
    """With no plan, `absent` says why."""

    absent: ReasonView | None = None
    method: str | None = None
    cost: float | None = None
    step_s: float | None = None
    misses: Mapping[str, ReasonView] = {}
    slots: list[SlotView] = []

    @classmethod
    def of(cls, plan: Plan, zone: tzinfo) -> "PlanView":
        step = timedelta(seconds=plan.step_s)
        return cls(
            method=plan.method,
            cost=round(plan.cost, 5),
            step_s=plan.step_s,
            misses={name: ReasonView.of(miss) for name, miss in plan.misses.items()},
            slots=[
                SlotView.of(slot, (plan.start + index * step).astimezone(zone))
                for index, slot in enumerate(plan.slots)
            ],
        )
