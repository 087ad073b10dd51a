"""What is written down while a case runs."""

from collections.abc import Sequence
from math import inf, nan
from typing import NamedTuple

import numpy as np

from hems.model.series import DAY_S, Floats
from hems_sim.feeder.flow import Flow
from hems_sim.feeder.house import House

WINDOW_S = 600  # EN 50160 judges the voltage by its means over ten minutes


class Sample(NamedTuple):
    """One step, over the whole network. What a case does not have is NaN."""

    lowest_pu: float
    transformer_pct: float
    line_pct: float
    supplied_w: float
    collapsed: bool
    households_w: float
    heaters_w: float
    cars_w: float
    unmet_heat_w: float
    coldest_top_c: float
    highest_cold_pct: float


class Record:
    def __init__(self, houses: int, step_s: int) -> None:
        self.step_s = step_s
        self._samples: list[Sample] = []
        self.houses_lowest_pu = np.full(houses, inf)
        self.window_means_pu = np.zeros((DAY_S // WINDOW_S, houses))

    def add(self, flow: Flow, households_w: Floats, houses: Sequence[House]) -> None:
        window = len(self._samples) * self.step_s // WINDOW_S
        self.window_means_pu[window] += flow.houses_pu * (self.step_s / WINDOW_S)
        np.minimum(self.houses_lowest_pu, flow.houses_pu, out=self.houses_lowest_pu)
        tanks = [house.heating for house in houses]
        sample = Sample(
            lowest_pu=float(flow.houses_pu.min()),
            transformer_pct=flow.transformer_pct,
            line_pct=flow.line_pct,
            supplied_w=flow.supplied_w,
            collapsed=flow.collapsed,
            households_w=float(households_w.sum()),
            heaters_w=sum(tank.power_w for tank in tanks),
            cars_w=sum(house.car.power_w for house in houses if house.car),
            unmet_heat_w=sum(tank.unmet_w for tank in tanks) if tanks else nan,
            coldest_top_c=min((tank.top_c for tank in tanks), default=nan),
            highest_cold_pct=max((tank.cold_pct for tank in tanks), default=nan),
        )
        self._samples.append(sample)

    def columns(self) -> dict[str, Floats]:
        return dict(zip(Sample._fields, np.array(self._samples).T, strict=True))
