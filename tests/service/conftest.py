import json
from datetime import datetime

import pytest

from hems_sim.rig import Rig


@pytest.fixture
def rig(tmp_path):
    """A January night. The tank wants heat and the car is plugged in."""
    return Rig(tmp_path, datetime.fromisoformat("2025-01-15T00:30+01:00"))


@pytest.fixture
def send(rig):
    """Sends a command as home automation would, and returns the answer."""
    answers, bus = [], rig.broker.client()
    bus.subscribe("hems/demo/result", lambda message: answers.append(json.loads(message.payload)))
    bus.connect()

    async def send(topic, payload):
        bus.publish(f"hems/demo/{topic}/set", payload)
        await rig.clock.sleep(1)
        return answers.pop()

    return send
