"""Keeps what can be kept of a damaged file."""

import json
import sqlite3
from collections.abc import Mapping
from contextlib import closing, suppress
from itertools import count
from pathlib import Path

from hems.store.directory import keep_copy
from hems.store.schema import TABLES, migrate

SPARE_FILE = "spare.json"
# Commands, and the owner's settings in the devices, must outlive the file. They change seldom.
SPARED = ("settings", "devices")


# A damaged schema can put bytes into an error's message that are no text.
UNREADABLE = (sqlite3.Error, UnicodeDecodeError)


class WrongTables(sqlite3.DatabaseError):
    pass


def connect(path: Path, options: str = "mode=rwc") -> sqlite3.Connection:
    """A flipped bit in a text spoils only that text."""
    connection = sqlite3.connect(f"{path.resolve().as_uri()}?{options}", uri=True, check_same_thread=False)
    connection.text_factory = lambda raw: raw.decode(errors="replace")
    return connection


def check_tables(connection: sqlite3.Connection) -> None:
    with closing(sqlite3.connect(":memory:")) as model:
        migrate(model)
        for table in TABLES:
            if len({tuple(one.execute(f"PRAGMA table_info({table})")) for one in (model, connection)}) > 1:
                raise WrongTables(f"its table {table} is not as it was made")


def is_damage(error: Exception) -> bool:
    if isinstance(error, UnicodeDecodeError | WrongTables):
        return True
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def set_aside(path: Path, word: str) -> Path:
    names = (path.with_name(f"{word}-{number}.sqlite3") for number in count(1))
    aside = next(name for name in names if not name.exists())
    for ending in ("-wal", "-shm", ""):
        if (part := Path(f"{path}{ending}")).exists():
            part.rename(f"{aside}{ending}")
    return aside


def read_spare(directory: Path) -> dict[str, str]:
    try:
        return {
            str(name): str(body) for name, body in json.loads((directory / SPARE_FILE).read_bytes()).items()
        }
    except (OSError, ValueError, AttributeError):
        return {}


def write_spare(directory: Path, documents: Mapping[str, str]) -> None:
    keep_copy(directory / SPARE_FILE, json.dumps(read_spare(directory) | dict(documents)))


def lay_in_spare(connection: sqlite3.Connection, directory: Path, over_stored: bool = True) -> None:
    stored = set() if over_stored else {name for (name,) in connection.execute("SELECT name FROM documents")}
    spare = ((name, body) for name, body in read_spare(directory).items() if name not in stored)
    with connection:
        connection.executemany("INSERT OR REPLACE INTO documents VALUES (?, ?)", spare)


def salvage(damaged: Path, fresh: sqlite3.Connection) -> None:
    """Each table is read from both ends, up to the damage."""
    with (
        suppress(*UNREADABLE),
        closing(connect(damaged, "mode=ro")) as old,
    ):
        for table in TABLES:
            columns = fresh.execute(f"PRAGMA table_info({table})").fetchall()
            keys = [column[1] for column in sorted(columns, key=lambda column: column[5]) if column[5]]
            for way in ("ASC", "DESC"):
                with fresh, suppress(*UNREADABLE):
                    rows = old.execute(
                        f"SELECT * FROM {table} ORDER BY {', '.join(f'{key} {way}' for key in keys)}"
                    )
                    fresh.executemany(
                        f"INSERT OR IGNORE INTO {table} VALUES ({', '.join('?' * len(columns))})", rows
                    )
                    break
    with fresh:
        # A new series must not inherit the rows of one whose name was lost.
        for table in ("history", "days"):
            fresh.execute(f"DELETE FROM {table} WHERE series NOT IN (SELECT id FROM series)")
    lay_in_spare(fresh, damaged.parent)
