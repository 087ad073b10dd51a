"""A go-e Charger. It takes whole amperes, and keeps the last command for ever."""

import json
from math import inf

from hems.mqtt.bus import Bus, Message
from hems_sim.devices.publisher import Publisher
from hems_sim.plant.house import House

_ALLOWED = {"amp": range(6, 33), "frc": range(3), "psm": range(3)}


class GoE:
    def __init__(self, prefix: str, house: House, bus: Bus) -> None:
        self._prefix, self._house, self._bus = prefix, house, bus
        self._publisher = Publisher(prefix, bus, repeat_s=inf)
        self.settings = {"amp": 14, "frc": 0, "psm": 0}
        self.deaf = False  # as with writes over MQTT not allowed
        bus.subscribe(f"{prefix}/+/set", self._set)

    def tick(self, seconds: float) -> None:
        car, volts = self._house.car, self._house.voltages_v
        car.offered_a = 0 if self.settings["frc"] == 1 else self.settings["amp"]
        car.supply(1 if self.settings["psm"] == 1 else 3)
        phases_w = [amperes * voltage for amperes, voltage in zip(car.currents_a, volts, strict=True)]
        state = 1 if not car.plugged else 2 if car.current_a else 3
        self._publisher.tick(seconds, {"car": state, "eto": round(car.energy_wh), **self.settings})
        energy = [*volts, 0, *car.currents_a, *phases_w, 0, car.power_w, 100, 100, 100, 0]
        self._bus.publish(f"{self._prefix}/nrg", json.dumps(energy), retain=True)

    def _set(self, message: Message) -> None:
        key, value = message.topic.split("/")[-2], json.loads(message.payload)
        taken = isinstance(value, int) and value in _ALLOWED.get(key, ()) and not self.deaf
        if taken:
            self.settings[key] = value
        self._bus.publish(f"{self._prefix}/{key}/result", "success" if taken else "value not allowed")
