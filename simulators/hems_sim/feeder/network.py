"""A network in power-grid-model's input format, and where its houses and feeders are."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
from power_grid_model import ComponentType, DatasetType, initialize_array

from hems.model.series import Flags, Floats

Components = dict[Any, Any]  # structured arrays, by the name of the component
LOW_VOLTAGE_V = 1000.0
_CABLES = ("line", "asym_line", "link", "generic_branch")
_ENDS = {
    **dict.fromkeys((*_CABLES, "transformer"), (("from_node", "from_status"), ("to_node", "to_status"))),
    "three_winding_transformer": tuple((f"node_{side}", f"status_{side}") for side in (1, 2, 3)),
}


def rows_of(component: str, count: int, dataset: DatasetType = DatasetType.input, **values: Any) -> Any:
    rows = initialize_array(dataset, ComponentType[component], count)
    for name, value in values.items():
        rows[name] = value
    return rows


@dataclass(frozen=True, eq=False)
class Network:
    """Each `sym_load` that is switched on at low voltage is a house, and `p_specified` is its mean power."""

    name: str
    components: Components

    @cached_property
    def rated_v(self) -> dict[int, float]:
        nodes = self.components["node"]
        return dict(zip(nodes["id"].tolist(), nodes["u_rated"].tolist(), strict=True))

    @cached_property
    def is_house(self) -> Flags:
        loads = self.components["sym_load"]
        low = np.array([self.rated_v[node] <= LOW_VOLTAGE_V for node in loads["node"].tolist()])
        flags: Flags = low & (loads["status"] == 1)
        return flags

    @property
    def houses(self) -> Any:
        return self.components["sym_load"][self.is_house]

    @property
    def daily_kwh(self) -> Floats:
        return np.array(self.houses["p_specified"] * 24 / 1000)

    @cached_property
    def busbars(self) -> list[int]:
        """The low-voltage nodes of the live transformers, the largest transformer's first."""
        rows = self.components.get("transformer", ())
        live = sorted(
            (one for one in rows if one["from_status"] and one["to_status"]), key=lambda t: -t["sn"]
        )
        ends = (min(int(one["to_node"]), int(one["from_node"]), key=self.rated_v.__getitem__) for one in live)
        return [node for node in ends if self.rated_v[node] <= LOW_VOLTAGE_V and node in self.supplied]

    @cached_property
    def supplied(self) -> set[int]:
        sources = self.components["source"]
        return _reached(sources["node"][sources["status"] == 1].tolist(), self._neighbours(_ENDS), set())

    @cached_property
    def feeders(self) -> list[str]:
        """Each house's. They are numbered in the order of their first houses."""
        neighbours, names = self._neighbours(_CABLES), dict.fromkeys(self.busbars, "busbar")
        count = 0
        for node in self.houses["node"].tolist():
            if node not in names:
                count += 1
                names |= dict.fromkeys(_reached([node], neighbours, set(self.busbars)), f"F{count}")
        return [names[node] for node in self.houses["node"].tolist()]

    def with_daily_kwh(self, daily_kwh: Floats) -> "Network":
        loads = self.components["sym_load"].copy()
        loads["p_specified"][self.is_house] = daily_kwh * 1000 / 24
        return Network(self.name, {**self.components, "sym_load": loads})

    def _neighbours(self, kinds: Iterable[str]) -> Mapping[int, list[int]]:
        neighbours = defaultdict(list)
        for kind in kinds:
            for row in self.components.get(kind, ()):
                closed = [int(row[node]) for node, status in _ENDS[kind] if row[status]]
                for one, other in combinations(closed, 2):
                    neighbours[one].append(other)
                    neighbours[other].append(one)
        return neighbours


def _reached(starts: Iterable[int], neighbours: Mapping[int, list[int]], barred: set[int]) -> set[int]:
    reached = set(starts)
    ahead = list(reached)
    while ahead:
        found = set(neighbours.get(ahead.pop(), ())) - reached - barred
        reached |= found
        ahead += found
    return reached
