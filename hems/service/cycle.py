"""The cycle: freeze the readings, decide, hand out the set-points. It waits for nothing."""

import logging
from collections.abc import Callable
from dataclasses import dataclass

from hems.clock import Clock
from hems.control.compressor import with_power_attributed
from hems.control.decide import decide
from hems.control.state import ControlState
from hems.devices.equipment import Equipment
from hems.model.plan import Plan
from hems.model.setpoint import SetPoints
from hems.model.settings import Settings
from hems.model.snapshot import Snapshot
from hems.site.schema import Site

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Decision:
    snapshot: Snapshot
    setpoints: SetPoints
    before: ControlState
    state: ControlState


class Cycle:
    def __init__(
        self, site: Site, equipment: Equipment, clock: Clock, settings: Settings, state: ControlState
    ) -> None:
        self._site, self._equipment, self._clock = site, equipment, clock
        self.settings, self.state = settings, state
        self.plan: Plan | None = None
        self.count = 0
        self.latest: Decision | None = None
        self.finished_s: float | None = None
        self.listeners: list[Callable[[Decision], None]] = []
        self._fault: str | None = None

    async def run(self) -> None:
        cycle_s = self._site.control.cycle_s
        await self._first_readings(cycle_s)
        due_s = self._clock.monotonic()
        while True:
            try:
                self._step()
                self._fault = None
            except Exception as error:
                # While this lasts the set-points expire, and the devices return to their own control.
                if repr(error) != self._fault:
                    log.exception("A cycle failed")
                self._fault = repr(error)
            due_s = max(due_s + cycle_s, self._clock.monotonic() + cycle_s / 4)
            await self._clock.sleep(due_s - self._clock.monotonic())

    async def _first_readings(self, at_most_s: float) -> None:
        """Deciding on no readings at all would release every device for one cycle."""
        deadline_s = self._clock.monotonic() + at_most_s
        while self._clock.monotonic() < deadline_s and any(
            one.read_at_s is None for one in self._equipment.all
        ):
            await self._clock.sleep(at_most_s / 20)

    def _step(self) -> None:
        now_s = self._clock.monotonic()
        elapsed_s = 0.0 if self.finished_s is None else now_s - self.finished_s
        snapshot = Snapshot(
            self._clock.now(), self._equipment.readings(), elapsed_s, self._site.control.cycle_s
        )
        snapshot = with_power_attributed(self._site, snapshot, self.state)
        setpoints, state = decide(self._site, snapshot, self.plan, self.settings, self.state)
        self._equipment.apply(setpoints)
        self.latest = Decision(snapshot, setpoints, self.state, state)
        self.state, self.finished_s = state, now_s
        self.count += 1
        for listener in self.listeners:
            listener(self.latest)
