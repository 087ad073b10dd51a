"""What Sinha's thesis publishes. The calibration reads `FEEDERS` and `HOUSES_ONLY`, and no other result."""

from typing import NamedTuple


class Feeder(NamedTuple):
    houses: int
    daily_kwh: float
    lowest_pu: float  # with the households alone


class Row(NamedTuple):
    lowest_pu: float
    transformer_pct: float
    line_pct: float


class Size(NamedTuple):
    houses: int
    up_to_kwh: float  # of heat a day
    rated_w: float
    small_tank_l: float  # chapter 5
    large_tank_l: float  # chapter 6


FEEDERS = (
    Feeder(20, 226, 0.95),
    Feeder(33, 376, 0.96),
    Feeder(27, 277, 0.98),
    Feeder(28, 223, 0.98),
    Feeder(17, 278, 0.95),
    Feeder(39, 421, 0.95),
)
HOUSES_ONLY = Row(0.95, 28, 38)
ROWS = {
    "houses": HOUSES_ONLY,
    "boilers-1": Row(0.88, 75, 96),
    "boilers-2": Row(0.92, 72, 69),
    "boilers-critical": Row(0.91, 70, 69),
    "heat-pumps-1": Row(0.91, 45, 61),
    "heat-pumps-2": Row(0.92, 45, 58),
    "central": Row(0.95, 86, 38),
    "full-rules": Row(0.91, 64, 60),
}
SIZES = (Size(122, 40, 3000, 500, 1000), Size(38, 60, 6000, 750, 1500), Size(4, 88.2, 9000, 1000, 2000))
LEAST_HEAT_KWH, ALL_HEAT_KWH = 8.3, 5570.0
MOST_HOUSEHOLD_KWH = 43.0
CENTRAL_W, CENTRAL_L = 400_000.0, 40_000.0
COP = 3.0
LIMIT_PU = 0.90
