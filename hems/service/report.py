"""Builds the state view from the latest decision."""

from collections.abc import Mapping, Sequence

from hems.api.view import DeviceView, PartView, ReasonView, SetPointView
from hems.devices.supervisor import Supervisor
from hems.service.cycle import Decision
from hems.site.base import Asset
from hems.site.electric import Grid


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
