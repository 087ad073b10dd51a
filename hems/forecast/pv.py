"""PV power from the sun's path, the roof planes and the weather."""

import numpy as np

from hems.forecast.days import earlier_weights, filled
from hems.model.series import DAY_S, HOUR_S, Floats, Ints, Series
from hems.model.weather import Weather
from hems.physics.pv import plane_power_w
from hems.physics.sun import clear_sky_w_m2, sun_at
from hems.site.schema import Site

USUAL_CLEARNESS = 0.6  # of clear-sky irradiance
USUAL_OUTDOOR_C = 12.0
_SAMPLE_S = 900
_HALF_LIFE_DAYS = 14.0
_PRIOR_SHARE = 0.5  # of the highest power: the evidence that the model is right


def physical_pv_w(
    site: Site,
    times_s: Ints,
    step_s: int,
    global_w_m2: Floats,
    outdoor_c: Floats,
    clearness: float = USUAL_CLEARNESS,
) -> Floats:
    """The mean over each slot. `clearness` stands in for missing irradiance."""
    samples = max(1, step_s // _SAMPLE_S)
    offsets_s = (np.arange(samples) + 0.5) * step_s / samples
    sun = sun_at(times_s[:, None] + offsets_s, site.site.latitude, site.site.longitude)
    clear = clear_sky_w_m2(sun)
    # A slot's light is spread over it as the clear sky's is, which matters around sunrise.
    share = np.nan_to_num(global_w_m2 / np.maximum(clear.mean(axis=1), 1.0), nan=clearness)
    light = clear * np.clip(share, 0, 2)[:, None]
    air_c = np.nan_to_num(outdoor_c, nan=USUAL_OUTDOOR_C)[:, None]
    total_w = sum((plane_power_w(pv, sun, light, air_c) for pv in site.pv), np.zeros_like(light))
    return np.asarray(total_w.mean(axis=1), dtype=np.float64)


def day_ahead_pv(site: Site, measured: Series, weather: Weather, grid: Series) -> tuple[Floats, Floats]:
    """The forecast and the clear-sky power on `grid`, which is whole days long.

    The model, or a service's forecast, is corrected by what each time of day yielded on the days
    before. That learns shade, dirt and a wrong tilt. Curtailed periods must be gaps in `measured`.
    """
    times_s, step_s = grid.times_s, grid.step_s
    outdoor_c = weather.outdoor_c.like(grid).values
    usual_w = physical_pv_w(site, times_s, step_s, np.full(len(grid), np.nan), outdoor_c)
    clear_w = physical_pv_w(site, times_s, step_s, np.full(len(grid), np.nan), outdoor_c, clearness=1.0)
    light = weather.ghi_w_m2.like(grid).values
    lit_w = np.where(np.isnan(light), np.nan, physical_pv_w(site, times_s, step_s, light, outdoor_c))
    expected_w = filled(weather.pv_w.like(grid).values, lit_w)
    measured_w = measured.like(grid).values
    informed_w, blind_w = (_corrected_w(one, measured_w, step_s) for one in (expected_w, usual_w))
    return np.clip(filled(informed_w, blind_w), 0, sum(pv.most_w for pv in site.pv)), clear_w


def _corrected_w(model_w: Floats, measured_w: Floats, step_s: int) -> Floats:
    """Rows are solar days here, since shade ignores the clock change."""
    known = ~np.isnan(model_w + measured_w)
    got, due = (np.where(known, values, 0.0).reshape(-1, DAY_S // step_s) for values in (measured_w, model_w))
    weights = earlier_weights(len(got), _HALF_LIFE_DAYS)
    got, due = weights @ got, weights @ due
    prior_w = _PRIOR_SHARE * np.nan_to_num(model_w).max() + 1e-9
    slots_an_hour = HOUR_S / step_s
    overall = (got.sum(axis=1) + prior_w * slots_an_hour) / (due.sum(axis=1) + prior_w * slots_an_hour)
    corrected: Floats = model_w * ((got + prior_w * overall[:, None]) / (due + prior_w)).ravel()
    return corrected
