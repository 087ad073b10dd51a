"""A Tasmota device: relays whose timer only opens them, and a meter with two channels."""

import json
from collections.abc import Callable
from math import inf

from hems.mqtt.bus import Bus, Message

_TELE_PERIOD_S = 300.0


class Tasmota:
    def __init__(self, topic: str, outputs: list[bool], power_w: Callable[[], float], bus: Bus) -> None:
        self._topic, self._outputs, self._power_w, self._bus = topic, outputs, power_w, bus
        self._pulses_s, self._opens_in_s = [inf] * len(outputs), [inf] * len(outputs)
        self._reports_in_s = _TELE_PERIOD_S
        bus.subscribe(f"cmnd/{topic}/+", self._command)
        bus.on_connect(self._greet)

    def tick(self, seconds: float) -> None:
        self._reports_in_s -= seconds
        if self._reports_in_s <= 0:
            self._reports_in_s = _TELE_PERIOD_S
            self._bus.publish(f"tele/{self._topic}/SENSOR", json.dumps(self._sensors()))
        for channel in range(len(self._outputs)):
            self._opens_in_s[channel] -= seconds
            if self._opens_in_s[channel] <= 0:
                self._switch(channel, False)

    def _greet(self) -> None:
        self._bus.publish(f"tele/{self._topic}/LWT", "Online", retain=True)

    def _sensors(self) -> dict[str, object]:
        power_w = self._power_w()
        return {"ENERGY": {"Total": 12.5, "Power": [round(0.75 * power_w), round(0.25 * power_w)]}}

    def _command(self, message: Message) -> None:
        command = message.topic.rpartition("/")[2].upper()
        name = command.rstrip("0123456789")
        channel = int(command[len(name) :] or 1) - 1
        if (name, message.text) == ("STATUS", "10"):
            self._bus.publish(f"stat/{self._topic}/STATUS10", json.dumps({"StatusSNS": self._sensors()}))
        elif name == "PULSETIME":
            code = int(message.text)
            self._pulses_s[channel] = code - 100 if code > 111 else code / 10 or inf
        elif name == "POWER":
            self._switch(channel, message.text == "ON")

    def _switch(self, channel: int, closed: bool) -> None:
        self._outputs[channel], self._opens_in_s[channel] = closed, self._pulses_s[channel] if closed else inf
        number = channel + 1 if len(self._outputs) > 1 else ""
        self._bus.publish(f"stat/{self._topic}/POWER{number}", "ON" if closed else "OFF")
