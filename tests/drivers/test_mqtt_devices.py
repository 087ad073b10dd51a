import pytest
from pydantic import ValidationError

from hems.clock import SimulatedClock
from hems.devices.driver import Context, DeviceError
from hems.model.reason import because
from hems.model.setpoint import SetPoint
from hems_sim.devices.shelly import Shelly
from hems_sim.in_memory import MemoryBroker
from support.devices import NOON, SITE, command, driver, values_of

TANK = SITE.tanks[0]
ON = SetPoint(1200, 1200, 1200, because("plan"))
IDLE = SetPoint(0, 0, 1200, because("plan"))
BLOCKED = SetPoint(0, 0, 0, because("plan"))
CONTACTS = {f"contact{index + 1}": {"kind": "shelly", "topic": "pump", "channel": index} for index in (0, 1)}


@pytest.fixture
def broker():
    return MemoryBroker()


@pytest.fixture
def context(broker):
    bus = broker.client()
    bus.connect()
    return Context(SimulatedClock(NOON), bus)


@pytest.mark.parametrize(
    ("source", "payload", "value"),
    [
        ({}, "51.5", 51.5),
        ({"path": "a.1.t"}, '{"a": [0, {"t": "40"}]}', 40),
        ({"unit": "F"}, "212", 100),
        ({"invert": True}, "-5", 5),
        ({}, "unavailable", None),
        ({}, "NaN", None),
        ({}, "", None),
        ({"path": "a"}, "[" * 5000, None),
    ],
)
async def test_sensor(broker, context, source, payload, value):
    sensors = driver("mqtt", TANK, context, points={"top_c": {"topic": "tank", **source}})
    broker.publish("tank", payload)
    assert await values_of(sensors) == {"top_c": pytest.approx(value)}


async def test_retained_reading_of_unknown_age_is_not_taken(broker, context):
    broker.publish("tank", "50", retain=True)
    with pytest.raises(DeviceError, match="nothing recent on tank"):
        await driver("mqtt", TANK, context, points={"top_c": "tank"}).read()


@pytest.mark.parametrize(
    ("setpoint", "force", "closed"),
    [
        (ON, False, [False, True]),
        (ON, True, [True, True]),
        (IDLE, False, [False, False]),
        (BLOCKED, False, [True, False]),
    ],
)
async def test_sg_ready_state_is_set_and_expires(context, setpoint, force, closed):
    contacts = [False, False]
    relay = Shelly("pump", contacts, context.bus)
    await command(driver("sg-ready", TANK, context, force=force, **CONTACTS), setpoint)
    assert contacts == closed
    relay.tick(300)
    assert contacts == [False, False]


async def test_sg_ready_blocks_for_two_hours_at_most(context):
    pump = driver("sg-ready", TANK, context, **CONTACTS)
    blocks = []
    async with context.clock:
        for _ in range(4):
            blocks.append(pump.command_for(BLOCKED)[1])
            await context.clock.sleep(3600)
    assert blocks == [True, True, False, False]


async def test_heater_behind_a_relay_gets_its_power_back_by_itself(context):
    outputs = [True]
    relay = Shelly("boiler", outputs, context.bus)
    await command(driver("relay", TANK, context, kind="shelly", topic="boiler"), IDLE)
    assert outputs == [False]
    relay.tick(300)
    assert outputs == [True]


async def test_tasmota_timer_is_set_before_the_relay_closes(context):
    seen = []
    context.bus.subscribe("cmnd/#", lambda message: seen.append((message.topic, message.text)))
    await command(driver("relay", TANK, context, kind="tasmota", topic="boiler", heats_when="open"), IDLE)
    assert seen == [("cmnd/boiler/PulseTime1", "400"), ("cmnd/boiler/POWER1", "ON")]
    with pytest.raises(ValidationError, match="would leave the heater off"):
        driver("relay", TANK, context, kind="tasmota", topic="boiler")
