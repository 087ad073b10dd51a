"""Flexibility maps as MQTT, HTTP and the command line show them."""

from dataclasses import fields
from typing import Any

from hems.planning.flexibility import FRACTIONS, Action, Flexibility


def flexibility_document(maps: Flexibility) -> dict[str, Any]:
    """Each map has a row for each fraction and a column for each duration."""

    def shown(action: Action | None, name: str) -> Any:
        value = action and getattr(action, name)
        return round(value, 4) + 0 if isinstance(value, float) else value

    return {
        "start": maps.start.isoformat(),
        "pause_min": {name: round(pause_s / 60) for name, pause_s in maps.pauses_s.items()},
        "fractions": list(FRACTIONS),
        "minutes": [round(minutes) for minutes in maps.minutes],
        "reference_kwh": [round(kwh, 4) + 0 for kwh in maps.reference_kwh],
        **{
            one.name: [[shown(action, one.name) for action in row] for row in maps.actions]
            for one in fields(Action)
        },
    }
