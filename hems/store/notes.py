"""The journal: decisions, commands and faults, as they happened."""

import sqlite3
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from typing import Literal

MOST_NOTES = 20_000

Kind = Literal["decision", "command", "alarm", "fault", "recovery", "daemon"]


@dataclass(frozen=True, slots=True)
class Note:
    time_s: int
    part: str
    kind: Kind
    code: str
    text: str
    on: bool | None = None  # for a decision: whether the asset runs


def save_notes(connection: sqlite3.Connection, notes: Sequence[Note]) -> None:
    connection.executemany("INSERT INTO notes VALUES (NULL, ?, ?, ?, ?, ?, ?)", map(astuple, notes))
    if notes:
        connection.execute("DELETE FROM notes WHERE id <= (SELECT max(id) FROM notes) - ?", (MOST_NOTES,))


def read_notes(connection: sqlite3.Connection, start_s: float, most: int) -> list[Note]:
    """The latest since then, led by each part's decision that was then in force. The oldest first."""
    columns = "time_s, part, kind, code, text, running"
    earlier = connection.execute(
        f"SELECT {columns}, max(id) FROM notes WHERE time_s < ? AND kind IN ('decision', 'daemon') "
        "GROUP BY part ORDER BY max(id)",
        (start_s,),
    ).fetchall()
    later = connection.execute(
        f"SELECT {columns} FROM notes WHERE time_s >= ? ORDER BY id DESC LIMIT ?", (start_s, most)
    ).fetchall()
    return [
        Note(time_s, part, kind, code, text, None if on is None else bool(on))
        for time_s, part, kind, code, text, on, *_ in (*earlier, *reversed(later))
    ]
