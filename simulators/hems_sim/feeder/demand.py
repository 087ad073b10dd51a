"""What the houses want on a cold day: household power, heat, and a charge for the car."""

from dataclasses import dataclass

import numpy as np

from hems.model.series import DAY_S, HOUR_S, Floats, Ints
from hems_sim.feeder import thesis
from hems_sim.feeder.day import START_H
from hems_sim.world.driving import outing_on
from hems_sim.world.noise import day_generator

HOLD_S = 180  # a household's power changes this often
HOUSEHOLD_POWER_FACTOR = 0.95
_NOISE_CHANNEL, _SIZE_CHANNEL = 40, 41
_SIZE_SHAPE = 3.0  # of a gamma distribution; it spreads houses as widely as the thesis's peaks are spread
_SMALL_CAR, _LARGE_CAR, _DEEPEST_USE = (24.0, 7400.0), (60.0, 11_000.0), 0.8


@dataclass(frozen=True)
class Trip:
    capacity_kwh: float
    charger_w: float
    used_kwh: float
    returns_h: float
    leaves_h: float  # the next morning, so above 24


def _bump(hours: Floats, centre_h: float, width_h: float) -> Floats:
    return np.exp(-((((hours - centre_h + 12) % 24 - 12) / width_h) ** 2))


def household_sizes_kwh(seed: int) -> Floats:
    """Of the thesis's houses, feeder by feeder. Each feeder has its published sum."""
    random = day_generator(seed, _SIZE_CHANNEL, 0)
    shares = [random.gamma(_SIZE_SHAPE, size=feeder.houses) for feeder in thesis.FEEDERS]
    return np.concatenate(
        [feeder.daily_kwh * one / one.sum() for feeder, one in zip(thesis.FEEDERS, shares, strict=True)]
    )


def households_w(seed: int, daily_kwh: Floats, evening_peak: float) -> Floats:
    """A row for each `HOLD_S` from noon: one common shape, times exponential noise of each house's own."""
    hours = START_H + (np.arange(DAY_S // HOLD_S) + 0.5) * HOLD_S / HOUR_S
    shape = 1 - 0.55 * _bump(hours, 3, 3) + 0.3 * _bump(hours, 7.5, 1) + evening_peak * _bump(hours, 18, 2)
    noise = day_generator(seed, _NOISE_CHANNEL, 0).exponential(size=(len(hours), len(daily_kwh)))
    unscaled = shape[:, None] * noise
    powers_w: Floats = unscaled / unscaled.mean(axis=0) * daily_kwh * 1000 / 24
    return powers_w


def _heat_shape() -> Floats:
    hours = np.linspace(START_H + 0.5, START_H + 23.5, 24, dtype=np.float64)
    shape = 1 + 0.3 * _bump(hours, 7.5, 2) + 0.15 * _bump(hours, 19, 2.5) - 0.15 * _bump(hours, 2, 3)
    return shape / float(shape.mean())


_HEAT_SHAPE = _heat_shape()


def heat_w_per_kwh(since_noon_s: Ints) -> Floats:
    """Heat demand for each kWh of the day's. Every house has the same hourly shape."""
    return _HEAT_SHAPE[since_noon_s // HOUR_S % 24] * 1000 / 24


def daily_heat_kwh(household_kwh: Floats) -> Floats:
    """The more power a house uses, the more heat. 164 houses get the thesis's classes and its sum."""
    counts = np.array([size.houses for size in thesis.SIZES])
    edges_kwh = np.array([thesis.LEAST_HEAT_KWH, *(size.up_to_kwh for size in thesis.SIZES)])
    ranks = household_kwh.argsort(kind="stable").argsort()
    places = (ranks + 0.5) / len(ranks) * counts.sum()
    # The upper classes are spread evenly; the lowest is bent to make up the sum.
    upper_kwh = (counts * (edges_kwh[:-1] + edges_kwh[1:]) / 2)[1:].sum()
    width_kwh = edges_kwh[1] - edges_kwh[0]
    bend = width_kwh / ((thesis.ALL_HEAT_KWH - upper_kwh) / counts[0] - edges_kwh[0]) - 1
    lowest_kwh = edges_kwh[0] + width_kwh * (places / counts[0]) ** bend
    others_kwh = np.interp(places, counts.cumsum(), edges_kwh[1:])
    heats_kwh: Floats = np.where(places < counts[0], lowest_kwh, others_kwh)
    return heats_kwh


def size_for(heat_kwh: float) -> thesis.Size:
    return next(size for size in thesis.SIZES if heat_kwh <= size.up_to_kwh)


def trip_of(seed: int, house: int) -> Trip:
    """Whoever drives too far for the small car has the large one."""
    outing = outing_on(seed, house)
    capacity_kwh, charger_w = _SMALL_CAR if outing.used_kwh <= _DEEPEST_USE * _SMALL_CAR[0] else _LARGE_CAR
    return Trip(capacity_kwh, charger_w, outing.used_kwh, outing.returns_h, 24 + outing.leaves_h)
