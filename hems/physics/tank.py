"""Hot-water tanks of one mass, two masses or n layers (Sinha)."""

from dataclasses import dataclass
from math import ceil, pi
from typing import Protocol

from hems.physics.stratification import temperature_at

WATER_J_PER_KG_K = 4186.0
WATER_W_PER_M_K = 0.644


def stored_kwh(volume_l: float, hot_c: float, cold_c: float) -> float:
    return volume_l * WATER_J_PER_KG_K * (hot_c - cold_c) / 3.6e6


def state_of_energy(mean_c: float, supply_c: float, return_c: float) -> float:
    """From 0, all at the return temperature, to 1, all at the supply temperature."""
    return (mean_c - return_c) / (supply_c - return_c)


@dataclass(frozen=True)
class Vessel:
    """An upright cylinder. A litre is a kilogram."""

    volume_l: float
    u_w_per_m2_k: float = 0.9
    height_to_diameter: float = 2.24
    ambient_c: float = 15.0
    loses_at_top: bool = True

    @property
    def diameter_m(self) -> float:
        return float((4 * self.volume_l / 1000 / (pi * self.height_to_diameter)) ** (1 / 3))

    @property
    def section_m2(self) -> float:
        return pi * self.diameter_m**2 / 4

    @property
    def side_w_per_k(self) -> float:
        return self.u_w_per_m2_k * pi * self.diameter_m**2 * self.height_to_diameter

    @property
    def top_w_per_k(self) -> float:
        return self.u_w_per_m2_k * self.section_m2 if self.loses_at_top else 0.0

    @property
    def loss_w_per_k(self) -> float:
        return self.side_w_per_k + self.top_w_per_k

    @property
    def j_per_k(self) -> float:
        return self.volume_l * WATER_J_PER_KG_K


class TankModel(Protocol):
    @property
    def mean_c(self) -> float: ...

    def temperature_c(self, height_pct: float) -> float: ...

    def step(self, seconds: float, heat_w: float, draw_l_s: float, inlet_c: float) -> None:
        """Hot water leaves at the top, and as much cold water enters at the bottom."""


class SingleMassTank:
    def __init__(self, vessel: Vessel, temperature_c: float) -> None:
        self.vessel, self.mean_c = vessel, temperature_c

    def temperature_c(self, height_pct: float) -> float:
        return self.mean_c

    def step(self, seconds: float, heat_w: float, draw_l_s: float, inlet_c: float) -> None:
        vessel = self.vessel
        demand_w = draw_l_s * WATER_J_PER_KG_K * (self.mean_c - inlet_c)
        loss_w = vessel.loss_w_per_k * (self.mean_c - vessel.ambient_c)
        self.mean_c += (heat_w - demand_w - loss_w) * seconds / vessel.j_per_k


class TwoMassTank:
    """A hot zone above a cold one. Drawing moves the boundary up; heating mixes the two."""

    def __init__(self, vessel: Vessel, temperature_c: float) -> None:
        self.vessel = vessel
        self.hot_c = self.cold_c = temperature_c
        self.cold_share = 0.0

    @property
    def mean_c(self) -> float:
        return self.hot_c + self.cold_share * (self.cold_c - self.hot_c)

    def temperature_c(self, height_pct: float) -> float:
        return self.cold_c if height_pct < 100 * self.cold_share else self.hot_c

    def step(self, seconds: float, heat_w: float, draw_l_s: float, inlet_c: float) -> None:
        vessel, drawn = self.vessel, draw_l_s * seconds / self.vessel.volume_l
        if heat_w > 0 or self.cold_share + drawn >= 0.99:
            mixed = SingleMassTank(vessel, self.mean_c)
            mixed.step(seconds, heat_w, draw_l_s, inlet_c)
            self.hot_c, self.cold_c, self.cold_share = mixed.mean_c, mixed.mean_c, 0.0
            return
        hot_w_per_k = vessel.side_w_per_k + vessel.top_w_per_k / (1 - self.cold_share)
        self.hot_c -= hot_w_per_k * (self.hot_c - vessel.ambient_c) * seconds / vessel.j_per_k
        self.cold_c -= vessel.side_w_per_k * (self.cold_c - vessel.ambient_c) * seconds / vessel.j_per_k
        if drawn > 0:
            self.cold_share += drawn
            self.cold_c += (inlet_c - self.cold_c) * drawn / self.cold_share


class LayeredTank:
    """`layers_c` runs from the bottom up."""

    def __init__(self, vessel: Vessel, temperature_c: float, layers: int = 10) -> None:
        self.vessel = vessel
        self.layers_c = [temperature_c] * layers
        self._layer_l = vessel.volume_l / layers
        layer_height_m = vessel.diameter_m * vessel.height_to_diameter / layers
        self._conduction_w_per_k = vessel.section_m2 * WATER_W_PER_M_K / layer_height_m
        self._losses_w_per_k = [vessel.side_w_per_k / layers] * layers
        self._losses_w_per_k[-1] += vessel.top_w_per_k

    @property
    def mean_c(self) -> float:
        return sum(self.layers_c) / len(self.layers_c)

    def temperature_c(self, height_pct: float) -> float:
        share_pct = 100 / len(self.layers_c)
        profile = [((index + 0.5) * share_pct, layer_c) for index, layer_c in enumerate(self.layers_c)]
        return temperature_at(profile, height_pct)

    def step(self, seconds: float, heat_w: float, draw_l_s: float, inlet_c: float) -> None:
        """Heat enters at the bottom, as from a coil, and rises through whatever is colder."""
        self.exchange(seconds, 0.0, 0.0, draw_l_s, inlet_c)
        self.layers_c[0] += heat_w * seconds / (self._layer_l * WATER_J_PER_KG_K)
        self._let_warm_water_rise()

    def exchange(
        self, seconds: float, supply_l_s: float, supply_c: float, draw_l_s: float, inlet_c: float
    ) -> None:
        """Sinha's equation 46: a supply enters at the top and leaves at the bottom, a draw the other way."""
        steps = max(1, ceil(max(supply_l_s, draw_l_s) * seconds / self._layer_l), ceil(seconds / 600))
        down_l_s, up_l_s = max(supply_l_s - draw_l_s, 0.0), max(draw_l_s - supply_l_s, 0.0)
        conduction_l_s = self._conduction_w_per_k / WATER_J_PER_KG_K
        for _ in range(steps):
            old = self.layers_c
            flows = [
                (down_l_s + conduction_l_s) * (above_c - own_c)
                + (up_l_s + conduction_l_s) * (below_c - own_c)
                - loss_w_per_k / WATER_J_PER_KG_K * (own_c - self.vessel.ambient_c)
                for below_c, own_c, above_c, loss_w_per_k in zip(
                    [old[0], *old[:-1]], old, [*old[1:], old[-1]], self._losses_w_per_k, strict=True
                )
            ]
            flows[0] += draw_l_s * (inlet_c - old[0])
            flows[-1] += supply_l_s * (supply_c - old[-1])
            scale = seconds / steps / self._layer_l
            self.layers_c = [own_c + flow * scale for own_c, flow in zip(old, flows, strict=True)]

    def _let_warm_water_rise(self) -> None:
        pools: list[tuple[float, int]] = []
        for layer_c in self.layers_c:
            total_c, count = layer_c, 1
            while pools and pools[-1][0] / pools[-1][1] > total_c / count:
                below_c, below_count = pools.pop()
                total_c, count = total_c + below_c, count + below_count
            pools.append((total_c, count))
        self.layers_c = [total_c / count for total_c, count in pools for _ in range(count)]
