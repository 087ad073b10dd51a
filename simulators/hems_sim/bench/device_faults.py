"""Faults of the devices and of the grid."""

import json
import re
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import contextmanager
from typing import Annotated

from pydantic import Field

from hems_sim.bench.fault import RELAYS, SENSORS, SERVERS, fault
from hems_sim.bench.scenario import Step
from hems_sim.bench.stage import Stage

_NUMBER = re.compile(r"-?\d+(\.\d+)?")
_IT = ("it",)
_ON_MODBUS = dict.fromkeys(SERVERS, 45)
_VITAL_SENSORS = {"tank-sensor": 45, "room-sensor": 45}


@contextmanager
def _misbehaving(stage: Stage, step: Step, vice: str, garble: Callable[[str], str] = str) -> Iterator[None]:
    units, topic = stage.units.get(step.device or "", ()), SENSORS.get(step.device or "", "")
    stage.simulation.sensors.garbled[topic] = garble
    for unit in units:
        unit.vice = vice
    yield
    stage.simulation.sensors.garbled.pop(topic, None)
    for unit in units:
        unit.vice = None


async def _reach(stage: Stage, device: str, reachable: bool) -> None:
    if device in SERVERS:
        await stage.reach(device, reachable)
    elif device in RELAYS:
        await stage.connect(stage.simulation.buses[RELAYS[device]], reachable)
    else:
        silent = stage.simulation.sensors.silent
        (silent.discard if reachable else silent.add)(SENSORS[device])


@fault(
    devices=(*SERVERS, *RELAYS, *SENSORS),
    silences=_IT,
    shown_s=_ON_MODBUS | dict.fromkeys(RELAYS, 45) | {"tank-sensor": 170, "room-sensor": 170},
)
async def gone(stage: Stage, step: Step) -> AsyncIterator[None]:
    """It cannot be reached."""
    await _reach(stage, step.device or "", False)
    yield
    await _reach(stage, step.device or "", True)


@fault(devices=SERVERS, silences=_IT, value=Annotated[float, Field(gt=0, le=60)], usual=2)
async def slow(stage: Stage, step: Step) -> AsyncIterator[None]:
    """Each answer takes `value` seconds."""
    for unit in stage.units[step.device or ""]:
        unit.delay_s = step.value
    yield
    for unit in stage.units[step.device or ""]:
        unit.delay_s = 0.0


@fault(devices=(*SERVERS, *SENSORS), shown_s={"meter": 960, "tank-sensor": 22_000, "room-sensor": 66_000})
async def frozen(stage: Stage, step: Step) -> AsyncIterator[None]:
    """It repeats its last readings, and still follows commands."""
    first: dict[str, str] = {}
    with _misbehaving(stage, step, "frozen", lambda payload: first.setdefault("", payload)):
        yield


@fault(devices=(*SERVERS, *SENSORS), silences=_IT, shown_s=_ON_MODBUS | _VITAL_SENSORS)
async def garbage(stage: Stage, step: Step) -> AsyncIterator[None]:
    """It answers with noise."""
    with _misbehaving(stage, step, "garbage", lambda _: stage.chance.randbytes(40).decode("latin-1")):
        yield


@fault(devices=(*SERVERS, *SENSORS), silences=_IT, shown_s=_ON_MODBUS | _VITAL_SENSORS)
async def sentinels(stage: Stage, step: Step) -> AsyncIterator[None]:
    """Every register is 0xFFFF, and every sensor's number is −127."""
    with _misbehaving(stage, step, "sentinels", lambda payload: _NUMBER.sub("-127", payload)):
        yield


@fault(devices=tuple(SENSORS), shown_s=_VITAL_SENSORS, value=str, usual="unavailable")
async def says(stage: Stage, step: Step) -> AsyncIterator[None]:
    """Every number is replaced by `value`, such as NaN. `huge` and `nested` replace the whole payload."""
    whole = {"huge": json.dumps("x" * 1_000_000), "nested": "[" * 40_000 + "]" * 40_000}.get(step.value)
    word = step.value if step.value in ("NaN", "Infinity", "null") else json.dumps(step.value)
    with _misbehaving(stage, step, "says", lambda payload: whole or _NUMBER.sub(lambda _: word, payload)):
        yield


@fault(devices=("tank-sensor",), value=float, usual=85)
async def stuck(stage: Stage, step: Step) -> AsyncIterator[None]:
    """The tank's top sensor says `value` °C."""
    with _misbehaving(stage, step, "stuck", lambda payload: _NUMBER.sub(str(step.value), payload, count=1)):
        yield


@fault(devices=SERVERS, silences=_IT, shown_s=_ON_MODBUS)
async def exceptions(stage: Stage, step: Step) -> AsyncIterator[None]:
    """It answers each request with a Modbus exception."""
    with _misbehaving(stage, step, "exceptions"):
        yield


@fault(devices=("inverter", "wallbox", *RELAYS), silences=_IT)
async def deaf(stage: Stage, step: Step) -> AsyncIterator[None]:
    """It accepts each write, and ignores it."""
    relays = [one for name, one in stage.simulation.relays.items() if name == RELAYS.get(step.device or "")]
    with _misbehaving(stage, step, "deaf"):
        for relay in relays:
            relay.deaf = True
        yield
        for relay in relays:
            relay.deaf = False


@fault(devices=(*SERVERS, *RELAYS), silences=_IT)
async def reboot(stage: Stage, step: Step) -> AsyncIterator[None]:
    """It loses its settings, and cannot be reached while this lasts."""
    device = step.device or ""
    await _reach(stage, device, False)
    for unit in stage.units.get(device, ()):
        unit.lose_settings()
    if device in RELAYS:
        stage.simulation.relays[RELAYS[device]].lose_settings()
    yield
    await _reach(stage, device, True)


@fault(silences=("meter",), shown_s={"meter": 20})
async def grid_outage(stage: Stage, _: Step) -> AsyncIterator[None]:
    """The house has no power, so the relays open. The meter and the host run on."""
    for relay in stage.simulation.relays.values():
        relay.lose_settings()
    stage.house.powered = False
    yield
    stage.house.powered = True


@fault(value=tuple[float, float, float], usual=(0, 3500, 0))
async def load(stage: Stage, step: Step) -> AsyncIterator[None]:
    """The household draws `value` watts more on L1, L2 and L3."""
    for phase, power_w in enumerate(step.value):
        stage.house.extra_w[phase] += power_w
    yield
    for phase, power_w in enumerate(step.value):
        stage.house.extra_w[phase] -= power_w
