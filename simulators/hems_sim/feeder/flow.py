"""The balanced power flow of a network whose houses have a household, a heater and a car each."""

from dataclasses import dataclass
from math import acos, nan, tan
from typing import Any

import numpy as np
from power_grid_model import DatasetType, LoadGenType, PowerGridModel
from power_grid_model.errors import IterationDiverge, MaxIterationReached, SparseMatrixError  # type: ignore[attr-defined]

from hems.model.series import Floats
from hems.physics.heater import POWER_FACTOR
from hems_sim.feeder.demand import HOUSEHOLD_POWER_FACTOR
from hems_sim.feeder.network import Network, rows_of

_RESULTS = {
    "node": ["u_pu"],
    "line": ["loading"],
    "asym_line": ["loading"],
    "transformer": ["loading"],
    "source": ["p"],
}
_MOST_ITERATIONS = 50


class Collapse(Exception):
    """The network cannot carry the load: the power flow has no solution."""


@dataclass(frozen=True, eq=False)
class Flow:
    houses_pu: Floats
    busbar_pu: float
    transformer_pct: float  # of the most loaded one
    line_pct: float  # likewise; NaN if no line has a rating
    supplied_w: float
    collapsed: bool  # there was no solution, and these are the figures with every load as a resistance


def var_per_w(power_factor: float) -> float:
    return tan(acos(power_factor))


class PowerFlow:
    """A boiler is a resistance, a heat pump holds its power, and a car holds its current."""

    def __init__(self, network: Network, heater: str | None = None) -> None:
        """With a `central` heater there is one, at the busbar. Otherwise each house has its own."""
        houses, components = network.houses, network.components
        heater_nodes = network.busbars[:1] if heater == "central" else houses["node"]
        compressors = heater == "heat_pump"
        counts = (len(houses), len(heater_nodes), len(houses))
        kinds = (
            LoadGenType.const_power,
            LoadGenType.const_power if compressors else LoadGenType.const_impedance,
            LoadGenType.const_current,
        )
        taken = np.concatenate([rows["id"] for rows in components.values()])
        ids = np.setdiff1d(np.arange(len(taken) + sum(counts)), taken)[: sum(counts)]
        nodes = np.concatenate((houses["node"], heater_nodes, houses["node"]))
        ours = rows_of("sym_load", len(ids), id=ids, node=nodes, status=1, type=np.repeat(kinds, counts))
        loads = np.concatenate((components["sym_load"][~network.is_house], ours), dtype=ours.dtype)
        self._model = PowerGridModel({**components, "sym_load": loads})
        loads["type"][-len(ids) :] = LoadGenType.const_impedance
        self._yielding = PowerGridModel({**components, "sym_load": loads})
        self._update = rows_of("sym_load", len(ids), DatasetType.update, id=ids)
        factors = (HOUSEHOLD_POWER_FACTOR, POWER_FACTOR if compressors else 1.0, 1.0)
        self._var_per_w = np.repeat([var_per_w(factor) for factor in factors], counts)
        self._results: Any = {name: wanted for name, wanted in _RESULTS.items() if name in components}
        places = {node: place for place, node in enumerate(components["node"]["id"].tolist())}
        self._houses = np.array([places[node] for node in houses["node"].tolist()])
        self._busbar = places[network.busbars[0]]
        self._last: tuple[Floats, Flow] | None = None

    def solve(self, households_w: Floats, heaters_w: Floats, cars_w: Floats) -> Flow:
        """The powers are those at nominal voltage."""
        powers_w = np.concatenate((households_w, heaters_w, cars_w))
        if self._last is None or not np.array_equal(powers_w, self._last[0]):
            self._update["p_specified"], self._update["q_specified"] = powers_w, powers_w * self._var_per_w
            try:
                self._last = powers_w, self._solved(self._model)
            except Collapse:
                self._last = powers_w, self._solved(self._yielding)
        return self._last[1]

    def _solved(self, model: PowerGridModel) -> Flow:
        update: Any = {"sym_load": self._update}
        model.update(update_data=update)
        try:
            result: Any = model.calculate_power_flow(
                max_iterations=_MOST_ITERATIONS, output_component_types=self._results
            )
        except (IterationDiverge, MaxIterationReached, SparseMatrixError) as error:
            raise Collapse from error
        nodes_pu = result["node"]["u_pu"]
        lines = [result[name]["loading"] for name in ("line", "asym_line") if name in result]
        return Flow(
            houses_pu=nodes_pu[self._houses],
            busbar_pu=float(nodes_pu[self._busbar]),
            transformer_pct=100 * float(result["transformer"]["loading"].max()),
            line_pct=100 * float(np.fmax.reduce(np.concatenate([[nan], *lines]))),
            supplied_w=float(result["source"]["p"].sum()),
            collapsed=model is self._yielding,
        )
