"""PV power from irradiance (Koskela)."""

import numpy as np

from hems.model.series import Floats
from hems.physics.sun import Sun, on_plane_w_m2
from hems.site.electric import Pv

SYSTEM_FACTOR = 0.85
LOSS_PER_K = 0.006


def module_power_w(
    peak_w: float,
    plane_w_m2: Floats,
    cell_c: Floats | float,
    system_factor: float = SYSTEM_FACTOR,
    loss_per_k: float = LOSS_PER_K,
) -> Floats:
    """The default factors go with outdoor temperature as `cell_c`; a datasheet's with `noct_cell_c`."""
    return system_factor * peak_w * plane_w_m2 / 1000 * (1 - loss_per_k * (cell_c - 25))


def noct_cell_c(outdoor_c: Floats | float, plane_w_m2: Floats, noct_c: float = 45.0) -> Floats:
    return outdoor_c + (noct_c - 20) * plane_w_m2 / 800


def plane_power_w(pv: Pv, sun: Sun, global_w_m2: Floats, outdoor_c: Floats | float) -> Floats:
    """AC power, clipped by the inverter."""
    plane_w_m2 = on_plane_w_m2(sun, global_w_m2, pv.tilt, pv.azimuth)
    return np.clip(module_power_w(pv.peak_w, plane_w_m2, outdoor_c), 0, pv.most_w)
