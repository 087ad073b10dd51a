"""Solves a model with HiGHS: the linear program first, then its choices where they are breached.

A full mixed-integer solve takes a hundred times longer and gains cents. Here the earliest breaches are
each tried both ways from a warm start, and the later ones, which a new plan will replace, are rounded.
"""

from dataclasses import dataclass

import highspy
import numpy as np

from hems.model.series import Floats, Ints
from hems.planning.model import Bounds, Model

_BREACHES_TRIED = 12


class SolverFailed(Exception):
    """It ran out of time, or found no solution."""


@dataclass(frozen=True, eq=False)
class Solution:
    values: Floats
    duals: Floats  # of the rows, in the linear program
    objective: float


class Solver:
    def __init__(self, model: Model, time_limit_s: float) -> None:
        self._model = model
        self._low, self._high, costs = np.hstack(model.column_parts)
        row_low, row_high = np.hstack(model.row_parts)
        rows, columns, coefficients = (np.concatenate(part) for part in zip(*model.entries, strict=True))
        order = np.argsort(columns, kind="stable")
        program = highspy.HighsLp()
        program.num_col_, program.num_row_ = model.columns, model.rows
        program.col_cost_, program.col_lower_, program.col_upper_ = costs, self._low, self._high
        program.row_lower_, program.row_upper_ = row_low, row_high
        program.a_matrix_.start_ = np.searchsorted(columns[order], np.arange(model.columns + 1))
        program.a_matrix_.index_, program.a_matrix_.value_ = rows[order], coefficients[order]
        self.highs = highspy.Highs()  # type: ignore[no-untyped-call]
        self.highs.silent()
        for option, value in (("presolve", "off"), ("threads", 1), ("time_limit", float(time_limit_s))):
            self.highs.setOptionValue(option, value)
        if self.highs.passModel(program) == highspy.HighsStatus.kError:
            raise SolverFailed("the model was refused")

    def relaxed(self) -> Solution:
        """Without the choices: a bound that no plan can beat."""
        if (solution := self._run()) is None:
            raise SolverFailed("there is no solution")
        return solution

    def solve(self) -> Solution:
        solution = relaxed = self.relaxed()
        for _ in range(_BREACHES_TRIED):
            breaches = [choice.first_breach(solution.values) for choice in self._model.choices]
            if not any(breaches):
                break
            _, ways = min(filter(None, breaches), key=lambda breach: breach[0])
            if (mended := self._best_of(ways)) is None:
                break
            solution = mended
        pending = list(self._model.choices)
        while breached := [choice for choice in pending if choice.first_breach(solution.values)]:
            pending.remove(breached[0])
            self._narrow(breached[0].rounded(solution.values))
            solution = self.relaxed()
        return Solution(solution.values, relaxed.duals, solution.objective)

    def _best_of(self, ways: list[Bounds]) -> Solution | None:
        """Keeps the cheapest way in force."""
        tried = []
        for way in ways:
            low, high = self._low[way.columns], self._high[way.columns]
            if np.all(np.maximum(low, way.low) <= np.minimum(high, way.high) + 1e-9):
                self._narrow(way)
                if (solution := self._run()) is not None:
                    tried.append((solution, way))
                self._set(way.columns, low, high)
        if not tried:
            return None
        best, way = min(tried, key=lambda pair: pair[0].objective)
        self._narrow(way)
        return best

    def _narrow(self, bounds: Bounds) -> None:
        """What is already settled wins."""
        low, high = self._low[bounds.columns], self._high[bounds.columns]
        self._set(bounds.columns, np.clip(bounds.low, low, high), np.clip(bounds.high, low, high))

    def _set(self, columns: Ints, low: Floats, high: Floats) -> None:
        self._low[columns], self._high[columns] = low, high
        order = np.argsort(columns)
        self.highs.changeColsBounds(len(columns), columns[order].astype(np.int32), low[order], high[order])

    def _run(self) -> Solution | None:
        self.highs.run()
        status = self.highs.getModelStatus()
        if status == highspy.HighsModelStatus.kInfeasible:
            return None
        if status != highspy.HighsModelStatus.kOptimal:
            raise SolverFailed(self.highs.modelStatusToString(status).lower())
        found = self.highs.getSolution()
        return Solution(np.array(found.col_value), np.array(found.row_dual), self.highs.getObjectiveValue())
