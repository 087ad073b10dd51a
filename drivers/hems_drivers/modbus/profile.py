"""A Modbus product as data."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from hems.site.base import Section
from hems.site.document import Document
from hems_drivers.modbus.codec import NumberType, WordOrder, register_count
from hems_drivers.modbus.link import Table

Address = Annotated[int, Field(ge=0, le=65535)]


class Point(Section):
    address: Address
    """Zero-based, as sent on the wire."""
    type: NumberType | Literal["letter"]
    """`letter` is the first character of a text."""
    scale: float = 1
    """Takes the raw value to hems's unit and sign."""
    meanings: Mapping[str, float] | None = None
    """What each code stands for. Any other code is a missing reading."""

    @property
    def count(self) -> int:
        return 1 if self.type == "letter" else register_count(self.type)


class Write(Section):
    address: Address
    type: NumberType
    value: float | Literal["current_a", "safe_a"]
    scale: float = 1
    """As for a point: the raw value is `value` ÷ `scale`."""


class Control(Section):
    refresh_s: float
    """Well inside the device's watchdog."""
    apply: tuple[Write, ...]
    release: tuple[Write, ...]


class Role(Section):
    kinds: tuple[Literal["grid", "pv", "battery", "tank", "building", "charger", "appliance"], ...]
    points: Mapping[str, Point]
    control: Control | None = None


class Profile(Section):
    summary: str
    unit: int
    table: Table
    word_order: WordOrder = "high_first"
    most_registers: Annotated[int, Field(ge=1, le=125)] = 125
    """The longest read."""
    longest_gap: int = 0
    """Unused registers that a read may span."""
    roles: tuple[Role, ...]


def load_profile(path: Path) -> Profile:
    document = Document(path)
    return document.validate(Profile, document.data)
