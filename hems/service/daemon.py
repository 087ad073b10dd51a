"""The running controller: ties the cycle, devices, store, jobs and MQTT together."""

import asyncio
import logging
import sqlite3
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from contextlib import asynccontextmanager
from typing import Any

from hems.api.commands import Commands
from hems.api.events import event_document, parse_request, with_request
from hems.api.mqtt import MqttApi
from hems.api.plan_view import PlanView
from hems.api.view import SiteView, StateView
from hems.control.decide import after_absence
from hems.devices.driver import Context
from hems.devices.equipment import Equipment
from hems.devices.ledger import Ledger
from hems.devices.registry import Binding
from hems.errors import InputError
from hems.model.series import DAY_S
from hems.model.settings import Settings
from hems.service.adviser import Adviser
from hems.service.books import Books
from hems.service.cycle import Cycle, Decision
from hems.service.events import Responder
from hems.service.jobs import Job, run_jobs
from hems.service.journal import Faults
from hems.service.memory import Memory
from hems.service.report import feed_views, outlook_view, part_views
from hems.service.tasks import running
from hems.site.schema import Site
from hems.store.database import Database
from hems.store.history import MINUTE_S

log = logging.getLogger(__name__)

_STALLED_AFTER_CYCLES = 5


class Daemon:
    def __init__(
        self,
        site: Site,
        bindings: Sequence[Binding],
        context: Context,
        database: Database,
        watch_only: bool = False,
    ) -> None:
        self.site = site
        self._context, self.clock, self.database = context, context.clock, database
        self._watch_only = watch_only or site.control.watch_only
        self._memory, self._commands = Memory(site, database, self.clock), Commands(site)
        context.ledger = Ledger(self.clock, database)
        self.equipment = Equipment(site, bindings, context, self._watch_only)
        self.cycle = Cycle(site, self.equipment, self.clock, self._memory.settings(), self._memory.state())
        self.adviser = Adviser(site, self.cycle, context, database, self._publish)
        self.records = Books(site, database, self.clock, self.adviser.supply)
        self.history = self.records.history
        self.cycle.listeners += [self.records.record, self._after_cycle, self.adviser.watch]
        self._mqtt = None if context.bus is None else MqttApi(self, context.bus)
        self._changing_settings = asyncio.Lock()
        self._saved_settings = self.cycle.settings
        self._saving = Job("save", MINUTE_S, self._save)
        self._responder = Responder(site, self.cycle, self.adviser, self.history, self.clock, self._change)
        self._publish("dr", self.events())
        self.jobs = [
            self._saving,
            Job("events", MINUTE_S, self._responder.review),
            *self.adviser.jobs,
            Job("prune", DAY_S, lambda: self.clock.offload(self.history.prune)),
        ]

    @asynccontextmanager
    async def started(self) -> AsyncIterator["Daemon"]:
        """On leaving, the devices are released while the broker is still connected."""
        bus = self._context.bus
        work = [
            self.cycle.run(),
            run_jobs(self.jobs, self.clock),
            *(one.run() for one in self.equipment.all),
        ]
        self.records.journal.add("site", "daemon", "start", "hems started")
        if self._watch_only and self._context.ledger.unrestored():
            log.warning("Devices still hold settings from an earlier run. `hems release` restores yours.")
        async with self._context.closing(), running([bus.run()] if bus else []):
            try:
                async with running([*work, *([self._mqtt.run()] if self._mqtt else [])]):
                    yield self
            finally:
                await self._hand_back()

    @property
    def broker_connected(self) -> bool | None:
        return None if self._context.bus is None else self._context.bus.connected

    def is_cycling(self) -> bool:
        finished_s, longest_s = self.cycle.finished_s, _STALLED_AFTER_CYCLES * self.site.control.cycle_s
        return finished_s is not None and self.clock.monotonic() - finished_s <= longest_s

    def settings_in_force(self) -> Mapping[str, Mapping[str, str]]:
        return self._commands.in_force(self.cycle.settings, self.clock.now())

    def plan(self) -> PlanView:
        return self.adviser.plan

    def forecast(self) -> Mapping[str, Any] | None:
        return self.adviser.forecast

    def view(self) -> StateView | None:
        if (decision := self.cycle.latest) is None:
            return None
        settings, plan, books = self.settings_in_force(), self.cycle.plan, self.records
        site = SiteView(
            id=self.site.site.id,
            timezone=self.site.site.timezone,
            cycles=self.cycle.count,
            watch_only=self._watch_only,
            broker_connected=self.broker_connected,
            load_w=None if books.load_w is None else round(books.load_w),
            peak_w=round(decision.state.peak.peak_w),
            settings=settings["site"],
            plan=outlook_view(self.site, self.plan(), plan.at(decision.snapshot.time) if plan else None),
            feeds=feed_views(self.adviser.supply),
            cycling=self.is_cycling(),
            simulated=self.site.site.simulated,
            faults=self._own_faults(),
            energy=books.counters.of("site"),
            has_forecast=self.forecast() is not None,
            has_flexibility=self.flexibility() is not None,
            plans=self.adviser.plan_count,
        )
        parts = part_views(
            self.site, self.cycle, decision, self.equipment, books, settings, self.clock.monotonic()
        )
        return StateView(time=decision.snapshot.time, site=site, parts=parts)

    async def command(self, asset: str, setting: str, payload: bytes) -> None:
        def apply(settings: Settings) -> Settings:
            return self._commands.apply(settings, asset, setting, payload, self.clock.now())

        if await self._change(apply, f"{asset}/{setting}"):
            value = self.settings_in_force()[asset][setting]
            log.info("%s/%s is now %s", asset, setting, value)
            self.records.journal.add(asset, "command", setting, f"{setting} was set to {value}")

    async def request(self, payload: bytes) -> Mapping[str, Any]:
        asked = parse_request(payload)
        await self._change(lambda settings: with_request(settings, asked, self.clock.now()))
        await self._responder.review()
        return next(event for event in self.events() if event["id"] == asked.id)

    def events(self) -> list[dict[str, Any]]:
        return [event_document(event) for event in self.cycle.settings.events]

    def flexibility(self) -> Mapping[str, Any] | None:
        return self.adviser.flexibility

    async def _change(self, apply: Callable[[Settings], Settings], place: str = "dr") -> bool:
        """Returns whether anything changed, once that is on disk."""
        async with self._changing_settings:
            if (changed := apply(self.cycle.settings)) == self.cycle.settings:
                return False
            try:
                await self._memory.save_settings(changed)
                self._saved_settings = changed
            except sqlite3.Error as error:
                # The operator's cap binds whether or not it can be stored.
                if changed.operator_limit_w == self.cycle.settings.operator_limit_w:
                    raise InputError(f"{place}: cannot be stored: {error}. Check the disk.") from error
            self.cycle.settings = changed
        self._publish("dr", self.events())
        return True

    def _own_faults(self) -> dict[str, str]:
        return {job.name: job.fault for job in self.jobs if job.fault}

    def _faults(self) -> Faults:
        faults = {("site", source): fault for source, fault in self._own_faults().items()}
        for kind, feed, record in self.adviser.supply.records():
            faults |= {("site", f"{kind} ({feed.source})"): record.fault} if record.fault else {}
        for part, supervisors in self.equipment.supervisors.items():
            faults |= {(part, one.name): one.fault for one in supervisors if one.fault and one.fault_logged}
        return faults

    def _after_cycle(self, decision: Decision) -> None:
        self.records.journal.note_faults(self._faults())
        for unplugged in decision.before.sessions.keys() - decision.state.sessions.keys():
            self.cycle.settings = self.cycle.settings.wishing(
                unplugged, override_until=None, due=None, soc_pct=None, soc_told=None
            )
        before = decision.before.loads
        if any(name in before and load.on != before[name].on for name, load in decision.state.loads.items()):
            self._saving.trigger()
        if self._mqtt is not None:
            self._mqtt.publish_state()

    async def _save(self) -> None:
        async with self._changing_settings:
            if (settings := self.cycle.settings) != self._saved_settings:
                await self._memory.save_settings(settings)
                self._saved_settings = settings
        await self.records.save()
        # What a watching controller decided never happened, so the next start must not go on from it.
        state = after_absence(self.site, self.cycle.state) if self._watch_only else self.cycle.state
        await self._memory.save_state(state)

    def _publish(self, name: str, document: Any) -> None:
        if self._mqtt is not None:
            self._mqtt.publish_document(name, document)

    async def _hand_back(self) -> None:
        for name, fault in (await self.equipment.release()).items():
            if fault is not None:
                log.warning("%s was not handed back: %s. `hems release` tries again.", name, fault)
        self.cycle.state = after_absence(self.site, self.cycle.state)
        self.records.journal.add("site", "daemon", "stop", "hems stopped")
        try:
            await self._save()
        except sqlite3.Error as error:
            log.error("The state could not be saved: %s", error)
