"""What a study runs on: a network, and its households' power through the day."""

from dataclasses import dataclass

from hems.model.series import Floats
from hems_sim.feeder.cases import Case
from hems_sim.feeder.network import Network


@dataclass(frozen=True)
class Calibration:
    """All that is fitted."""

    lengths_m: tuple[float, ...]  # of each feeder
    rating_a: float  # of every cable
    evening_peak: float  # of the households' common shape, above its daytime level of 1


@dataclass(frozen=True, eq=False)
class Street:
    seed: int
    network: Network
    households_w: Floats
    # The built-in network alone has these.
    reinforced: Network | None = None
    calibration: Calibration | None = None

    def network_for(self, case: Case) -> Network:
        return self.reinforced if case.cars and self.reinforced else self.network
