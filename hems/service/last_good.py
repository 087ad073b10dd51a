"""A copy of the site file that last ran, so that a bad edit cannot keep a crashed daemon down."""

from contextlib import suppress
from pathlib import Path

from hems.devices.registry import bind_devices
from hems.errors import InputError
from hems.site.load import SiteFile, load_site_file
from hems.store.directory import keep_copy

_NAME = "last-good-site.yaml"


def checked(path: Path, text: str | None = None) -> SiteFile:
    bind_devices(file := load_site_file(path, text))
    return file


def keep(file: SiteFile, directory: Path) -> None:
    """As it was written, so a secret from the environment is not in it."""
    keep_copy(directory / _NAME, file.document.text)


def load_or_last_good(path: Path, directory: Path) -> tuple[SiteFile, InputError | None]:
    """With the copy comes what is wrong with the file itself."""
    try:
        return checked(path), None
    except InputError as error:
        with suppress(OSError, ValueError, InputError):
            return checked(path, (directory / _NAME).read_text(encoding="utf-8")), error
        raise
