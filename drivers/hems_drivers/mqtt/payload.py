"""Topics, and numbers in MQTT payloads."""

import json
import math
from typing import Annotated, Any

from pydantic import AfterValidator

from hems.model.readings import SWITCH_WORDS
from hems.mqtt.bus import Message

_MOST_BYTES = 100_000


def _one_topic(topic: str) -> str:
    if not topic or len(topic) > 1000 or any(character in topic for character in "+#\0"):
        raise ValueError(f"{topic[:60]!r} is not a single topic. Write it out in full, without + or #.")
    return topic


Topic = Annotated[str, AfterValidator(_one_topic)]


def parsed(message: Message) -> Any:
    """The payload as JSON, else as text; None if it is too large."""
    if len(message.payload) > _MOST_BYTES:
        return None
    try:
        return json.loads(message.text)
    except (ValueError, RecursionError):
        return message.text


def is_goodbye(message: Message) -> bool:
    """For a message on a last will's topic."""
    return message.text.lower() in ("false", "offline")


def value_at(value: Any, path: str | None) -> Any:
    """`path` is keys and list positions joined by dots."""
    for key in path.split(".") if path else ():
        if isinstance(value, list) and key.isdecimal() and int(key) < len(value):
            value = value[int(key)]
        else:
            value = value.get(key) if isinstance(value, dict) else None
    return value


def number_at(value: Any, path: str | None = None) -> float | None:
    """None unless it finds a number or a switch word."""
    value = value_at(value, path)
    if isinstance(value, str) and value.lower() in SWITCH_WORDS:
        return SWITCH_WORDS[value.lower()]
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        return None
    return number if math.isfinite(number) else None
