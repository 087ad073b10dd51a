"""A generated family: its appliances, its hot water, and its street's voltage. One day, by the minute."""

from dataclasses import dataclass

import numpy as np

from hems.model.series import Floats, Ints
from hems_sim.world.noise import day_generator, smooth_noise

MINUTES = 1440
DRAW_C = 40.0
_DRAWS = ((7, 60.0), (12, 20.0), (20, 80.0))  # hour, litres
USUAL_LITRES = sum(litres for _, litres in _DRAWS)
_TAP_L_MIN = 8.0


@dataclass(frozen=True)
class _Habit:
    hour: float
    spread_h: float
    minutes: int
    power_w: float
    phase: int
    chance: float


_HABITS = (
    _Habit(6.8, 0.4, 4, 2000, 0, 0.95),  # kettle
    _Habit(10.0, 2.0, 25, 2000, 2, 0.4),  # washing machine
    _Habit(12.3, 0.6, 15, 1500, 1, 0.5),  # lunch
    _Habit(15.5, 1.0, 4, 2000, 0, 0.6),  # kettle
    _Habit(17.8, 0.5, 30, 1800, 1, 0.9),  # hob
    _Habit(18.0, 0.5, 45, 2400, 0, 0.45),  # oven
    _Habit(20.0, 0.6, 150, 220, 2, 0.9),  # television
    _Habit(21.0, 0.8, 30, 1900, 2, 0.6),  # dishwasher
)


def _bump(hours: Floats, centre: float, width: float) -> Floats:
    return np.exp(-(((hours - centre) / width) ** 2))


def _during(hours: Floats, start_h: float, minutes: float) -> Floats:
    """The share of each minute that an event covers."""
    since_min = np.round((hours - start_h) % 24 * 60)
    return np.clip(minutes - since_min, 0, 1)


def loads_w(seed: int, day: int, hours: Floats) -> Floats:
    """One row for each phase."""
    random = day_generator(seed, 10, day)
    lights_w = 120 * _bump(hours, 7, 1) + 220 * _bump(hours, 19.5, 2.5)
    fridge_w = 70.0 * ((hours * 60 + random.integers(45)) % 45 < 18)
    loads = np.array([60 + fridge_w, 40 + lights_w, 45 + random.uniform(0, 25, len(hours))])
    for habit in _HABITS:
        start_h, happens = random.normal(habit.hour, habit.spread_h), random.random() < habit.chance
        loads[habit.phase] += happens * habit.power_w * _during(hours, start_h, habit.minutes)
    return loads


def draws_l_min(seed: int, day: int, hours: Floats) -> Floats:
    """Water at DRAW_C. Each draw varies by half its size and by an hour."""
    random = day_generator(seed, 11, day)
    flow = np.zeros(len(hours))
    for hour, litres in _DRAWS:
        start_h, size_l = hour + random.uniform(-1, 1), litres * random.uniform(0.5, 1.5)
        flow += _TAP_L_MIN * _during(hours, start_h, size_l / _TAP_L_MIN)
    return flow


def street_pu(seed: int, times_s: Ints, hours: Floats, winter: Floats) -> Floats:
    """The voltage before the house's own current. The neighbours pull it down on winter evenings."""
    neighbours = 0.5 * _bump(hours, 7.3, 1) + _bump(hours, 18, 1.6)
    depth = 0.05 + 0.015 * winter + 0.035 * smooth_noise(seed, 12, times_s, 900)
    return 1.01 - neighbours * depth + 0.004 * smooth_noise(seed, 13, times_s, 600)
