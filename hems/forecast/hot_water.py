"""The heat that is drawn from a tank."""

from zoneinfo import ZoneInfo

import numpy as np

from hems.forecast.room_log import between
from hems.model.calendar import LocalTimes
from hems.model.series import Floats, Ints, Series
from hems.physics.tank import Vessel
from hems.site.tank import Tank

_HOURS = np.arange(24)
_PEAKS = ((7, 0.35), (12, 0.15), (20, 0.5))  # hour, share
_SHAPE = np.sum([share * np.exp(-0.5 * (_HOURS - hour) ** 2) for hour, share in _PEAKS], axis=0)


def usual_draws_w(tank: Tank, times_s: Ints, zone: ZoneInfo) -> Floats:
    if tank.even_draws:
        return np.full(len(times_s), tank.daily_kwh * 1000 / 24)
    draws_w: Floats = tank.daily_kwh * 1000 * _SHAPE[LocalTimes.of(times_s, zone).hour] / _SHAPE.sum()
    return draws_w


def inferred_draws_w(tank: Tank, mean: Series, heat: Series) -> Series:
    """What went in, less what stayed and what the walls lost. Noise may make a slot negative."""
    vessel, mean_c = Vessel(tank.volume_l), mean.values
    stayed_w = vessel.j_per_k * np.diff(mean_c) / mean.step_s
    lost_w = vessel.loss_w_per_k * (between(mean_c) - vessel.ambient_c)
    draws_w = between(heat.like(mean).values) - stayed_w - lost_w
    return Series(mean.start_s + mean.step_s // 2, mean.step_s, draws_w)
