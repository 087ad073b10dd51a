"""Generated day-ahead prices."""

import numpy as np

from hems.model.series import DAY_S, HOUR_S, Floats, Ints
from hems_sim.world.noise import smooth_noise


def spot_eur_mwh(seed: int, times_s: Ints, hours: Floats, sun_w_m2: Floats) -> Floats:
    """Dear in the morning and evening, cheap in wind, and now and then negative in sun."""
    rush = 60 * np.exp(-(((hours - 8) / 1.5) ** 2)) + 140 * np.exp(-(((hours - 18.5) / 2) ** 2))
    calm = 1 + 0.6 * smooth_noise(seed, 30, times_s, DAY_S)
    prices: Floats = calm * (65 + rush) - 0.11 * sun_w_m2 + 8 * smooth_noise(seed, 31, times_s, HOUR_S)
    return prices
