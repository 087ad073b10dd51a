"""Faults of the broker, of what is sent to it, and of the internet."""

from collections.abc import AsyncIterator
from typing import Annotated

from pydantic import Field

from hems_sim.bench.fault import RELAYS, fault
from hems_sim.bench.memory_stage import MemoryStage
from hems_sim.bench.scenario import Step
from hems_sim.bench.stage import Stage

_BAD_PAYLOADS = (
    "",
    "NaN",
    "-Infinity",
    "1e999",
    "unavailable",
    "\0",
    "x" * 1_000_000,
    "[" * 900,
    '{"a":' * 390,
)


@fault(silences=(*RELAYS, "broker"), shown_s={"broker": 45})
async def broker_down(stage: Stage, _: Step) -> AsyncIterator[None]:
    """The broker stops, and comes back without its retained messages."""
    await stage.run_broker(False)
    yield
    await stage.run_broker(True)


@fault(transport="memory")
async def duplicates(stage: MemoryStage, _: Step) -> AsyncIterator[None]:
    """Every message arrives three times."""
    stage.broker.copies = 3
    yield
    stage.broker.copies = 1


@fault(value=dict[str, str], usual={"car/mode": "now"})
async def retained(stage: Stage, step: Step) -> AsyncIterator[None]:
    """The commands in `value` are published with the retain flag."""
    for topic, payload in step.value.items():
        stage.observer.publish(f"{stage.root}/{topic}/set", payload, retain=True)
    yield


@fault(value=Annotated[int, Field(ge=1, le=5000)], usual=300)
async def flood(stage: Stage, step: Step) -> AsyncIterator[None]:
    """`value` commands a second: for the car's target, and for assets that do not exist."""

    def send() -> None:
        for index in range(step.value):
            topic = f"nothing-{index}/mode" if index % 2 else "car/target_pct"
            stage.observer.publish(f"{stage.root}/{topic}/set", str(stage.chance.randint(75, 85)))

    stage.simulation.listeners.append(send)
    yield
    stage.simulation.listeners.remove(send)


@fault()
async def bad_commands(stage: Stage, _: Step) -> AsyncIterator[None]:
    """Empty, oversized, deeply nested, NaN and `unavailable` payloads go to the command topics."""
    for topic in ("car/mode", "car/target_pct", "tank/boost", "house/comfort_c", "site/away", "dr"):
        for payload in _BAD_PAYLOADS:
            stage.observer.publish(f"{stage.root}/{topic}/set", payload)
    yield


@fault(transport="memory", shown_s={"weather": 12 * 3600})
async def no_internet(stage: Stage, _: Step) -> AsyncIterator[None]:
    """The price and weather services do not answer."""
    stage.simulation.web.down |= {"prices", "weather"}
    yield
    stage.simulation.web.down.clear()
