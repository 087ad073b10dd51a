"""No real device changes its power at once."""


def towards(value: float, target: float, most_change: float) -> float:
    return min(max(target, value - most_change), value + most_change)
