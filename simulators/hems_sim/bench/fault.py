"""What the bench knows of a kind of fault."""

from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from dataclasses import dataclass, field
from typing import Any

from hems_sim.bench.scenario import Step

SERVERS = ("meter", "inverter", "wallbox")
RELAYS = {"tank-relay": "shelly-tank", "house-relay": "shelly-house"}
SENSORS = {"tank-sensor": "sim/tank", "room-sensor": "sim/house", "car-sensor": "sim/car/soc"}
PART_OF = {
    "meter": "grid",
    "inverter": "battery",
    "wallbox": "car",
    "car-sensor": "car",
    "tank-relay": "tank",
    "tank-sensor": "tank",
    "house-relay": "house",
    "room-sensor": "house",
}

Script = Callable[[Any, Step], AsyncIterator[None]]
"""Takes a stage, begins the fault, yields, and ends it."""


@dataclass(frozen=True)
class Fault:
    """`shown_s` is how soon it must show: for each device, or under the name of its source in the state."""

    name: str
    summary: str
    lasting: Callable[[Any, Step], AbstractAsyncContextManager[None]]
    devices: tuple[str, ...] = ()
    shown_s: Mapping[str, float] = field(default_factory=dict)
    silences: tuple[str, ...] = ()  # the devices that hems can then not read or command; `it` is the step's
    transport: str | None = None  # if only one can play it
    value: Any = None  # the type of the step's value, if it takes one
    usual: Any = None


FAULTS: dict[str, Fault] = {}


def fault(**facts: Any) -> Callable[[Script], Script]:
    def add(script: Script) -> Script:
        name = script.__name__
        FAULTS[name] = Fault(name, script.__doc__ or "", asynccontextmanager(script), **facts)
        return script

    return add
