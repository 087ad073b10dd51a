"""PV power from the sun's path, the roof planes and the weather."""

import numpy as np

from hems.model.series import Floats, Ints, Series
from hems.physics.pv import plane_power_w
from hems.physics.sun import clear_sky_w_m2, sun_at
from hems.site.schema import Site

USUAL_CLEARNESS = 0.6  # of clear-sky irradiance
USUAL_OUTDOOR_C = 12.0
_SAMPLE_S = 900


def physical_pv_w(site: Site, times_s: Ints, step_s: int, global_w_m2: Floats, outdoor_c: Floats) -> Floats:
    """The mean over each slot. Where irradiance or temperature is NaN, a usual one stands in."""
    samples = max(1, step_s // _SAMPLE_S)
    offsets_s = (np.arange(samples) + 0.5) * step_s / samples
    sun = sun_at(times_s[:, None] + offsets_s, site.site.latitude, site.site.longitude)
    clear = clear_sky_w_m2(sun)
    # A slot's light is spread over it as the clear sky's is, which matters around sunrise.
    clearness = np.nan_to_num(global_w_m2 / np.maximum(clear.mean(axis=1), 1.0), nan=USUAL_CLEARNESS)
    light = clear * np.clip(clearness, 0, 2)[:, None]
    air_c = np.nan_to_num(outdoor_c, nan=USUAL_OUTDOOR_C)[:, None]
    total_w = sum((plane_power_w(pv, sun, light, air_c) for pv in site.pv), np.zeros_like(light))
    return np.asarray(total_w.mean(axis=1), dtype=np.float64)


def pv_forecast_w(site: Site, measured: Series, outdoor: Series, times_s: Ints, step_s: int) -> Floats:
    """The usual sky, scaled by how the last days compared with it."""

    def usual_w(slots_s: Ints, slot_s: int) -> Floats:
        return physical_pv_w(site, slots_s, slot_s, np.full(len(slots_s), np.nan), outdoor.sampled(slots_s))

    known = ~np.isnan(measured.values)
    prior_w = sum(pv.peak_w for pv in site.pv) * 3600 / measured.step_s  # an hour at full power
    expected_w = usual_w(measured.times_s[known], measured.step_s).sum()
    scale = (measured.values[known].sum() + prior_w) / (expected_w + prior_w) if prior_w else 0.0
    return np.clip(scale * usual_w(times_s, step_s), 0, sum(pv.most_w for pv in site.pv))
