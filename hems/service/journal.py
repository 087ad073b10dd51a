"""Logs what an owner would want to look up later: switches and alarms, each once."""

import logging

from hems.model.setpoint import SetPoints
from hems.service.cycle import Decision

log = logging.getLogger(__name__)


class Journal:
    def __init__(self) -> None:
        self._previous: SetPoints = {}

    def note(self, decision: Decision) -> None:
        for name, setpoint in decision.setpoints.items():
            before = self._previous.get(name)
            switched = name in decision.state.loads and before is not None and before.on != setpoint.on
            if before is None or switched or before.released != setpoint.released:
                log.info("%s: %s", name, setpoint.reason.text)
            if setpoint.alarm and (
                before is None or before.alarm is None or before.alarm.code != setpoint.alarm.code
            ):
                log.warning("%s: %s", name, setpoint.alarm.text)
        self._previous = decision.setpoints
