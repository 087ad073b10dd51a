"""How near the building fit comes on the tests' simulated houses. Exits 1 beyond 10 % and 25 %."""

import sys

import numpy as np

from hems.forecast.building import given, learned
from hems.physics.building import model_of
from support.houses import HOUSES, lived_in, log_of

SEEDS = range(100, 125)


def main() -> None:
    worst = np.zeros(2)
    for name, keys in HOUSES.items():
        fits = (learned(log_of(lived_in(keys, seed)[0]), given(None)).keys for seed in SEEDS)
        truth, *found = ((one.loss_w_per_k, one.capacity_kwh_per_k) for one in map(model_of, (keys, *fits)))
        errors = np.array(found) / truth - 1
        low, high = errors.min(axis=0), errors.max(axis=0)
        print(f"{name}: loss {low[0]:+.1%} to {high[0]:+.1%}, capacity {low[1]:+.1%} to {high[1]:+.1%}")
        worst = np.maximum(worst, np.abs(errors).max(axis=0))
    if (worst > (0.10, 0.25)).any():
        sys.exit("Missed.")


if __name__ == "__main__":
    main()
