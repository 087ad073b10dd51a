"""The heat that is drawn from a tank."""

from zoneinfo import ZoneInfo

import numpy as np

from hems.model.calendar import LocalTimes
from hems.model.series import Floats, Ints
from hems.site.heat import Tank

_HOURS = np.arange(24)
_PEAKS = ((7, 0.35), (12, 0.15), (20, 0.5))  # hour, share
_SHAPE = np.sum([share * np.exp(-0.5 * (_HOURS - hour) ** 2) for hour, share in _PEAKS], axis=0)


def usual_draws_w(tank: Tank, times_s: Ints, zone: ZoneInfo) -> Floats:
    """A family's morning, noon and evening."""
    draws_w: Floats = tank.daily_kwh * 1000 * _SHAPE[LocalTimes.of(times_s, zone).hour] / _SHAPE.sum()
    return draws_w
