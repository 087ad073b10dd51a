"""Carries the times that were noted under an unset clock over to the true one."""

from dataclasses import replace
from datetime import datetime, timedelta

from hems.clock import is_set
from hems.control.state import ControlState
from hems.model.settings import Settings


def after_setting(settings: Settings, state: ControlState, step: timedelta) -> tuple[Settings, ControlState]:
    """Otherwise a boost would end at once, and a car would be decades past its departure."""

    def moved(time: datetime) -> datetime:
        return time if is_set(time) else time + step

    for name, wishes in settings.assets.items():
        times = {key: getattr(wishes, key) for key in ("override_until", "due", "soc_told")}
        settings = settings.wishing(name, **{key: time and moved(time) for key, time in times.items()})
    sessions = {
        name: replace(
            one, since=moved(one.since), soc_told=one.soc_told and moved(one.soc_told), critical=False
        )
        for name, one in state.sessions.items()
    }
    runs = {
        name: replace(one, earliest=moved(one.earliest), due=moved(one.due))
        for name, one in state.runs.items()
    }
    return settings, replace(state, sessions=sessions, runs=runs)
