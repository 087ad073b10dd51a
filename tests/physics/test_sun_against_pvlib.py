import numpy as np
import pandas as pd
import pvlib
import pytest

from hems.physics.sun import ALBEDO, clear_sky_w_m2, on_plane_w_m2, sun_at

TIMES = pd.date_range("2025-01-01", "2026-01-01", freq="7h", tz="UTC")
TIMES_S = TIMES.as_unit("s").asi8
PLACES = [(55.3, 10.4, 35, 180), (-33.9, 151.1, 25, 0), (34.2, -117.5, 20, 250), (69.6, 18.9, 90, 100)]


@pytest.mark.parametrize(("latitude", "longitude", "tilt", "azimuth"), PLACES)
def test_position_and_light_on_a_plane(latitude, longitude, tilt, azimuth):
    sun, peer = (
        sun_at(TIMES_S, latitude, longitude),
        pvlib.solarposition.get_solarposition(TIMES, latitude, longitude),
    )
    zenith, bearing = np.radians(peer["zenith"].to_numpy()), np.radians(peer["azimuth"].to_numpy())
    cosine = (
        np.sin(zenith) * (np.sin(bearing) * sun.east + np.cos(bearing) * sun.north) + np.cos(zenith) * sun.up
    )
    assert np.degrees(np.arccos(np.minimum(cosine, 1))).max() < 0.03

    light = clear_sky_w_m2(sun) * np.random.default_rng(1).uniform(0.1, 1, len(TIMES))
    parts = pvlib.irradiance.erbs(light, peer["zenith"], TIMES)
    expected = pvlib.irradiance.get_total_irradiance(
        tilt,
        azimuth,
        peer["zenith"],
        peer["azimuth"],
        parts["dni"],
        light,
        parts["dhi"],
        dni_extra=pvlib.irradiance.get_extra_radiation(TIMES),
        albedo=ALBEDO,
        model="reindl",
    )["poa_global"].to_numpy()
    high = sun.up > 0.1
    assert on_plane_w_m2(sun, light, tilt, azimuth)[high] == pytest.approx(expected[high], rel=0.01, abs=1)
