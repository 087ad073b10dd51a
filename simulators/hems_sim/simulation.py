"""The house with its devices, stepped by a clock."""

from collections.abc import Callable, Mapping, Sequence

from hems.clock import Clock
from hems.mqtt.bus import Bus
from hems_sim.devices.alfen import Alfen
from hems_sim.devices.registers import RegisterDevice
from hems_sim.devices.sdm630 import Sdm630
from hems_sim.devices.sensors import Sensors
from hems_sim.devices.shelly import Shelly, shelly_will
from hems_sim.devices.sunspec import SunSpecInverter, SunSpecMeter
from hems_sim.devices.web_services import WebServices
from hems_sim.plant.house import House

Connect = Callable[[tuple[str, str] | None], Bus]
"""Makes an MQTT client with the given last will."""

STEP_S = 1.0


class Simulation:
    def __init__(self, house: House, connect: Connect) -> None:
        self.house = house
        self.inverter, self.wallbox = SunSpecInverter(house), Alfen(house)
        self.servers: Mapping[str, Sequence[RegisterDevice]] = {
            "meter": [Sdm630(house)],
            "inverter": [self.inverter, SunSpecMeter(house)],
            "wallbox": [self.wallbox],
        }
        self.web = WebServices(house)
        self.buses = {"sensors": connect(None)}
        self.sensors = Sensors(house, self.buses["sensors"])
        self._relays = []
        for name, pump in (("shelly-tank", house.hot_water.pump), ("shelly-house", house.rooms.pump)):
            self.buses[name] = connect(shelly_will(f"sim/{name}"))
            self._relays.append(Shelly(f"sim/{name}", pump.contacts, self.buses[name]))
        self.listeners: list[Callable[[], None]] = []

    def step(self, seconds: float) -> None:
        self.inverter.tick(seconds)
        self.wallbox.tick(seconds)
        for relay in self._relays:
            relay.tick(seconds)
        self.house.step(seconds)
        self.sensors.tick(seconds)
        for listener in self.listeners:
            listener()

    async def run(self, clock: Clock) -> None:
        """After a stall it catches up, so that the house keeps the clock's time."""
        due_s = clock.monotonic()
        while True:
            self.step(STEP_S)
            due_s += STEP_S
            await clock.sleep(due_s - clock.monotonic())
