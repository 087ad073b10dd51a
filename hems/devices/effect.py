"""Notices a command that a device accepted, but does not follow."""

from collections.abc import Mapping

from hems.model.setpoint import SetPoint
from hems.site.base import Part
from hems.site.electric import Battery, Charger, Pv

PATIENCE_S = 120.0
_LEAST_MISS_W = 500.0
_MISS_OF_RATING = 0.15
_MISS_A = 1.0
# Nearer to empty or full, a battery's own management may hold it back.
_FREE_PCT = (20.0, 85.0)


def miss(part: Part | None, setpoint: SetPoint, values: Mapping[str, float]) -> str | None:
    """How the readings contradict the set-point. A heater may be right to stay off, so it is not judged."""
    if isinstance(part, Charger):
        return _charger_miss(setpoint, values)
    if (power_w := values.get("power_w")) is None:
        return None
    if isinstance(part, Pv) and power_w > setpoint.max_w + _tolerance_w(part.most_w):
        return f"it produces {power_w:.0f} W, but is limited to {setpoint.max_w:.0f} W"
    if isinstance(part, Battery):
        free = _FREE_PCT[0] <= values.get("soc_pct", -1) <= _FREE_PCT[1]
        # Half of a forced power is enough to show that the command arrived.
        low_w = setpoint.min_w if setpoint.min_w < 0 else setpoint.min_w / 2 * free
        high_w = setpoint.max_w if setpoint.max_w > 0 else setpoint.max_w / 2 * free
        tolerance_w = _tolerance_w(part.charge_w)
        if not low_w - tolerance_w <= power_w <= high_w + tolerance_w:
            return f"its power is {power_w:.0f} W, not {setpoint.min_w:.0f} to {setpoint.max_w:.0f} W"
    return None


def _tolerance_w(rated_w: float) -> float:
    return max(_LEAST_MISS_W, _MISS_OF_RATING * rated_w)


def _charger_miss(setpoint: SetPoint, values: Mapping[str, float]) -> str | None:
    """A lower current may be the cable's limit."""
    limit_a, wanted_a = values.get("limit_a"), setpoint.current_a or 0.0
    if limit_a is None or not values.get("plugged"):
        return None
    if limit_a > wanted_a + _MISS_A or (wanted_a and not limit_a):
        return f"it offers {limit_a:g} A, not {wanted_a:g} A"
    return None
