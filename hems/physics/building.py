"""A building as a linear state-space model. The first node is the room air."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hems.model.series import Floats
from hems.site.thermal import Fabric, Thermal

GROUND_C = 10.0
_J_PER_KWH = 3.6e6


@dataclass(frozen=True, eq=False)
class BuildingModel:
    """dT/dt = a T + b u, in kelvin per second, with u as `inputs` orders it."""

    a: Floats
    b: Floats

    def discrete(self, seconds: float) -> tuple[Floats, Floats]:
        """The exact step for inputs that hold throughout it: T' = A T + B u."""
        nodes, inputs = self.b.shape
        joined = np.zeros((nodes + inputs, nodes + inputs))
        joined[:nodes] = np.hstack([self.a, self.b])
        step = _exponential(joined * seconds)
        return step[:nodes, :nodes], step[:nodes, nodes:]

    def steady_c(self, inputs: Floats) -> Floats:
        return np.asarray(np.linalg.solve(self.a, -self.b @ inputs), dtype=np.float64)

    @property
    def loss_w_per_k(self) -> float:
        """The heat that each kelvin less outside asks for."""
        by_heat, by_outdoor = np.linalg.solve(self.a, self.b)[0, :2]
        return float(by_outdoor / by_heat)

    @property
    def capacity_kwh_per_k(self) -> float:
        """The heat that it stores when the room stays a kelvin warmer."""
        steady = np.linalg.solve(self.a, self.b[:, 0])
        return float(self.kwh_per_k @ steady / steady[0])

    @property
    def time_constant_h(self) -> float:
        return 1000 * self.capacity_kwh_per_k / self.loss_w_per_k

    @property
    def kwh_per_k(self) -> Floats:
        """For each node, the heat that would warm the room as much in the end as a kelvin there does."""
        lasting_s = np.linalg.inv(self.a)[0]
        return np.asarray(lasting_s / (lasting_s @ self.b[:, 0]) / _J_PER_KWH, dtype=np.float64)

    def settled_c(self, indoor_c: float, others: Floats) -> Floats:
        """The nodes after the room has long been held at `indoor_c`. The heat in `others` is ignored."""
        free_c, per_w = self.steady_c(others), np.linalg.solve(self.a, -self.b[:, 0])
        nodes_c: Floats = free_c + per_w * (indoor_c - free_c[0]) / per_w[0]
        return nodes_c


def scaled(keys: Thermal, loss: float, capacity: float) -> Thermal:
    """With every conductance and every capacity multiplied."""
    if keys.a:
        a, b = np.array(keys.a) * loss, np.array(keys.b) * [1, loss, loss, 1, loss]
        return Thermal(a=(a / capacity).tolist(), b=(b / capacity).tolist())

    def multiplied(part: dict[str, Any]) -> dict[str, Any]:
        factors = {
            key: capacity if key.endswith("kwh_per_k") else loss for key in part if key.endswith("_per_k")
        }
        return part | {key: part[key] * factor for key, factor in factors.items()}

    plain = multiplied(keys.model_dump(exclude_defaults=True))
    return Thermal(**plain | ({"fabric": multiplied(plain["fabric"])} if keys.fabric else {}))


def inputs(heat_w: ArrayLike, outdoor_c: ArrayLike, sun_w_m2: ArrayLike) -> Floats:
    """A row for each slot."""
    return np.stack(np.broadcast_arrays(heat_w, outdoor_c, GROUND_C, sun_w_m2, 1.0), axis=-1)


def model_of(keys: Thermal) -> BuildingModel:
    if keys.loss_w_per_k is None or keys.capacity_kwh_per_k is None:
        return BuildingModel(np.array(keys.a) / 3600, np.array(keys.b) * [1e-3, 1, 1, 1e-3, 1] / 3600)
    constant_w = keys.ventilation_w_per_k * keys.supply_air_c + keys.free_heat_w
    air_loss = keys.loss_w_per_k + keys.ground_w_per_k + keys.ventilation_w_per_k
    a, b = [[-air_loss]], [[1.0, keys.loss_w_per_k, keys.ground_w_per_k, keys.window_m2, constant_w]]
    capacities = [[keys.capacity_kwh_per_k]]
    if (fabric := keys.fabric) is not None:
        coupling = fabric.coupling_w_per_k
        a = [[-air_loss - coupling, coupling], [coupling, -fabric.loss_w_per_k - coupling]]
        b.append([0.0, fabric.loss_w_per_k, 0.0, 0.0, 0.0])
        capacities.append([fabric.capacity_kwh_per_k])
    return BuildingModel(*(np.array(one) / capacities / _J_PER_KWH for one in (a, b)))


# Koskela and Järventausta's mean Finnish house, with 5 K of free heat.
FINNISH_HOUSE = Thermal(loss_w_per_k=93.7, capacity_kwh_per_k=1.7184, free_heat_w=5 * 93.7)
# The matching study's house of 200 m².
TWO_NODE_HOUSE = Thermal(
    loss_w_per_k=58,
    capacity_kwh_per_k=0.72,
    fabric=Fabric(capacity_kwh_per_k=6.23, coupling_w_per_k=1032, loss_w_per_k=66),
    ground_w_per_k=10,
    ventilation_w_per_k=96,
)


def _exponential(matrix: Floats) -> Floats:
    """By scaling and squaring, which spares the daemon scipy."""
    halvings = max(0, int(np.log2(max(np.abs(matrix).sum(axis=1).max(), 1e-12))) + 2)
    term = result = np.eye(len(matrix))
    for order in range(1, 15):
        term = term @ matrix / (2**halvings * order)
        result = result + term
    return np.asarray(np.linalg.matrix_power(result, 2**halvings), dtype=np.float64)
