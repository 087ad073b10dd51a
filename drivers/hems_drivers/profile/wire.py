"""What a profile needs from Modbus or MQTT."""

from collections.abc import Collection, Mapping
from typing import NamedTuple, Protocol

from hems_drivers.profile.schema import Place


class Raw(NamedTuple):
    """As the device gives it. None for a sentinel."""

    value: float | str | None
    at_s: float
    max_age_s: float | None = None
    swapped: float | None = None  # in the other word order


class Wire(Protocol):
    @property
    def name(self) -> str:
        """Tells the device from every other."""

    async def fetch(self, places: Collection[Place], optional: Collection[Place] = ()) -> Mapping[Place, Raw]:
        """Leaves out what the device has not told. It may refuse the `optional` ones. Raises DeviceError."""

    async def put(self, place: Place, raw: float) -> None: ...
