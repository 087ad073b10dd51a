"""Drivers on their own, against simulated devices."""

from datetime import UTC, datetime

from hems.clock import SimulatedClock
from hems.devices.driver import Context
from hems.devices.registry import installed_drivers
from hems_drivers.modbus.link import link_key
from hems_sim.in_memory import MemoryLink
from hems_sim.plant.house import House
from hems_sim.site_file import demo_site
from hems_sim.world.world import World

NOON = datetime(2025, 5, 15, 11, tzinfo=UTC)
SITE = demo_site()


def sunny_house():
    house = House(SITE, World(SITE), NOON.timestamp())
    for _ in range(10):
        house.step(1)
    return house


def driver(name, part, context, **options):
    spec = installed_drivers()[name]
    return spec.create(spec.options.model_validate(options), part, context)


def modbus_driver(name, part, *devices, **options):
    context = Context(SimulatedClock(NOON), links={link_key("127.0.0.1", 502): MemoryLink(devices)})
    return driver(name, part, context, host="127.0.0.1", **options)


async def values_of(reader):
    return {point: sample.value for point, sample in (await reader.read()).items()}


async def command(actuator, setpoint):
    await actuator.send(actuator.command_for(setpoint))
