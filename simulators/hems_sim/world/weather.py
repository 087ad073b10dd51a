"""Generated weather of a temperate coast."""

import numpy as np

from hems.model.series import DAY_S, HOUR_S, Floats, Ints
from hems.physics.sun import Sun, clear_sky_w_m2
from hems_sim.world.noise import smooth_noise

_YEAR_S = 365.2425 * DAY_S
_COLDEST_DAY = 25


def winter(times_s: Ints, latitude: float) -> Floats:
    """1 at the coldest time of the year, -1 at the warmest."""
    season: Floats = np.cos(2 * np.pi * (times_s - _COLDEST_DAY * DAY_S) / _YEAR_S)
    return season if latitude >= 0 else -season


def outdoor_c(seed: int, times_s: Ints, latitude: float, longitude: float) -> Floats:
    solar_hour = times_s % DAY_S / HOUR_S + longitude / 15
    season = winter(times_s, latitude)
    daily = (2.5 - season) * np.cos(2 * np.pi * (solar_hour - 15) / 24)
    return 9 - 8 * season + daily + 6 * smooth_noise(seed, 1, times_s, 2 * DAY_S)


def global_w_m2(seed: int, times_s: Ints, sun: Sun) -> Floats:
    """Fronts set each day's cloud; in between clear and overcast it is broken."""
    clearness = np.clip(0.65 + 0.6 * smooth_noise(seed, 2, times_s, 14 * HOUR_S), 0.12, 1.0)
    broken = 1.6 * (1 - clearness) * clearness * smooth_noise(seed, 3, times_s, 420)
    return clear_sky_w_m2(sun) * np.clip(clearness + broken, 0.05, 1.05)
