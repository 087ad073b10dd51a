"""Where the sun is, and how much of its light reaches a tilted plane."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hems.model.series import DAY_S, Floats

ALBEDO = 0.24
SNOW_ALBEDO = 0.58
_SOLAR_CONSTANT_W_M2 = 1366.1
_J2000_S = 946728000
_LOWEST_COS_ZENITH = 0.065  # below about 4° of elevation, dividing by the cosine amplifies noise


@dataclass(frozen=True, eq=False)
class Sun:
    """The unit vector towards the sun, and its irradiance above the atmosphere."""

    east: Floats
    north: Floats
    up: Floats
    normal_w_m2: Floats


def sun_at(unix_s: ArrayLike, latitude: float, longitude: float) -> Sun:
    """The Astronomical Almanac's low-precision formulas, without refraction."""
    days = (np.asarray(unix_s, dtype=np.float64) - _J2000_S) / DAY_S
    anomaly = np.radians(357.528 + 0.9856003 * days)
    ecliptic = np.radians(280.460 + 0.9856474 * days + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
    obliquity = np.radians(23.439 - 4e-7 * days)
    declination = np.arcsin(np.sin(obliquity) * np.sin(ecliptic))
    ascension = np.arctan2(np.cos(obliquity) * np.sin(ecliptic), np.cos(ecliptic))
    hour_angle = np.radians(280.46061837 + 360.98564736629 * days + longitude) - ascension
    sin_latitude, cos_latitude = np.sin(np.radians(latitude)), np.cos(np.radians(latitude))
    towards_meridian = np.cos(declination) * np.cos(hour_angle)
    distance_au = 1.00014 - 0.01671 * np.cos(anomaly) - 0.00014 * np.cos(2 * anomaly)
    return Sun(
        east=-np.cos(declination) * np.sin(hour_angle),
        north=cos_latitude * np.sin(declination) - sin_latitude * towards_meridian,
        up=sin_latitude * np.sin(declination) + cos_latitude * towards_meridian,
        normal_w_m2=_SOLAR_CONSTANT_W_M2 / distance_au**2,
    )


def clear_sky_w_m2(sun: Sun) -> Floats:
    """Global horizontal irradiance under a cloudless sky (Haurwitz)."""
    up = np.maximum(sun.up, 1e-3)
    return np.where(sun.up > 0, 1098 * up * np.exp(-0.059 / up), 0.0)


def diffuse_share(sun: Sun, global_w_m2: Floats) -> Floats:
    """From the clearness index (Erbs)."""
    clearness = np.clip(global_w_m2 / (sun.normal_w_m2 * np.maximum(sun.up, _LOWEST_COS_ZENITH)), 0, 1)
    broken_cloud = np.polyval([12.336, -16.638, 4.388, -0.1604, 0.9511], clearness)
    share = np.where(clearness <= 0.22, 1 - 0.09 * clearness, np.where(clearness <= 0.8, broken_cloud, 0.165))
    return np.where(sun.up > _LOWEST_COS_ZENITH, share, 1.0)


def on_plane_w_m2(
    sun: Sun, global_w_m2: Floats, tilt: float, azimuth: float, albedo: float = ALBEDO
) -> Floats:
    """Beam, diffuse (Reindl) and ground light. `azimuth` is a compass bearing."""
    slope, bearing = np.radians(tilt), np.radians(azimuth)
    facing = (
        np.sin(slope) * (np.sin(bearing) * sun.east + np.cos(bearing) * sun.north) + np.cos(slope) * sun.up
    )
    up = np.maximum(sun.up, _LOWEST_COS_ZENITH)
    gain = np.maximum(facing, 0) / up
    beam_share = 1 - diffuse_share(sun, global_w_m2)
    circumsolar = np.minimum(beam_share * global_w_m2 / up / sun.normal_w_m2, 1.0)
    horizon = 1 + np.sqrt(beam_share) * np.sin(slope / 2) ** 3
    sky = circumsolar * gain + (1 - circumsolar) * (1 + np.cos(slope)) / 2 * horizon
    total: Floats = global_w_m2 * (
        beam_share * gain + (1 - beam_share) * sky + albedo * (1 - np.cos(slope)) / 2
    )
    return total
