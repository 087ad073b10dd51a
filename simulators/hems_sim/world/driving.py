"""When the car is away, and what it uses (Sinha)."""

from dataclasses import dataclass

from hems_sim.world.noise import day_generator

KWH_PER_KM = 0.14
MOST_EXTRA = 0.46
TRIP_SHARES_PCT = (60.5, 17.5, 8.3, 4.2, 2.7, 1.5, 1.1, 4.3)  # in classes of 10 km


@dataclass(frozen=True, slots=True)
class Outing:
    leaves_h: float
    returns_h: float
    used_kwh: float


def outing_on(seed: int, day: int) -> Outing:
    """There and back."""
    random = day_generator(seed, 20, day)
    shares = [share / sum(TRIP_SHARES_PCT) for share in TRIP_SHARES_PCT]
    trip_km = 10 * (int(random.choice(len(shares), p=shares)) + random.random())
    used_kwh = 2 * trip_km * KWH_PER_KM * (1 + random.uniform(0, MOST_EXTRA))
    return Outing(random.uniform(7.1, 8.0), random.uniform(15.5, 16.75), used_kwh)
