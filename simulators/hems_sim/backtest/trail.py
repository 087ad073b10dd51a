"""What one strategy did in each step."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from hems.forecast.building import Knowledge
from hems.model.series import DAY_S, QUARTER_S, Floats, Series, floor_to
from hems.site.building import GasBoiler
from hems_sim.backtest.case import Case


@dataclass(eq=False)
class Trail:
    """A step that was left out is NaN."""

    grid: Series
    pv_w: Floats  # after curtailment
    powers_w: dict[str, Floats]
    levels: dict[str, Floats]  # charge in % or temperature in °C, at the step's end
    gas_w: Floats  # of fuel
    gas_cost: Floats
    history: dict[str, Floats] = field(default_factory=dict)
    knowledge: Mapping[str, Knowledge] = field(default_factory=dict)  # of the buildings, at the end
    # By asset and kind.
    missed: defaultdict[tuple[str, str], float] = field(default_factory=lambda: defaultdict(float))
    plans: int = 0
    fallbacks: int = 0  # plans in which the solver failed
    switched: bool = True  # its heaters were either on or off

    @classmethod
    def blank(cls, case: Case) -> "Trail":
        def gaps() -> Floats:
            return np.full(len(case.grid), np.nan)

        names = [asset.name for asset in case.site.assets if asset.kind != "pv"]
        grid = Series(case.grid.start_s, case.step_s, gaps())
        return cls(
            grid,
            gaps(),
            {name: gaps() for name in names},
            {name: gaps() for name in names},
            *np.zeros((2, len(grid))),
        )

    def record(self, asset: str, index: int, values: Mapping[str, float]) -> None:
        for point, value in values.items():
            if (name := f"{asset}.{point}") not in self.history:
                self.history[name] = np.full(len(self.grid), np.nan)
            self.history[name][index] = value

    def past(self, name: str, now_s: int, days: int) -> Series:
        """As the daemon's history gives it."""
        known = Series(self.grid.start_s, self.grid.step_s, self.history.get(name, np.empty(0))).before(now_s)
        count = (
            min(days * DAY_S, floor_to(now_s, QUARTER_S) - floor_to(known.start_s, QUARTER_S)) // QUARTER_S
        )
        return known.on_grid(floor_to(now_s, QUARTER_S) - count * QUARTER_S, QUARTER_S, count)

    def burn(self, steps: int | slice, boiler: GasBoiler, heat_w: Floats | float) -> None:
        self.gas_w[steps] += heat_w / boiler.efficiency
        self.gas_cost[steps] += heat_w * boiler.heat_price * self.grid.step_s / 3.6e6
