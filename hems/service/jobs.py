"""The table of periodic jobs, and what drives it."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, field
from datetime import UTC

from hems.clock import Clock, RealClock

log = logging.getLogger(__name__)


@dataclass
class Job:
    """Runs at start, then every `period_s`. A failure is logged once, and the next run tries again."""

    name: str
    period_s: float
    function: Callable[[], Awaitable[None]]
    fault: str | None = None
    _due: asyncio.Event = field(default_factory=asyncio.Event)

    def trigger(self) -> None:
        """Runs it soon. Triggers during a run make one more run."""
        self._due.set()

    async def work(self) -> None:
        while True:
            try:
                await self.function()
            except Exception as error:
                if repr(error) != self.fault:
                    log.exception("The job '%s' failed. Control goes on.", self.name)
                self.fault = repr(error)
            else:
                self.fault = None
            await self._due.wait()
            self._due.clear()


async def run_jobs(jobs: Sequence[Job], clock: Clock) -> None:
    async with asyncio.TaskGroup() as tasks:
        for job in jobs:
            tasks.create_task(job.work(), name=job.name)
        if isinstance(clock, RealClock):
            await _schedule_in_real_time(jobs)
        else:
            for job in jobs:
                tasks.create_task(_trigger_periodically(job, clock))


async def _trigger_periodically(job: Job, clock: Clock) -> None:
    while True:
        await clock.sleep(job.period_s - clock.now().timestamp() % job.period_s + 1e-3)
        job.trigger()


async def _schedule_in_real_time(jobs: Sequence[Job]) -> None:
    from apscheduler.schedulers.asyncio import AsyncIOScheduler

    async def trigger(job: Job) -> None:
        job.trigger()

    logging.getLogger("apscheduler").setLevel(logging.WARNING)
    # With a misfire limit, a short stall would drop a run.
    scheduler = AsyncIOScheduler(timezone=UTC, job_defaults={"misfire_grace_time": None, "coalesce": True})
    for job in jobs:
        # Counting from midnight puts the runs on the hour and the quarter.
        scheduler.add_job(trigger, "interval", [job], seconds=job.period_s, start_date="2000-01-01 00:00:00")
    scheduler.start()
    try:
        await asyncio.Event().wait()
    finally:
        scheduler.shutdown(wait=False)
