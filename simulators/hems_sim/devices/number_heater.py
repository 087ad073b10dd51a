"""A heater that takes a number over MQTT: a temperature, an offset or a power."""

from math import inf

from hems.mqtt.bus import Bus, Message
from hems_sim.plant.heating import HeatPump


class NumberHeater:
    """It heats more while the number is above `normal`, to which it returns after `timeout_s`."""

    def __init__(self, topic: str, pump: HeatPump, bus: Bus, normal: float, timeout_s: float = inf) -> None:
        self._pump, self._normal, self._timeout_s = pump, normal, timeout_s
        self._number, self._silent_s = normal, 0.0
        bus.subscribe(topic, self._take)

    def tick(self, seconds: float) -> None:
        self._silent_s += seconds
        self._pump.contacts[1] = self._number > self._normal and self._silent_s < self._timeout_s

    def _take(self, message: Message) -> None:
        self._number, self._silent_s = float(message.text), 0.0
