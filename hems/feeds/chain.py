"""The sources of one kind of series: when each is asked, in which order, and how long a failure rests it."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from urllib.parse import quote, quote_plus
from zlib import crc32

import numpy as np

from hems.feeds.quarters import Columns
from hems.feeds.service import MARKET_ZONE, PRICE, Ask
from hems.feeds.sources import Source
from hems.feeds.web import FeedError
from hems.model.calendar import prices_known_until_s
from hems.model.series import DAY_S, HOUR_S, QUARTER_S, Series, floor_to
from hems.site.feeds import Feed, Kind
from hems.site.schema import Site

log = logging.getLogger(__name__)

# The columns of each kind, with their plausible ranges.
COLUMNS: Mapping[Kind, Mapping[str, tuple[float, float]]] = {
    "prices": {PRICE: (-1e7, 1e7)},
    "weather": {
        "outdoor_c": (-70, 60),
        "ghi_w_m2": (0, 1500),
        "wind_m_s": (0, 100),
        "humidity_pct": (0, 100),
    },
    "pv": {"pv_w": (0, 1e7)},
}
KEPT_DAYS: Mapping[Kind, int] = {"prices": 15, "weather": 182, "pv": 62}
DAYS_AHEAD = 5
_FIRST_RETRY_S = 120
_MOST_SPREAD_S = 300  # so that all installations do not ask in the same second
_MOST_FAULT_CHARACTERS = 240


@dataclass
class Record:
    """What a source has done lately. It is stored, so that a restart loop cannot break a quota."""

    calls_s: list[float] = field(default_factory=list)
    next_s: float = 0.0
    answered_s: float | None = None
    enough: bool = False  # its last answer made the later sources needless
    failures: int = 0
    fault: str | None = None


@dataclass(frozen=True)
class Link:
    name: str
    feed: Feed
    source: Source


class Chain:
    def __init__(self, kind: Kind, site: Site, links: Sequence[Link], records: dict[str, Record]) -> None:
        self.kind, self.links = kind, links
        self._site, self._records = site, records
        self._answers: dict[str, Columns] = {}
        self._spread_s = crc32(site.site.model_dump_json().encode()) % _MOST_SPREAD_S

    def record(self, link: Link) -> Record:
        return self._records.setdefault(link.name, Record())

    async def news(self, held: Columns, now_s: float) -> Columns:
        """What the sources have beyond what is `held`. An earlier source's values win."""
        found: dict[str, Series] = {}
        preferred: dict[str, Series] = {}
        for link in self.links:
            record, pushed = self.record(link), link.source.has_news()
            # A rest of over a day means that the clock went back.
            rested = not now_s < record.next_s <= now_s + DAY_S
            if pushed or (rested and not (self.kind == "prices" and self._suffices(held, now_s))):
                answer = await self._read(link, record, now_s)
                found |= {name: preferred.get(name, Series.empty()).over(new) for name, new in answer.items()}
                self._answers[link.name] = answer or self._answers.get(link.name, {})
                if record.enough:
                    break
            elif record.enough and self._suffices(held, now_s):
                break
            # A price stays true after its source fails; a forecast does not.
            if self.kind == "prices" or record.fault is None:
                own = self._answers.get(link.name, {})
                preferred |= {
                    name: preferred.get(name, Series.empty()).over(one) for name, one in own.items()
                }
        return found

    async def _read(self, link: Link, record: Record, now_s: float) -> Columns:
        ask = Ask(self._site, link.feed, now_s)
        record.calls_s = [call_s for call_s in record.calls_s if 0 <= now_s - call_s < HOUR_S]
        try:
            answer = self._cleaned(await link.source.read(ask, record.calls_s), now_s)
        except FeedError as error:
            self._note_failure(link, record, error, ask)
            return {}
        if record.fault is not None:
            log.info("The %s feed %s answers again", self.kind, link.feed.source)
        record.failures, record.fault, record.answered_s = 0, None, now_s
        record.enough = self._suffices(answer, now_s)
        record.next_s = now_s + (HOUR_S if record.enough and self.kind != "prices" else QUARTER_S)
        return answer

    def _note_failure(self, link: Link, record: Record, error: FeedError, ask: Ask) -> None:
        fault = " ".join(str(error).split())
        for spelling in (ask.key, quote(ask.key, safe=""), quote_plus(ask.key)) if ask.key else ():
            fault = fault.replace(spelling, "***")  # a service may echo it
        fault = fault[:_MOST_FAULT_CHARACTERS]
        if record.fault is None:
            log.warning("The %s feed %s fails: %s. Control goes on.", self.kind, link.feed.source, fault)
        back_off_s = min(_FIRST_RETRY_S * 2 ** min(record.failures, 10), HOUR_S)
        record.next_s = min(max(ask.now_s + back_off_s, error.retry_at_s or 0.0), ask.now_s + DAY_S)
        record.failures, record.fault, record.enough = record.failures + 1, fault, False

    def _cleaned(self, answer: Columns, now_s: float) -> Columns:
        if answer and not answer.keys() & COLUMNS[self.kind]:
            wanted = (
                "a price column like price_eur_mwh"
                if self.kind == "prices"
                else " or ".join(COLUMNS[self.kind])
            )
            raise FeedError(f"it has no {self.kind} values. Give it {wanted}")
        days, cleaned = KEPT_DAYS[self.kind], {}
        start_s, count = floor_to(now_s, QUARTER_S) - days * DAY_S, (days + DAYS_AHEAD) * DAY_S // QUARTER_S
        for name, (low, high) in COLUMNS[self.kind].items():
            values = answer.get(name, Series.empty()).on_grid(start_s, QUARTER_S, count).values
            series = Series(start_s, QUARTER_S, np.where((low <= values) & (values <= high), values, np.nan))
            if len(series := series.trimmed()):
                cleaned[name] = series
        return cleaned

    def _suffices(self, columns: Columns, now_s: float) -> bool:
        """Prices as far as they should be published, or a forecast for the coming hours."""
        start_s = floor_to(now_s, QUARTER_S)
        if self.kind != "prices":
            return any(series.trimmed().end_s > start_s + 12 * HOUR_S for series in columns.values())
        known_s = prices_known_until_s(now_s - self._spread_s, MARKET_ZONE)
        # A supplier east of the market's zone ends its day an hour early.
        end_s = max(known_s - HOUR_S, start_s + QUARTER_S)
        prices = columns.get(PRICE, Series.empty()).on_grid(
            start_s, QUARTER_S, (end_s - start_s) // QUARTER_S
        )
        return not np.isnan(prices.values).any()
