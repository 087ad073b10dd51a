"""Running counters of energy: telling them from amounts, and turning them into power."""

from dataclasses import replace

import numpy as np

from hems.files.readings import Readings
from hems.model.series import HOUR_S, Floats

LONGEST_SPREAD_S = 3 * HOUR_S
_SURELY_RISING = 24  # no meter's amounts rise so many times in a row
_FAR_FROM_ZERO = 10  # times its largest rise
_RISES_A_RESET = 5


def is_counter(values: Floats) -> bool | None:
    """None where the numbers could be either."""
    known = values[~np.isnan(values)]
    changes = np.diff(known)
    rises, falls = np.count_nonzero(changes > 0), np.count_nonzero(changes < 0)
    if not rises or rises < _RISES_A_RESET * falls:
        return False
    if np.median(known) > _FAR_FROM_ZERO * np.median(changes[changes > 0]) * (1 + 10 * bool(falls)):
        return True
    if not falls and rises >= _SURELY_RISING:
        return True
    return None if rises > 2 else False


def counted_power(readings: Readings, holds: bool) -> tuple[Readings, list[str]]:
    """Of watt-hours. With `holds`, a long time without a row means that little changed."""
    own = readings.at(np.flatnonzero(~np.isnan(readings.values)))
    wh = own.values
    # A logger writes 0 when the meter does not answer.
    dips = (wh < np.maximum.accumulate(wh)) & (wh == 0) & _comes_back(wh)
    own = own.at(np.flatnonzero(~dips))
    lasts_s, rises_wh = np.diff(own.times_s), np.diff(own.values)
    fell = rises_wh < 0
    restarted = fell & (own.values[1:] <= rises_wh.max(initial=0.0)) & (own.values[1:] < own.values[:-1] / 2)
    rises_wh = np.where(restarted, own.values[1:], np.where(fell, np.nan, rises_wh))
    long = (lasts_s > max(LONGEST_SPREAD_S, 2 * np.median(lasts_s))) & (rises_wh > 0) & (not holds)
    notes = [
        f"It drops to 0 and comes back in {np.count_nonzero(dips)} rows, which are left out."
        * bool(dips.any()),
        f"It starts again from 0, {np.count_nonzero(restarted)} times." * bool(restarted.any()),
        f"It runs backwards {np.count_nonzero(fell & ~restarted)} times, which leaves gaps."
        * bool((fell & ~restarted).any()),
        f"{rises_wh[long].sum() / 1000:.3f} kWh fall into gaps of over {LONGEST_SPREAD_S // HOUR_S} h, "
        "and are left out." * bool(long.any()),
    ]
    power_w = np.where(long, np.nan, rises_wh * HOUR_S / lasts_s)
    return replace(own.at(np.arange(len(lasts_s))), values=power_w, lasts_s=lasts_s), list(
        filter(None, notes)
    )


def _comes_back(wh: Floats) -> Floats:
    """Whether the next reading above 0 is at least the last one before."""
    places, above = np.arange(len(wh)), wh > 0
    before = np.maximum.accumulate(np.where(above, places, 0))
    after = np.minimum.accumulate(np.where(above, places, len(wh) - 1)[::-1])[::-1]
    return np.asarray(wh[after] >= wh[before])
