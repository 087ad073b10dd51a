"""What the user says of a file that does not say it itself."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import timedelta, timezone, tzinfo
from typing import Literal
from zoneinfo import ZoneInfo

from hems.errors import InputError

DateOrder = Literal["dmy", "mdy", "ymd"]
_OFFSET = re.compile(r"(?:utc|gmt)?([+-])([01]?\d)(?::?([0-5]\d))?", re.IGNORECASE)


@dataclass(frozen=True)
class Hints:
    """Each is an option of `hems import`."""

    zone: tzinfo | None = None
    as_column: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)  # by the file's own names
    unit: str | None = None
    dates: DateOrder | None = None
    decimal: Literal["point", "comma"] | None = None
    values: Literal["interval", "counter"] | None = None
    stamps: Literal["start", "end"] | None = None
    step_s: int | None = None
    encoding: str | None = None


def fixed_offset(text: str) -> timezone | None:
    """Of a text like +01:00 or UTC-5."""
    if not (match := _OFFSET.fullmatch(text)):
        return None
    offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
    return timezone(-offset if match[1] == "-" else offset)


def zone_named(name: str, option: str) -> tzinfo:
    try:
        return fixed_offset(name) or ZoneInfo("UTC" if name.lower() == "utc" else name)
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"{option}: {name!r} is not a time zone. Write it like Europe/Copenhagen, UTC or +01:00."
        ) from None
