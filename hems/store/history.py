"""Means of every reading, by the minute and by the quarter hour."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from hems.model.series import DAY_S, QUARTER_S, Series, floor_to
from hems.store.database import Database

MINUTE_S = 60
KEPT_S = {MINUTE_S: 14 * DAY_S, QUARTER_S: 3 * 366 * DAY_S}

_ADD = """
    INSERT INTO history VALUES (?, ?, (SELECT id FROM series WHERE name = ?), ?, ?)
    ON CONFLICT DO UPDATE SET integral = integral + excluded.integral, seconds = seconds + excluded.seconds
"""
_PUT = "INSERT OR {} INTO history VALUES (?, ?, (SELECT id FROM series WHERE name = ?), ?, ?)"
_MEANS = """
    SELECT (start_s - :start) / :step, sum(integral) / sum(seconds) FROM history
    WHERE step_s = :stored AND start_s >= :start AND start_s < :end
      AND series = (SELECT id FROM series WHERE name = :name)
    GROUP BY 1
"""
_NEWEST_EXPIRED = "SELECT DISTINCT start_s FROM history WHERE step_s = ? ORDER BY 1 DESC LIMIT 1 OFFSET ?"


@dataclass(frozen=True, slots=True)
class Entry:
    """What one series did during one minute."""

    name: str
    start_s: int
    integral: float  # value × seconds
    seconds: float


class History:
    def __init__(self, database: Database) -> None:
        self._database = database

    def add(self, entries: Iterable[Entry]) -> None:
        rows = [
            (step_s, floor_to(entry.start_s, step_s), entry.name, entry.integral, entry.seconds)
            for entry in entries
            for step_s in KEPT_S
        ]
        with self._database.transaction() as connection:
            connection.executemany(
                "INSERT OR IGNORE INTO series (name) VALUES (?)", {(row[2],) for row in rows}
            )
            connection.executemany(_ADD, rows)

    def put(self, name: str, series: Series, overwrite: bool = True) -> None:
        """Stores quarter-hour values that were not measured here, such as prices."""
        pairs = zip(series.times_s.tolist(), (series.values * QUARTER_S).tolist(), strict=True)
        rows = [(QUARTER_S, time_s, name, total, QUARTER_S) for time_s, total in pairs if not np.isnan(total)]
        with self._database.transaction() as connection:
            connection.execute("INSERT OR IGNORE INTO series (name) VALUES (?)", (name,))
            connection.executemany(_PUT.format("REPLACE" if overwrite else "IGNORE"), rows)

    def series(self, name: str, start_s: int, step_s: int, count: int) -> Series:
        """A slot with no reading is a gap. Steps are whole minutes."""
        stored_s = QUARTER_S if step_s % QUARTER_S == 0 and start_s % QUARTER_S == 0 else MINUTE_S
        query = {
            "name": name,
            "start": start_s,
            "end": start_s + step_s * count,
            "step": step_s,
            "stored": stored_s,
        }
        values = np.full(count, np.nan)
        with self._database.transaction() as connection:
            for index, mean in connection.execute(_MEANS, query):
                values[index] = mean
        return Series(start_s, step_s, values)

    def names(self) -> list[str]:
        with self._database.transaction() as connection:
            return [name for (name,) in connection.execute("SELECT name FROM series ORDER BY name")]

    def prune(self) -> None:
        """Keeps so many slots that hold data. It asks no clock, so a wrong date cannot wipe the history."""
        with self._database.transaction() as connection:
            for step_s, kept_s in KEPT_S.items():
                # Not a subquery: SQLite 3.40 gives a row there even when the offset is past the end.
                expired = connection.execute(_NEWEST_EXPIRED, (step_s, kept_s // step_s)).fetchone()
                if expired is not None:
                    connection.execute(
                        "DELETE FROM history WHERE step_s = ? AND start_s <= ?", (step_s, *expired)
                    )
