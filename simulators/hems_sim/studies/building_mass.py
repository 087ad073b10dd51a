"""What a building's mass is worth as a store (Koskela and Järventausta). Arrays are hourly, in kW."""

from math import exp

import numpy as np

from hems.model.series import Floats, first_crossing
from hems.physics.building import BuildingModel, inputs

_BATTERY_EFFICIENCY = 0.957
_SIZES_KWH = np.concatenate([[0], np.geomspace(0.02, 200, 120)])
_PAUSE_STEP_S, _LONGEST_PAUSE_S = 300, 48 * 3600


def pause_s(model: BuildingModel, indoor_c: float, outdoor_c: float, drop_k: float) -> float:
    """From a settled house without sun; at most 48 h."""
    given, (keeps, gains) = inputs(0.0, outdoor_c, 0.0), model.discrete(_PAUSE_STEP_S)
    nodes_c, times_s, course_c = (
        model.settled_c(indoor_c, given),
        np.arange(0.0, _LONGEST_PAUSE_S + 1, _PAUSE_STEP_S),
        [],
    )
    for _ in times_s:
        course_c.append(nodes_c[0])
        nodes_c = keeps @ nodes_c + gains @ given
    return first_crossing(times_s, np.array(course_c) - (indoor_c - drop_k))


def gain_kwh(net_kw: Floats, shifted_kw: Floats) -> Floats:
    """The mean of the fall in import and the fall in export, over the last axis."""
    gain: Floats = (np.abs(net_kw).sum() - np.abs(shifted_kw).sum(axis=-1)) / 2
    return gain


def with_mass(net_kw: Floats, heating_kw: Floats, size_kwh: float, time_constant_h: float) -> Floats:
    """Surplus warms the rooms while there is a need for heat, and that warmth then replaces bought heat."""
    stored_kwh, kept, shifted_kw = 0.0, exp(-1 / time_constant_h), []
    for power_kw, need_kw in zip(net_kw.tolist(), heating_kw.tolist(), strict=True):
        stored_kwh *= kept
        extra_kw = (
            min(-power_kw, size_kwh - stored_kwh) if power_kw < 0 else -min(power_kw, need_kw, stored_kwh)
        )
        extra_kw *= need_kw > 0
        stored_kwh += extra_kw
        shifted_kw.append(power_kw + extra_kw)
    return np.array(shifted_kw)


def equivalent_battery_kwh(net_kw: Floats, gains_kwh: list[float]) -> list[float | None]:
    """The usable size that gains as much; None if no size does."""
    stored_kwh, shifted_kw = np.zeros(len(_SIZES_KWH)), np.empty((len(net_kw), len(_SIZES_KWH)))
    for hour, power_kw in enumerate(net_kw.tolist()):
        battery_kw = np.clip(
            -power_kw, -stored_kwh * _BATTERY_EFFICIENCY, (_SIZES_KWH - stored_kwh) / _BATTERY_EFFICIENCY
        )
        stored_kwh += np.minimum(battery_kw * _BATTERY_EFFICIENCY, battery_kw / _BATTERY_EFFICIENCY)
        shifted_kw[hour] = power_kw + battery_kw
    reached_kwh = gain_kwh(net_kw, shifted_kw.T)
    return [
        first_crossing(_SIZES_KWH, one - reached_kwh) if one < reached_kwh[-1] else None for one in gains_kwh
    ]
