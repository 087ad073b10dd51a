"""A building as a linear state-space model. The first node is the room air."""

from dataclasses import dataclass

import numpy as np

from hems.model.series import Floats

INPUTS = ("heat_w", "outdoor_c", "ground_c", "sun_w_m2", "one")
_J_PER_KWH = 3.6e6


@dataclass(frozen=True, eq=False)
class BuildingModel:
    """dT/dt = a T + b u, in kelvin per second, with u in the order of INPUTS."""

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


def one_node(
    loss_w_per_k: float = 93.7,
    capacity_kwh_per_k: float = 1.7184,
    free_heat_k: float = 5.0,
    window_m2: float = 0.0,
) -> BuildingModel:
    """The defaults are the mean Finnish house of Koskela and Järventausta."""
    capacity = capacity_kwh_per_k * _J_PER_KWH
    gains = [1.0, loss_w_per_k, 0.0, window_m2, loss_w_per_k * free_heat_k]
    return BuildingModel(np.array([[-loss_w_per_k]]) / capacity, np.array([gains]) / capacity)


@dataclass(frozen=True)
class TwoNodes:
    """Air and fabric. The defaults are the matching study's house of 200 m²."""

    air_kwh_per_k: float = 0.72
    fabric_kwh_per_k: float = 6.23
    air_outdoor_w_per_k: float = 58.0
    fabric_outdoor_w_per_k: float = 66.0
    air_fabric_w_per_k: float = 1032.0
    air_ground_w_per_k: float = 10.0
    ventilation_w_per_k: float = 96.0
    supply_air_c: float = 18.0
    window_m2: float = 0.0
    free_heat_w: float = 0.0

    def model(self) -> BuildingModel:
        coupling = self.air_fabric_w_per_k
        air_loss = self.air_outdoor_w_per_k + self.air_ground_w_per_k + self.ventilation_w_per_k
        a = [[-air_loss - coupling, coupling], [coupling, -self.fabric_outdoor_w_per_k - coupling]]
        constant_w = self.ventilation_w_per_k * self.supply_air_c + self.free_heat_w
        b = [
            [1.0, self.air_outdoor_w_per_k, self.air_ground_w_per_k, self.window_m2, constant_w],
            [0.0, self.fabric_outdoor_w_per_k, 0.0, 0.0, 0.0],
        ]
        capacities = np.array([[self.air_kwh_per_k], [self.fabric_kwh_per_k]]) * _J_PER_KWH
        return BuildingModel(np.array(a) / capacities, np.array(b) / capacities)


def _exponential(matrix: Floats) -> Floats:
    """By scaling and squaring, which spares the daemon scipy."""
    halvings = max(0, int(np.log2(max(np.abs(matrix).sum(axis=1).max(), 1e-12))) + 2)
    term = result = np.eye(len(matrix))
    for order in range(1, 15):
        term = term @ matrix / (2**halvings * order)
        result = result + term
    return np.asarray(np.linalg.matrix_power(result, 2**halvings), dtype=np.float64)
