"""What one strategy did in each step."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from hems.model.series import Floats, Series
from hems_sim.backtest.case import Case


@dataclass(eq=False)
class Trail:
    """A step that was left out is NaN."""

    grid: Series
    pv_w: Floats  # after curtailment
    powers_w: dict[str, Floats]
    levels: dict[str, Floats]  # charge in % or temperature in °C, at the step's end
    missed: defaultdict[str, float] = field(default_factory=lambda: defaultdict(float))
    plans: int = 0

    @classmethod
    def blank(cls, case: Case) -> "Trail":
        def gaps() -> Floats:
            return np.full(len(case.grid), np.nan)

        names = [asset.name for asset in case.site.assets if asset.kind != "pv"]
        grid = Series(case.grid.start_s, case.step_s, gaps())
        return cls(grid, gaps(), {name: gaps() for name in names}, {name: gaps() for name in names})
