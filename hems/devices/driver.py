"""What a driver must offer, and what it is given."""

from collections.abc import Callable, Collection, Hashable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Annotated, Any, Generic, Protocol, TypeVar, runtime_checkable

from pydantic import Field

from hems.clock import Clock
from hems.model.setpoint import SetPoint
from hems.mqtt.bus import Bus
from hems.site.base import Asset, Section
from hems.site.electric import Grid

Command = TypeVar("Command")
Shared = TypeVar("Shared")


class DeviceError(Exception):
    """The device cannot be reached, or refused. The message is shown to the owner."""


@dataclass(frozen=True, slots=True)
class Sample:
    """A value in hems's own units and signs. None says that the device has no value."""

    value: float | None
    at_s: float  # on the clock's monotonic scale
    max_age_s: float | None = None  # by default a few polls


class Driver(Protocol):
    async def read(self) -> Mapping[str, Sample]:
        """The latest samples by point name. Raises DeviceError."""


@runtime_checkable
class Actuator(Protocol[Command]):
    """A driver that also controls. Whatever it sends must expire by itself, or be safe for ever."""

    @property
    def refresh_s(self) -> float:
        """An unchanged command is repeated this often, to feed the device's watchdog."""

    def command_for(self, setpoint: SetPoint) -> Command:
        """Equal commands are not sent twice, so round here."""

    async def send(self, command: Command) -> None: ...

    async def release(self) -> None:
        """Hands the device back to its own control."""


class Options(Section):
    """The keys that every driver takes."""

    poll_s: Annotated[float, Field(ge=0.2, le=600)] | None = None
    """Time between reads. Default: half a cycle for the grid meter, one cycle for the rest."""

    def check_for(self, part: Grid | Asset) -> None:
        """Raises KeyProblem if these options do not suit the part."""


@dataclass
class Context:
    clock: Clock
    bus: Bus | None = None
    links: dict[Hashable, Any] = field(default_factory=dict)
    on_stop: ExitStack = field(default_factory=ExitStack)

    def shared(self, key: Hashable, create: Callable[[], Shared]) -> Shared:
        """One object for all drivers that ask with this key, such as a connection."""
        if key not in self.links:
            self.links[key] = create()
        link: Shared = self.links[key]
        return link

    @property
    def mqtt(self) -> Bus:
        if self.bus is None:
            raise DeviceError("there is no MQTT broker in the site file")
        return self.bus


OptionsType = TypeVar("OptionsType", bound=Options)


@dataclass(frozen=True)
class DriverSpec(Generic[OptionsType]):
    """An entry point in the group `hems.drivers` is a function that returns some of these."""

    name: str
    summary: str
    reads: Collection[str]  # kinds of part
    controls: Collection[str]
    options: type[OptionsType]
    create: Callable[[OptionsType, Grid | Asset, Context], Driver]
    needs_mqtt: bool = False
