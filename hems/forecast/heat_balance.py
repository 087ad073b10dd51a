"""Fits a building's heat balance: heat = loss × (in − out) + capacity × rise + fabric's uptake − sun − free.

Once the fabric's time constant is fixed, that is a linear regression. It is solved for heat and not for
temperature, so a thermostat that holds the room still leaves the loss visible.
"""

from dataclasses import dataclass, replace
from math import exp

import numpy as np
from pydantic import ValidationError

from hems.forecast.room_log import RoomLog, between
from hems.model.series import HOUR_S, Flags, Floats
from hems.physics.building import model_of
from hems.site.thermal import Fabric, Thermal

_FABRIC_LAGS_H = (1.5, 2.2, 3.3, 4.7, 6.8, 10.0, 15.0, 22.0)
_NEARBY = (0.86, 0.93, 1.08, 1.16)
_USUAL_LAG_H = 6.0
_WORTH_A_NODE = 0.93
# Loss to the ground or to tempered air, as a share of the loss outdoors. It is assumed, because no room
# temperature tells it from the fabric's uptake; left out, it would pass for capacity.
_STEADY_SHARE, _STEADY_C = 0.25, 18.0
_SMOOTHING_H = 1.0  # a noisy sensor's rise from one slot to the next is mostly noise
_SLOW_SMOOTHING_H = 8.0
_CONFIDENCE = 2.0  # standard errors, for about 95 %
_TERMS = _LOSS, _SUN, _FREE, _RISE, _UPTAKE, _FABRIC_LOSS = range(6)


@dataclass(frozen=True)
class Estimate:
    """The margins are shares of the value, at about 95 %."""

    keys: Thermal
    loss_margin: float
    capacity_margin: float | None  # None if the capacity rests on an assumption


def free_fits(log: RoomLog, fitted: Flags) -> list[Estimate]:
    """With one node and with two, as far as they are physical."""
    single = _Regression(log, fitted)
    lagging = {lag_h: _Regression(log, fitted, lag_h) for lag_h in _FABRIC_LAGS_H}
    near_h = min(lagging, key=lambda lag_h: lagging[lag_h].misfit)
    tried = [*lagging.values(), *(_Regression(log, fitted, near_h * factor) for factor in _NEARBY)]
    # A fabric that explains next to nothing would only add a capacity by chance.
    better = sorted(
        (one for one in tried if one.misfit < _WORTH_A_NODE * single.misfit), key=lambda one: one.misfit
    )
    double = next(filter(None, (one.estimate() for one in better)), None)
    return [one for one in (single.estimate(), double) if one]


def assuming_fits(log: RoomLog, fitted: Flags, time_constant_h: float) -> list[Estimate]:
    """For data that cannot tell the capacity: with the building's time constant given, or the fabric's."""
    fits = (_Regression(log, fitted, tied_h=time_constant_h), _Regression(log, fitted, _USUAL_LAG_H))
    return [replace(estimate, capacity_margin=None) for one in fits if (estimate := one.estimate())]


def slow_swing_k(log: RoomLog) -> float:
    """How far the room has moved the fabric, as a standard deviation."""
    return float(_lagged(log.indoor_c, _USUAL_LAG_H * HOUR_S / log.step_s)[log.usable].std())


class _Regression:
    def __init__(self, log: RoomLog, fitted: Flags, lag_h: float = 0.0, tied_h: float = 0.0) -> None:
        self._steady_share = _STEADY_SHARE if lag_h else 0.0
        steady_k = self._steady_share * between(log.indoor_c - _STEADY_C)
        self._lag_h, self._tied_h, hours = lag_h, tied_h, log.step_s / HOUR_S
        gap_k, rise = log.indoor_c - log.outdoor_c, np.diff(log.indoor_c) / hours
        columns = {
            _LOSS: between(gap_k) + steady_k + tied_h * rise,
            _SUN: -between(log.sun_w_m2),
            _FREE: -np.ones(len(rise)),
        }
        if not tied_h:
            columns[_RISE] = rise
        if lag_h:
            columns[_UPTAKE] = between(log.indoor_c - _lagged(log.indoor_c, lag_h / hours))
            columns[_FABRIC_LOSS] = between(_lagged(gap_k, lag_h / hours)) + steady_k
        used, table = (
            (log.usable & fitted)[1:] & (log.usable & fitted)[:-1],
            np.zeros((len(rise), len(_TERMS) + 1)),
        )
        for term, column in (columns | {len(_TERMS): between(log.heat_w)}).items():
            table[:, term] = _lagged(
                _lagged(column * used, _SMOOTHING_H / hours),
                (_SLOW_SMOOTHING_H if tied_h else _SMOOTHING_H) / hours,
            )
        days = np.split(table[used], np.flatnonzero(np.diff(log.days[1:][used])) + 1)
        self._grams, self._kept = np.array([day.T @ day for day in days]), list(columns)
        self._drop_chance()
        weights = np.append(self._terms, -1)
        self.misfit = float(weights @ self._grams.sum(axis=0) @ weights)

    def estimate(self) -> Estimate | None:
        try:
            keys = self._keys()
        except ValidationError:
            return None
        model, others = model_of(keys), self._without_each_day
        loss_w_per_k = _margin(others[_LOSS] + others[_FABRIC_LOSS])
        capacity_wh_per_k = _margin(others[_RISE] + (others[_UPTAKE] - others[_FABRIC_LOSS]) * self._lag_h)
        return Estimate(
            keys, loss_w_per_k / model.loss_w_per_k, capacity_wh_per_k / 1000 / model.capacity_kwh_per_k
        )

    def _drop_chance(self) -> None:
        """Such as sun that cools, or a fabric that gains from the cold."""
        while True:
            total, kept = self._grams.sum(axis=0), self._kept
            grams = np.concatenate([[total], total - self._grams])
            own, solved = grams[:, kept][:, :, kept], np.zeros((len(grams), len(_TERMS)))
            own += np.diag(1e-10 * own[0].diagonal() + 1e-12)
            solved[:, kept] = np.linalg.solve(own, grams[:, kept, -1:])[:, :, 0]
            terms = self._terms = solved[0]
            self._without_each_day = solved[1:].T
            chance = {
                _FABRIC_LOSS: terms[_FABRIC_LOSS] < 0 or terms[_LOSS] < 1,
                _SUN: terms[_SUN] < 0,
            }
            if not (dropped := [term for term, is_chance in chance.items() if is_chance and term in kept]):
                return
            kept.remove(dropped[0])

    def _keys(self) -> Thermal:
        """Raises ValidationError for a negative conductance or capacity."""
        loss, window, free, rise, coupling, through = self._terms.tolist()
        fabric = None
        if self._lag_h:
            fabric_loss = coupling * through / max(coupling - through, 1e-9)
            capacity = (coupling + fabric_loss) * self._lag_h / 1000
            fabric = Fabric(capacity_kwh_per_k=capacity, coupling_w_per_k=coupling, loss_w_per_k=fabric_loss)
        return Thermal(
            loss_w_per_k=loss,
            capacity_kwh_per_k=(loss * self._tied_h + rise) / 1000,
            fabric=fabric,
            ventilation_w_per_k=self._steady_share * (loss + through),
            supply_air_c=_STEADY_C,
            window_m2=window,
            free_heat_w=free,
        )


def _margin(without_each_day: Floats) -> float:
    """By the jackknife over days, since the errors within a day are alike."""
    return _CONFIDENCE * float(np.sqrt((len(without_each_day) - 1) * without_each_day.var()))


def _lagged(values: Floats, slots: float) -> Floats:
    """A first-order lag, exact from means of slots to means of slots."""
    kept, length = exp(-1 / slots), int(8 * slots) + 2
    weights = np.concatenate(
        [[1 - (1 - kept) * slots], (1 - kept) ** 2 * slots * kept ** np.arange(length - 1)]
    )
    padded = np.concatenate([np.full(length - 1, values[: length // 2].mean()), values])
    return np.convolve(padded, weights / weights.sum(), "valid").astype(np.float64)
