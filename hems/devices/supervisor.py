"""One task for each device: polls it, writes to it, and keeps its faults to itself."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from math import inf
from typing import Any

from hems.clock import Clock
from hems.devices.driver import Actuator, DeviceError, Driver, Sample
from hems.model.setpoint import SetPoint

log = logging.getLogger(__name__)

SETPOINT_LIFE_S = 30.0  # a cycle that has hung must not keep the device's watchdog fed
_FRESH_FOR_S = 10.0
_FRESH_FOR_POLLS = 3
_QUIET_START_S = 5.0  # connections are still being made
_LONGEST_CALL_S = 60.0
_UNKNOWN, _RELEASED = object(), object()


class Supervisor:
    def __init__(
        self,
        name: str,
        driver: Driver,
        clock: Clock,
        poll_s: float,
        controlled: bool,
        source: str | None = None,
    ) -> None:
        self.name, self._source = name, source
        self.commands_sent = 0
        self.read_at_s: float | None = None
        self._driver, self._clock, self._poll_s = driver, clock, poll_s
        self._actuator: Actuator[Any] | None = driver if controlled and isinstance(driver, Actuator) else None
        self._samples: dict[str, Sample] = {}
        self._faults: dict[str, str] = {}
        self._fault_logged = False
        self._started_s = clock.monotonic()
        self._setpoint: SetPoint | None = None
        self._setpoint_at_s = -inf
        self._sent: object = _UNKNOWN
        self._sent_at_s = -inf
        self._wake = asyncio.Event()

    @property
    def fault(self) -> str | None:
        return next(iter(self._faults.values()), None)

    def values(self) -> dict[str, float]:
        """Only what is fresh."""
        now_s, usual_s = self._clock.monotonic(), max(_FRESH_FOR_S, _FRESH_FOR_POLLS * self._poll_s)
        return {
            point: sample.value
            for point, sample in self._samples.items()
            if sample.value is not None and now_s - sample.at_s <= (sample.max_age_s or usual_s)
        }

    def offer(self, setpoint: SetPoint) -> None:
        """Returns at once; the device's own task does the writing."""
        if self._actuator is not None:
            self._setpoint = setpoint.others[self._source] if self._source else setpoint
            self._setpoint_at_s = self._clock.monotonic()
            self._wake.set()

    async def run(self) -> None:
        poll_due_s = self._clock.monotonic()
        while True:
            if self._actuator is not None and self._setpoint is not None:
                await self._attempt("write", self._write)
            if self._clock.monotonic() >= poll_due_s:
                await self._attempt("read", self._read)
                poll_due_s = max(poll_due_s + self._poll_s, self._clock.monotonic() + self._poll_s / 4)
            await self._clock.wait(self._wake, poll_due_s - self._clock.monotonic())

    async def release(self) -> None:
        """Call it after `run` has been cancelled."""
        if self._actuator is not None and self._sent is not _RELEASED:
            await self._attempt("write", self._actuator.release)

    async def _read(self) -> None:
        self._samples.update(await self._driver.read())
        self.read_at_s = self._clock.monotonic()

    async def _write(self) -> None:
        actuator, setpoint, now_s = self._actuator, self._setpoint, self._clock.monotonic()
        if actuator is None or setpoint is None:
            return
        let_go = setpoint.released or now_s - self._setpoint_at_s > SETPOINT_LIFE_S
        command = _RELEASED if let_go else actuator.command_for(setpoint)
        if command == self._sent and (let_go or now_s - self._sent_at_s < actuator.refresh_s):
            return
        self._sent = _UNKNOWN
        await (actuator.release() if let_go else actuator.send(command))
        self._sent, self._sent_at_s = command, now_s
        self.commands_sent += 1

    async def _attempt(self, action: str, call: Callable[[], Awaitable[None]]) -> None:
        crash: Exception | None = None
        try:
            with self._clock.hold():
                async with asyncio.timeout(_LONGEST_CALL_S):
                    await call()
        except DeviceError as error:
            self._faults[action] = str(error)
        except Exception as error:
            self._faults[action], crash = f"the driver failed: {error!r}", error
        else:
            # A device that was away may have restarted and lost its command.
            if self._faults.pop(action, None) and action == "read":
                self._sent = _UNKNOWN
        self._log_change(crash)

    def _log_change(self, crash: Exception | None) -> None:
        starting = self._clock.monotonic() - self._started_s < _QUIET_START_S
        if self.fault and not self._fault_logged and (crash or not starting):
            log.warning("%s: %s", self.name, self.fault, exc_info=crash)
            self._fault_logged = True
        elif self._fault_logged and not self.fault:
            log.info("%s: working again", self.name)
            self._fault_logged = False
