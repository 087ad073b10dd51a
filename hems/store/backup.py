"""A copy of the stored data, taken while the daemon runs, and the way back."""

import os
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from hems.errors import InputError
from hems.store.database import FILE_NAME, read_only, reading
from hems.store.directory import give_to_owner, own
from hems.store.rescue import SPARE_FILE, UNREADABLE, read_spare, set_aside
from hems.store.schema import MIGRATIONS, version_of

# These tell how things stand now, which no backup can know.
_OF_THE_PRESENT = ("devices", "counters", "logins")


@contextmanager
def _copy_of(source: sqlite3.Connection, place: Path) -> Iterator[Path]:
    """A single file beside `place`, for the caller to rename."""
    draft = None
    try:
        descriptor, name = tempfile.mkstemp(".partial", dir=place.parent)
        os.close(descriptor)
        with closing(sqlite3.connect(draft := Path(name))) as copy:
            source.backup(copy)
            copy.execute("PRAGMA journal_mode = DELETE")
        yield draft
    except (OSError, sqlite3.Error) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        raise InputError(f"{place}: cannot be written: {cause}. Check the place and its room.") from error
    finally:
        if draft is not None:
            draft.unlink(missing_ok=True)


def back_up(directory: Path, target: Path) -> None:
    if target.resolve() == (directory / FILE_NAME).resolve():
        raise InputError(f"{target}: is the daemon's own file. Give another name.")
    with reading(directory, any_release=True) as source, _copy_of(source, target) as draft:
        _check(draft, directory / FILE_NAME)
        draft.replace(target)


def restore(source: Path, directory: Path) -> Path | None:
    """Returns where the data that it replaces is kept."""
    _check(source, source)
    path = directory / FILE_NAME
    with own(directory), closing(read_only(source)) as backup, _copy_of(backup, path) as draft:
        with closing(sqlite3.connect(draft)) as copy, copy:
            copy.execute("DELETE FROM documents WHERE name = 'devices'")
            copy.executemany("INSERT OR REPLACE INTO documents VALUES (?, ?)", _present(path))
        give_to_owner(draft)
        aside = set_aside(path, "replaced") if path.exists() else None
        (directory / SPARE_FILE).unlink(missing_ok=True)
        draft.replace(path)
    return aside


def _present(path: Path) -> list[tuple[str, str]]:
    documents = read_spare(path.parent)
    with suppress(*UNREADABLE), closing(read_only(path)) as connection:
        documents |= connection.execute("SELECT name, body FROM documents")
    return [(name, body) for name, body in documents.items() if name in _OF_THE_PRESENT]


def _check(path: Path, named: Path) -> None:
    try:
        with closing(read_only(path)) as connection:
            version, verdict = (
                version_of(connection),
                connection.execute("PRAGMA quick_check(1)").fetchone()[0],
            )
            connection.execute("SELECT name, body FROM documents")
    except UNREADABLE as error:
        raise InputError(f"{named}: is no data of hems: {error}. Check the path.") from error
    if verdict != "ok":
        raise InputError(f"{named}: is damaged. Use an earlier backup.")
    if version > len(MIGRATIONS):
        raise InputError(f"{named}: was written by a newer hems. Upgrade first.")
