"""A Shelly with two relays, wired to a heat pump's SG Ready contacts."""

import json
from math import inf

from hems.mqtt.bus import Bus, Message


def shelly_will(prefix: str) -> tuple[str, str]:
    return f"{prefix}/online", "false"


class Shelly:
    def __init__(self, prefix: str, outputs: list[bool], bus: Bus) -> None:
        self._prefix, self._outputs, self._bus = prefix, outputs, bus
        self._flips_in_s = [inf] * len(outputs)
        bus.subscribe(f"{prefix}/rpc", self._call)
        bus.on_connect(lambda: self._publish("online", True, retain=True))

    def tick(self, seconds: float) -> None:
        for channel, output in enumerate(self._outputs):
            self._flips_in_s[channel] -= seconds
            if self._flips_in_s[channel] <= 0:
                self._switch(channel, not output, inf)

    def _call(self, message: Message) -> None:
        call = json.loads(message.payload)
        if call["method"] == "Switch.Set":
            params = call["params"]
            was_on = self._outputs[params["id"]]
            self._switch(params["id"], params["on"], params.get("toggle_after", inf))
            reply = {"id": call["id"], "src": self._prefix, "dst": call["src"], "result": {"was_on": was_on}}
            self._bus.publish(f"{call['src']}/rpc", json.dumps(reply))

    def _switch(self, channel: int, output: bool, flips_in_s: float) -> None:
        changed = self._outputs[channel] != output
        self._outputs[channel], self._flips_in_s[channel] = output, flips_in_s
        if changed:
            self._publish(f"status/switch:{channel}", {"id": channel, "source": "MQTT", "output": output})

    def _publish(self, topic: str, payload: object, retain: bool = False) -> None:
        self._bus.publish(f"{self._prefix}/{topic}", json.dumps(payload), retain)
