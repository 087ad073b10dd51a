"""All that is written down of what happened: history, counters, charging sessions and the journal."""

from datetime import date

from hems.api.charge_view import ChargeView
from hems.api.history_view import HistoryView, NoteView, Period
from hems.clock import Clock
from hems.feeds.supply import Supply
from hems.service.charge_log import ChargeLog
from hems.service.counters import Counters
from hems.service.cycle import Decision
from hems.service.journal import Journal
from hems.service.prices import PriceNow
from hems.service.recorder import LOAD, Recorder, site_values
from hems.service.statement import Statement
from hems.site.schema import Site
from hems.store.database import Database
from hems.store.history import History

_MOST_NOTES_SHOWN = 2000


class Books:
    def __init__(self, site: Site, database: Database, clock: Clock, supply: Supply) -> None:
        self._site, self._clock = site, clock
        self._recorder, self._price = Recorder(), PriceNow(site, supply)
        self.history, self.journal = History(database), Journal(database, clock)
        self.charge_log, self.counters = ChargeLog(site, database), Counters(site, database, clock)
        self.load_w: float | None = None

    def record(self, decision: Decision) -> None:
        snapshot = decision.snapshot
        derived = site_values(self._site, snapshot, decision.setpoints)
        self.load_w = derived[LOAD]
        self._recorder.record(snapshot, derived)
        self.counters.record(snapshot, derived)
        self.charge_log.record(decision, self._price.at(snapshot.time.timestamp()))
        self.journal.note(decision)

    async def save(self) -> None:
        await self._clock.offload(self.history.add, self._recorder.drain())
        await self._clock.offload(self.charge_log.save, charges := self.charge_log.unsaved())
        self.charge_log.saved(charges)
        await self.counters.save()
        await self.journal.save()

    async def charges(self) -> list[ChargeView]:
        return [ChargeView.of(one) for one in await self._clock.offload(self.charge_log.stored)]

    async def statement(self, period: Period, day: date | None) -> HistoryView:
        def work() -> HistoryView:
            statement = self._statement(period, day)
            return statement.view(self.charge_log.stored(statement.start_s, statement.end_s))

        return await self._clock.offload(work)

    async def export(self, period: Period, day: date | None) -> str:
        return await self._clock.offload(lambda: self._statement(period, day).csv())

    async def notes(self, hours: float) -> list[NoteView]:
        start_s = self._clock.now().timestamp() - 3600 * hours
        return [NoteView.of(one) for one in await self.journal.since(start_s, _MOST_NOTES_SHOWN)]

    def _statement(self, period: Period, day: date | None) -> Statement:
        now = self._clock.now().astimezone(self._site.zone)
        return Statement(self._site, self.history, period, day or now.date(), now.timestamp())
