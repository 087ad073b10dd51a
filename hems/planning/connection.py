"""The grid connection in the model: the power balance that every asset adds itself to, and its limits."""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf

import numpy as np
from numpy.typing import ArrayLike

from hems.model.plan import Levels
from hems.model.reason import Reason
from hems.model.series import Floats, Ints
from hems.planning.model import Model
from hems.planning.problem import Problem
from hems.planning.solver import Solution

# In usual prices for a kWh. Their order is that of the control rules.
OVERLOAD, MISSED_TARGET = 2000.0, 500.0
TIE_BREAK = 1e-5
_STAYING_BONUS = 0.01  # so that a new plan moves a load only for more than 1 % of the price


@dataclass(frozen=True, eq=False)
class Course:
    """One asset through the plan. With no window, its own rules run it and the plan only expects it."""

    power_w: Floats
    window_w: tuple[Floats, Floats] | None = None
    level: Floats | None = None
    miss: Reason | None = None
    levels: list[Levels] | None = None


Reader = Callable[[Solution], Course]


def import_limit_w(problem: Problem) -> float:
    grid = problem.site.grid
    return min((grid.fuse_a - grid.fuse_margin_a) * grid.phases * grid.nominal_v, grid.import_limit_w or inf)


def export_limit_w(problem: Problem) -> float:
    grid = problem.site.grid
    return min(
        grid.fuse_a * grid.phases * grid.nominal_v,
        inf if grid.export_limit_w is None else grid.export_limit_w,
    )


def curtailable_share(problem: Problem) -> float:
    planes = problem.site.pv
    if not planes or problem.site.planning.objective == "exchange":
        return 0.0
    return sum(pv.most_w for pv in planes if pv.curtailable) / sum(pv.most_w for pv in planes)


class Connection:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.model = problem, Model()
        model, count, hours = self.model, len(problem), problem.hours
        net_kw, most_export_kw = (problem.load_w - problem.pv_w) / 1000, export_limit_w(problem) / 1000
        overload = OVERLOAD * problem.usual_price * hours
        self.imports = model.add(count, high=import_limit_w(problem) / 1000, cost=problem.buy * hours)
        self.overloads = model.add(count, cost=overload)
        self.exports = model.add(count, high=most_export_kw, cost=-problem.sell * hours)
        # What passes the export limit is lost, whether or not we are the one to curtail it.
        losable_kw = np.maximum(curtailable_share(problem) * problem.pv_w / 1000, -net_kw - most_export_kw)
        self.curtailed = model.add(count, high=losable_kw, cost=TIE_BREAK * problem.usual_price * hours)
        flows = ((self.imports, 1), (self.overloads, 1), (self.exports, -1), (self.curtailed, -1))
        self.balance = model.require(count, *flows, low=net_kw, high=net_kw)
        self._capped: Ints | None = None
        if (cap_w := problem.settings.operator_limit_w) is not None:
            beyond = model.add(count, cost=overload)
            self._capped = model.require(count, (beyond, -1), high=cap_w / 1000 + problem.surplus_kw)
        self.cars: list[Ints] = []

    def draw(self, columns: Ints, kw: ArrayLike = 1.0, slots: slice | Ints = slice(None)) -> None:
        self.model.put(self.balance[slots], columns, np.negative(kw))
        if self._capped is not None:
            self.model.put(self._capped[slots], columns, kw)

    def load(self, name: str, low_kw: ArrayLike, high_kw: ArrayLike) -> Ints:
        """A load that the plan may place."""
        columns = self.model.add(
            len(self.problem), low_kw, high_kw, self.preference(name) * self.problem.hours
        )
        self.draw(columns)
        return columns

    def expect(self, power_w: Floats) -> tuple[Ints, Reader]:
        """A load that its own rules run."""
        columns = self.model.add(len(power_w), power_w / 1000, power_w / 1000)
        self.draw(columns)
        return columns, lambda _: Course(power_w)

    def preference(self, name: str) -> Floats:
        """For a kWh: sooner is better, and so is where the last plan had it."""
        problem, previous = self.problem, self.problem.previous
        costs = TIE_BREAK * np.arange(len(problem))
        if previous is not None and previous.step_s == problem.step_s:
            passed = max(round((problem.start_s - previous.start.timestamp()) / problem.step_s), 0)
            advice = [slot.assets.get(name) for slot in previous.slots[passed : passed + len(problem)]]
            costs[: len(advice)] += [_STAYING_BONUS * (one is not None and one.min_w <= 0) for one in advice]
        return costs * problem.usual_price

    def grid_w(self, solution: Solution) -> Floats:
        values = solution.values
        return 1000 * (values[self.imports] + values[self.overloads] - values[self.exports])

    def energy_cost(self, solution: Solution) -> float:
        problem, grid_kw = self.problem, self.grid_w(solution) / 1000
        return float(grid_kw * np.where(grid_kw > 0, problem.buy, problem.sell) @ problem.hours)
