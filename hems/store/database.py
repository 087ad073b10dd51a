"""The SQLite file in the state directory: its transactions, and how it outlives a bad disk."""

import logging
import os
import sqlite3
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import NamedTuple

from hems.errors import InputError
from hems.store.directory import (
    ADDRESS_FILE,
    TOKEN_FILE,
    default_state_dir,
    is_in_use,
    locked,
    own,
    state_root,
)
from hems.store.rescue import (
    SPARED,
    UNREADABLE,
    check_tables,
    connect,
    is_damage,
    lay_in_spare,
    salvage,
    set_aside,
    write_spare,
)
from hems.store.schema import MIGRATIONS, migrate, version_of

__all__ = [
    "ADDRESS_FILE",
    "FILE_NAME",
    "TOKEN_FILE",
    "Batch",
    "Database",
    "default_state_dir",
    "is_in_use",
    "locked",
    "own",
    "read_only",
    "reading",
    "state_root",
]

log = logging.getLogger(__name__)

FILE_NAME = "hems.sqlite3"
_LONGEST_LOG_BYTES = 4_000_000


def read_only(path: Path) -> sqlite3.Connection:
    return connect(path, "mode=ro")


@contextmanager
def reading(directory: Path, any_release: bool = False) -> Iterator[sqlite3.Connection]:
    """For a command that looks at the file, whether or not a daemon has it open."""
    path = directory / FILE_NAME
    try:
        if not path.is_file():
            raise InputError(f"{directory}: hems has not run here yet. Give the daemon's --state-dir.")
        with closing(read_only(path)) as connection:
            if version_of(connection) != len(MIGRATIONS) and not any_release:
                raise InputError(
                    f"{path}: is of another release. Run that one, or start this one's daemon once."
                )
            yield connection
    except (*UNREADABLE, PermissionError) as error:
        raise InputError(f"{path}: cannot be read: {error}. Run this as the daemon's user.") from error


class Batch(NamedTuple):
    """Something to store with the rest. `write` blocks, and `stored` is called once all is on disk."""

    write: Callable[[], None]
    stored: Callable[[], None] = lambda: None


class Database:
    """Its methods block, so the daemon calls them off the event loop.

    On a full or read-only disk it opens all the same, and every write fails until `mend` succeeds.
    """

    def __init__(self, directory: Path) -> None:
        self.path = directory / FILE_NAME
        self.set_aside_as: str | None = None
        self._turn, self._depth = threading.RLock(), 0
        self._damage: Exception | None = None
        self._stand_in = False
        with own(directory) as stack:
            if not os.access(directory, os.W_OK) and not os.statvfs(directory).f_flag & os.ST_RDONLY:
                raise InputError(f"{directory}: cannot be written by this user. Give another --state-dir.")
            self._connection = self._connect()
            self._lock = stack.pop_all()

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """One inside another joins it, so that a batch costs the card one write."""
        with self._turn:
            self._depth += 1
            try:
                with self._connection if self._depth == 1 else nullcontext():
                    yield self._connection
            except sqlite3.DatabaseError as error:
                self._damage = error if is_damage(error) else self._damage
                raise
            finally:
                self._depth -= 1

    def read(self, name: str) -> str | None:
        with self.transaction() as connection:
            row = connection.execute("SELECT body FROM documents WHERE name = ?", (name,)).fetchone()
        return None if row is None else str(row[0])

    def write(self, documents: dict[str, str]) -> None:
        with self._turn:
            with self.transaction() as connection:
                connection.executemany("INSERT OR REPLACE INTO documents VALUES (?, ?)", documents.items())
            if spared := {name: body for name, body in documents.items() if name in SPARED}:
                write_spare(self.path.parent, spared)

    def write_together(self, batches: Iterable[Batch]) -> None:
        self.mend()
        with self.transaction():
            for batch in batches:
                batch.write()

    def check(self) -> None:
        """Looks for damage that no query has met yet. It has a connection of its own, so nothing waits."""
        try:
            with closing(read_only(self.path)) as connection:
                if (verdict := connection.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
                    self._damage = sqlite3.DatabaseError(" ".join(verdict.split()))
        except UNREADABLE as error:
            self._damage = error if is_damage(error) else self._damage

    def mend(self) -> None:
        """Replaces a damaged file, or one that could not be opened for writing."""
        with self._turn:
            if self._damage or self._stand_in:
                before, self._connection = self._connection, self._connect(self._connection)
                before.close()

    def close(self) -> None:
        with self._turn:
            self._connection.close()
        self._lock.close()

    def _connect(self, before: sqlite3.Connection | None = None) -> sqlite3.Connection:
        try:
            if self._damage is None:
                try:
                    connection = self._open()
                except UNREADABLE as error:
                    if not is_damage(error):
                        raise
                    self._damage = error
            if self._damage is not None:
                connection = self._start_afresh(before)
            self._stand_in = False
            return connection
        except (sqlite3.Error, OSError) as error:
            log.debug("%s cannot be opened for writing: %s", self.path, error)
            self._stand_in = True
            return self._for_reading()

    def _start_afresh(self, before: sqlite3.Connection | None) -> sqlite3.Connection:
        if before is not None:
            before.close()
        damage, aside = self._damage, set_aside(self.path, "damaged")
        self._damage, self.set_aside_as = None, aside.name
        log.error("%s is damaged (%s). It is kept as %s; starting afresh.", self.path, damage, aside.name)
        connection = self._open()
        salvage(aside, connection)
        return connection

    def _open(self) -> sqlite3.Connection:
        connection = connect(self.path)
        try:
            if version_of(connection) > len(MIGRATIONS):
                raise InputError(
                    f"{self.path}: was written by a newer hems. Upgrade, or give another --state-dir."
                )
            connection.execute("PRAGMA journal_mode = WAL")
            connection.execute(f"PRAGMA journal_size_limit = {_LONGEST_LOG_BYTES}")
            # An acknowledged command must survive a power cut.
            connection.execute("PRAGMA synchronous = FULL")
            # SQLite opens a file that it cannot write without a word.
            connection.executescript("BEGIN IMMEDIATE; ROLLBACK")
            migrate(connection)
            check_tables(connection)
            lay_in_spare(connection, self.path.parent, over_stored=False)
        except BaseException:
            connection.close()
            raise
        return connection

    def _for_reading(self) -> sqlite3.Connection:
        """The file as it is, or else only the spare copy of the settings."""
        # The first way needs a file for shared memory, the second does not, and the last skips the log.
        for options in ("mode=ro", "mode=ro&vfs=unix-none", "immutable=1") if self._damage is None else ():
            with suppress(*UNREADABLE), ExitStack() as stack:
                connection = stack.enter_context(closing(connect(self.path, options)))
                if "vfs" in options:
                    connection.execute("PRAGMA locking_mode = EXCLUSIVE")
                if version_of(connection) == len(MIGRATIONS):
                    stack.pop_all()
                    return connection
        connection = sqlite3.connect(":memory:", check_same_thread=False)
        migrate(connection)
        lay_in_spare(connection, self.path.parent)
        connection.execute("PRAGMA query_only = ON")
        return connection
