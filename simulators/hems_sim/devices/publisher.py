"""What simulated MQTT devices share."""

import json
from collections.abc import Mapping

from hems.mqtt.bus import Bus


class Publisher:
    """It sends a value when it changes, retained, and everything again on connecting and now and then."""

    def __init__(self, prefix: str, bus: Bus, repeat_s: float) -> None:
        self._prefix, self._bus, self._repeat_s = prefix, bus, repeat_s
        self._sent: dict[str, object] = {}
        self._since_s = 0.0
        bus.on_connect(self._sent.clear)

    def tick(self, seconds: float, values: Mapping[str, object]) -> None:
        self._since_s += seconds
        if self._since_s >= self._repeat_s:
            self._since_s = 0.0
            self._sent.clear()
        for key, value in values.items():
            if key not in self._sent or self._sent[key] != value:
                self._sent[key] = value
                payload = value if isinstance(value, str) else json.dumps(value)
                self._bus.publish(f"{self._prefix}/{key}", payload, retain=True)
