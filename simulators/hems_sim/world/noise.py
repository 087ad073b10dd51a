"""Seeded randomness that is a function of time, so that any date can be simulated without its past."""

import numpy as np

from hems.model.series import Floats, Ints


def day_generator(seed: int, channel: int, day: int) -> np.random.Generator:
    return np.random.default_rng([seed, channel, day + 1_000_000])


def smooth_noise(seed: int, channel: int, times_s: Ints, period_s: int) -> Floats:
    """Between -1 and 1, with a new random level each period."""
    knots = np.arange(times_s.min() // period_s, times_s.max() // period_s + 2)
    levels = [day_generator(seed, channel, knot).uniform(-1, 1) for knot in knots.tolist()]
    return np.interp(times_s, knots * period_s, levels)
