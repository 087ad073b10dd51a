"""Reads a user's text file in whatever encoding their editor saved it."""

import codecs
from pathlib import Path

from hems.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, most_bytes: int) -> str:
    """The file's text, with every line ending as a line feed."""
    try:
        with path.open("rb") as file:
            raw = file.read(most_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}. Check the path.") from error
    if len(raw) > most_bytes:
        raise InputError(
            f"{path}: is larger than {most_bytes // 1_000_000} MB. Check that it is the right file."
        )
    try:
        text = raw.decode(_encoding(raw))
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: byte {error.start} is not text. Save the file as UTF-8.") from error
    if "\0" in text:
        raise InputError(f"{path}: is not a text file. Save it as UTF-8 text.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _encoding(raw: bytes) -> str:
    for mark, name in _MARKS:
        if raw.startswith(mark):
            return name
    # Without a mark, UTF-16 shows in the zero byte beside each Latin letter.
    if len(raw) >= 4 and raw[0] and raw[2] and not raw[1] and not raw[3]:
        return "utf-16-le"
    if len(raw) >= 4 and raw[1] and raw[3] and not raw[0] and not raw[2]:
        return "utf-16-be"
    try:
        raw.decode("utf-8")
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"
