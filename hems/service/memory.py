"""Settings and controller state, kept across restarts."""

import logging
import sqlite3
from dataclasses import dataclass
from datetime import datetime
from typing import TypeVar

from pydantic import TypeAdapter, ValidationError

from hems.clock import Clock
from hems.control.decide import after_absence
from hems.control.state import ControlState
from hems.model.settings import Settings
from hems.site.schema import Site
from hems.store.database import Database

log = logging.getLogger(__name__)

T = TypeVar("T")

# State is saved each minute, and the devices' watchdogs outlast the rest.
_SHORT_ABSENCE_S = 120.0


@dataclass(frozen=True)
class _Saved:
    time: datetime
    state: ControlState


_SETTINGS, _SAVED = TypeAdapter(Settings), TypeAdapter(_Saved)


class Memory:
    def __init__(self, site: Site, database: Database, clock: Clock) -> None:
        self._site, self._database, self._clock = site, database, clock

    def settings(self) -> Settings:
        """A mode is dropped if its name now belongs to another kind of asset."""
        settings = self._read("settings", _SETTINGS) or Settings()
        for asset in self._site.assets:
            if settings.of(asset.name).mode not in (None, *asset.modes()):
                settings = settings.wishing(asset.name, mode=None)
        return settings

    def state(self) -> ControlState:
        """Delays go on where they stopped: time away does not shorten a lock-out."""
        saved = self._read("state", _SAVED)
        if saved is None:
            return ControlState()
        absent_s = (self._clock.now() - saved.time).total_seconds()
        return saved.state if 0 <= absent_s <= _SHORT_ABSENCE_S else after_absence(self._site, saved.state)

    async def save_settings(self, settings: Settings) -> None:
        await self._clock.offload(self._database.write, {"settings": _SETTINGS.dump_json(settings).decode()})

    async def save_state(self, state: ControlState) -> None:
        saved = _SAVED.dump_json(_Saved(self._clock.now(), state)).decode()
        await self._clock.offload(self._database.write, {"state": saved})

    def _read(self, name: str, adapter: TypeAdapter[T]) -> T | None:
        try:
            body = self._database.read(name)
            return None if body is None else adapter.validate_json(body)
        except (ValidationError, sqlite3.Error) as error:
            log.error("The stored %s cannot be read, so the defaults apply: %s", name, error)
            return None
