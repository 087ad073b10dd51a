from dataclasses import replace

import pytest
from pydantic import ValidationError

from hems.clock import SimulatedClock
from hems.devices.driver import Context, DeviceError
from hems.model.reason import because
from hems.model.setpoint import SetPoint
from hems_sim.devices.shelly import Shelly
from hems_sim.in_memory import MemoryBroker
from support.devices import NOON, SITE, command, driver, values_of
from support.sites import boiler, building, site_of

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


async def test_rooms_and_tank_share_one_heat_pumps_contacts(context):
    contacts = [False, False]
    Shelly("pump", contacts, context.bus)
    tank, rooms = (driver("sg-ready", part, context, **CONTACTS) for part in (TANK, SITE.buildings[0]))
    seen = []
    for user, setpoint in ((tank, ON), (rooms, BLOCKED), (tank, IDLE), (tank, BLOCKED)):
        await command(user, setpoint)
        seen.append(tuple(contacts))
    await tank.release()
    assert [*seen, tuple(contacts)] == [(0, 1), (0, 1), (0, 0), (1, 0), (0, 0)]


async def test_stages_come_on_in_order_and_all_get_their_power_back(context):
    outputs, house = [True] * 3, site_of(buildings=[building(boiler(stages=3))]).buildings[0]
    relay = Shelly("rods", outputs, context.bus)
    relays = [{"kind": "shelly", "topic": "rods", "channel": index} for index in range(3)]
    await command(driver("stages", house, context, relays=relays), replace(ON, power_w=2000))
    assert outputs == [True, True, False]
    relay.tick(300)
    assert outputs == [True] * 3


BOUNDS = {"lowest_c": 18, "normal_c": 21, "highest_c": 23}


@pytest.mark.parametrize(
    ("name", "options", "setpoint", "sent"),
    [
        ("thermostat", BOUNDS, replace(ON, target_c=22.4), ["22.5", "21"]),
        ("thermostat", BOUNDS, replace(ON, target_c=30), ["23", "21"]),
        ("thermostat", BOUNDS, replace(BLOCKED, target_c=20), ["18", "21"]),
        ("thermostat", BOUNDS, replace(BLOCKED, target_c=20, cooling=True), ["23", "21"]),
        ("thermostat", {**BOUNDS, "key": "t"}, replace(IDLE, target_c=20), ['{"t": 20}', '{"t": 21}']),
        ("offset", {}, ON, ["2", "0"]),
        ("offset", {"lower_k": 1.5}, IDLE, ["-1.5", "0"]),
        ("offset", {}, replace(ON, cooling=True), ["-2", "0"]),
        ("power", {"timeout_s": 60}, ON, ["1200"]),
    ],
)
async def test_a_number_is_sent_within_its_bounds_and_handed_back(
    broker, context, name, options, setpoint, sent
):
    payloads = []
    context.bus.subscribe("heater", lambda message: payloads.append(message.payload.decode()))
    heater = driver(name, TANK, context, topic="heater", **options)
    await command(heater, setpoint)
    await heater.release()
    assert (payloads, broker.retained) == (sent, {})
