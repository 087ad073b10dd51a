"""Energy counters that only rise, summed from each cycle's powers."""

from collections.abc import Mapping

from pydantic import TypeAdapter

from hems.forecast.heat import HEATER
from hems.model.snapshot import Snapshot
from hems.service.recorder import LOAD, counted_s
from hems.site.schema import Site
from hems.store.database import Batch, Database
from hems.store.kept import Kept

# The counters of each kind, with the sign of the power that they count.
_BY_KIND: Mapping[str, Mapping[str, int]] = {
    "grid": {"import_kwh": 1, "export_kwh": -1},
    "pv": {"yield_kwh": 1},
    "battery": {"charge_kwh": 1, "discharge_kwh": -1},
}
_OF_LOADS = {"used_kwh": 1}
_TOTALS = TypeAdapter(dict[str, dict[str, float]])


class Counters:
    def __init__(self, site: Site, database: Database) -> None:
        self._kept = Kept(database, "counters", _TOTALS)
        self._signs = {"site": _OF_LOADS} | {
            one.name: _BY_KIND.get(one.kind, _OF_LOADS) for one in site.parts
        }
        self._stored = self._kept.load() or {}
        self._running = _copied(self._stored)

    def of(self, part: str) -> dict[str, float | None]:
        """Only what is on disk, so that a crash cannot make one fall. None until it has had a reading."""
        stored = self._stored.get(part, {})
        return {name: round(stored[name], 3) if name in stored else None for name in self._signs[part]}

    def record(self, snapshot: Snapshot, derived: Mapping[str, float | None]) -> None:
        hours = counted_s(snapshot) / 3600
        powers_w = {name: reading.values()["power_w"] for name, reading in snapshot.readings.items()}
        for part, power_w in powers_w.items():
            # A load without a meter is taken at its set-point, as in the history.
            if power_w is None and (assumed_w := derived.get(f"{part}.{HEATER}")) is not None:
                powers_w[part] = abs(assumed_w)
        for part, power_w in (powers_w | {"site": derived[LOAD]}).items():
            if power_w is not None:
                totals = self._running.setdefault(part, {})
                for name, sign in self._signs[part].items():
                    totals[name] = totals.get(name, 0.0) + max(sign * power_w, 0.0) / 1000 * hours

    def batch(self) -> Batch:
        totals = _copied(self._running)
        return Batch(lambda: self._kept.save(totals), lambda: setattr(self, "_stored", totals))


def _copied(totals: Mapping[str, Mapping[str, float]]) -> dict[str, dict[str, float]]:
    return {part: dict(counters) for part, counters in totals.items()}
