"""Builds the state view from the latest decision."""

from collections.abc import Mapping, Sequence

from hems.api.plan_view import PlanView
from hems.api.reason_view import ReasonView
from hems.api.view import DeviceView, FeedView, OutlookView, PartView, SetPointView
from hems.devices.supervisor import Supervisor
from hems.feeds.supply import Supply
from hems.model.plan import Slot
from hems.model.series import utc
from hems.service.cycle import Decision
from hems.site.base import Asset
from hems.site.electric import Grid
from hems.site.schema import Site


def part_view(
    part: Grid | Asset,
    decision: Decision,
    supervisors: Sequence[Supervisor],
    settings: Mapping[str, str],
    now_s: float,
) -> PartView:
    values = decision.snapshot.of(part.name, part.reading).values()
    setpoint = decision.setpoints.get(part.name)
    return PartView(
        kind=part.kind,
        readings={point: None if value is None else round(value, 3) for point, value in values.items()},
        setpoint=SetPointView.of(setpoint) if setpoint else None,
        reason=ReasonView.of(setpoint.reason) if setpoint else None,
        alarm=ReasonView.of(setpoint.alarm) if setpoint and setpoint.alarm else None,
        other_reasons={name: ReasonView.of(one.reason) for name, one in setpoint.others.items()}
        if setpoint
        else {},
        settings=settings,
        devices=[
            DeviceView(
                name=one.name,
                fault=one.fault,
                age_s=None if one.read_at_s is None else round(now_s - one.read_at_s, 1),
                commands_sent=one.commands_sent,
            )
            for one in supervisors
        ],
    )


def outlook_view(site: Site, plan: PlanView, slot: Slot | None) -> OutlookView:
    priced = slot if site.tariff else None
    return OutlookView(
        absent=plan.absent,
        misses=plan.misses,
        currency=site.tariff.currency if site.tariff else None,
        buy_per_kwh=round(priced.buy_per_kwh, 5) if priced else None,
        sell_per_kwh=round(priced.sell_per_kwh, 5) if priced else None,
        estimated=priced is not None and priced.estimated,
    )


def feed_views(supply: Supply) -> list[FeedView]:
    return [
        FeedView(
            kind=kind,
            source=feed.source,
            fault=record.fault,
            answered=None if record.answered_s is None else utc(round(record.answered_s)),
        )
        for kind, feed, record in supply.records()
    ]
