"""The SQLite file in the state directory: its schema, and who may open it."""

import fcntl
import logging
import os
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import count
from pathlib import Path

from hems.errors import InputError

log = logging.getLogger(__name__)

FILE_NAME = "hems.sqlite3"
ADDRESS_FILE = "address"
TOKEN_FILE = "token"
_LOCK_FILE = "lock"

# Each entry takes the file one version further. Released entries never change.
_MIGRATIONS = (
    """
    CREATE TABLE documents (name TEXT PRIMARY KEY, body TEXT NOT NULL);
    CREATE TABLE series (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE);
    CREATE TABLE history (
        step_s INTEGER, start_s INTEGER, series INTEGER, integral REAL NOT NULL, seconds REAL NOT NULL,
        PRIMARY KEY (step_s, start_s, series)
    ) WITHOUT ROWID;
    """,
    """
    CREATE TABLE charges (
        charger TEXT, start_s INTEGER, end_s INTEGER NOT NULL, open INTEGER NOT NULL, kwh REAL NOT NULL,
        metered_kwh REAL NOT NULL, solar_kwh REAL NOT NULL, priced_kwh REAL NOT NULL, cost REAL NOT NULL,
        PRIMARY KEY (start_s, charger)
    ) WITHOUT ROWID;
    """,
    """
    CREATE TABLE notes (
        id INTEGER PRIMARY KEY, time_s INTEGER NOT NULL, part TEXT NOT NULL, kind TEXT NOT NULL,
        code TEXT NOT NULL, text TEXT NOT NULL, running INTEGER
    );
    """,
)


def state_root() -> Path:
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state") / "hems"


def default_state_dir(site_id: str) -> Path:
    """systemd names one in STATE_DIRECTORY."""
    given = os.environ.get("STATE_DIRECTORY")
    return Path(given.split(":")[0]) if given else state_root() / site_id


def is_in_use(directory: Path) -> bool:
    with (directory / _LOCK_FILE).open() as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
    return False


@contextmanager
def reading(directory: Path) -> Iterator[sqlite3.Connection]:
    """For a command that looks at the file, whether or not a daemon has it open."""
    path = directory / FILE_NAME
    if not path.is_file():
        raise InputError(f"{directory}: hems has not run here yet. Give the daemon's --state-dir.")
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as connection:
            if connection.execute("PRAGMA user_version").fetchone()[0] != len(_MIGRATIONS):
                raise InputError(
                    f"{path}: is of another release. Run that one, or start this one's daemon once."
                )
            yield connection
    except sqlite3.Error as error:
        raise InputError(f"{path}: cannot be read: {error}. Run this as the daemon's user.") from error


class Database:
    """Its methods block, so the daemon calls them off the event loop."""

    def __init__(self, directory: Path) -> None:
        self.path = directory / FILE_NAME
        self._turn = threading.Lock()
        try:
            directory.mkdir(parents=True, exist_ok=True)
            self._lock_file = (directory / _LOCK_FILE).open("w")
        except OSError as error:
            raise InputError(
                f"{directory}: cannot be written: {error.strerror}. Give another --state-dir."
            ) from error
        try:
            fcntl.flock(self._lock_file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            self._connection = self._open_or_start_afresh()
        except BlockingIOError:
            self._lock_file.close()
            raise InputError(f"{directory}: another hems is running on it. Stop that one first.") from None
        except BaseException:
            self._lock_file.close()
            raise

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        with self._turn, self._connection:
            yield self._connection

    def read(self, name: str) -> str | None:
        with self.transaction() as connection:
            row = connection.execute("SELECT body FROM documents WHERE name = ?", (name,)).fetchone()
        return None if row is None else str(row[0])

    def write(self, documents: dict[str, str]) -> None:
        with self.transaction() as connection:
            connection.executemany("INSERT OR REPLACE INTO documents VALUES (?, ?)", documents.items())

    def close(self) -> None:
        with self._turn:
            self._connection.close()
        self._lock_file.close()

    def _open_or_start_afresh(self) -> sqlite3.Connection:
        try:
            return self._open()
        except sqlite3.OperationalError as error:
            raise InputError(
                f"{self.path}: cannot be opened: {error}. Check the disk and permissions."
            ) from error
        except sqlite3.DatabaseError as error:
            names = (self.path.with_name(f"damaged-{number}.sqlite3") for number in count(1))
            aside = next(name for name in names if not name.exists())
            for ending in ("", "-wal", "-shm"):
                if (part := Path(f"{self.path}{ending}")).exists():
                    part.rename(f"{aside}{ending}")
            log.error("%s is damaged (%s). It is kept as %s; starting afresh.", self.path, error, aside.name)
            return self._open()

    def _open(self) -> sqlite3.Connection:
        connection = sqlite3.connect(self.path, check_same_thread=False)
        try:
            version = connection.execute("PRAGMA user_version").fetchone()[0]
            if version > len(_MIGRATIONS):
                raise InputError(
                    f"{self.path}: was written by a newer hems. Upgrade, or give another --state-dir."
                )
            connection.execute("PRAGMA journal_mode = WAL")
            # An acknowledged command must survive a power cut.
            connection.execute("PRAGMA synchronous = FULL")
            for number, script in enumerate(_MIGRATIONS[version:], start=version + 1):
                connection.executescript(f"BEGIN; {script} PRAGMA user_version = {number}; COMMIT;")
            connection.execute("SELECT count(*) FROM documents").fetchone()
        except BaseException:
            connection.close()
            raise
        return connection
