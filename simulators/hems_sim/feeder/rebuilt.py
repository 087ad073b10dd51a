"""The thesis's network, rebuilt. Its cables are not published, so they are fitted to the households alone."""

from functools import cache
from typing import Any

import numpy as np
from power_grid_model import BranchSide, LoadGenType, WindingType

from hems.model.series import Floats
from hems_sim.feeder import thesis
from hems_sim.feeder.demand import HOUSEHOLD_POWER_FACTOR, household_sizes_kwh, households_w
from hems_sim.feeder.flow import PowerFlow, var_per_w
from hems_sim.feeder.network import Network, rows_of
from hems_sim.feeder.street import Calibration, Street

NAME = "the built-in network"
_OHM_PER_M = (0.32e-3, 0.075e-3)  # resistance and reactance of 95 mm² aluminium
_SUPPLY, _BUSBAR, _TRANSFORMER, _SOURCE = 1, 2, 3, 4
_FIRST_NODE, _FIRST_LINE, _FIRST_LOAD = 1001, 2001, 3001
_COUNTS = np.array([feeder.houses for feeder in thesis.FEEDERS])
_FIRSTS = _COUNTS.cumsum() - _COUNTS
_GUESS = Calibration((800.0,) * len(_COUNTS), 200.0, 1.0)
_MOST_ROUNDS, _TOLERANCE = 30, 0.002


def thesis_street(seed: int) -> Street:
    """Each seed is another street that agrees with what is published about the households alone."""
    fit = _calibrated(seed)
    network = _network(household_sizes_kwh(seed), fit)
    powers_w = households_w(seed, network.daily_kwh, fit.evening_peak)
    return Street(seed, network, powers_w, _with_last_feeder_split(network), fit)


def street_on(network: Network, seed: int) -> Street:
    """The user's houses live as the thesis's do."""
    return Street(seed, network, households_w(seed, network.daily_kwh, _calibrated(seed).evening_peak))


@cache
def _calibrated(seed: int) -> Calibration:
    """Each figure is nearly proportional to one unknown, so scaling by the misses converges."""
    fit, drops_pu = _GUESS, 1 - np.array([feeder.lowest_pu for feeder in thesis.FEEDERS])
    daily_kwh = household_sizes_kwh(seed)
    for _ in range(_MOST_ROUNDS):
        flow, none_w = PowerFlow(_network(daily_kwh, fit)), np.zeros(len(daily_kwh))
        flows = [
            flow.solve(row_w, none_w, none_w) for row_w in households_w(seed, daily_kwh, fit.evening_peak)
        ]
        lowest_pu = np.minimum.reduceat(np.min([one.houses_pu for one in flows], axis=0), _FIRSTS)
        longer = drops_pu / (1 - lowest_pu)
        stronger = max(one.line_pct for one in flows) / thesis.HOUSES_ONLY.line_pct
        higher = thesis.HOUSES_ONLY.transformer_pct / max(one.transformer_pct for one in flows)
        if np.abs(np.array([*longer, stronger, higher]) - 1).max() < _TOLERANCE:
            break
        lengths_m = tuple((longer * fit.lengths_m).tolist())
        fit = Calibration(lengths_m, fit.rating_a * stronger, (1 + fit.evening_peak) * higher**1.4 - 1)
    return fit


def _network(daily_kwh: Floats, fit: Calibration) -> Network:
    """Each feeder is one cable with its houses at even distances."""
    count, mean_w = len(daily_kwh), daily_kwh * 1000 / 24
    numbers = np.arange(count)
    nodes, spans_m = _FIRST_NODE + numbers, np.repeat(np.array(fit.lengths_m) / _COUNTS, _COUNTS)
    lines = rows_of("line", count, id=_FIRST_LINE + numbers, from_status=1, to_status=1, c1=0, tan1=0)
    lines["from_node"], lines["to_node"] = np.where(np.isin(numbers, _FIRSTS), _BUSBAR, nodes - 1), nodes
    lines["r1"], lines["x1"], lines["i_n"] = spans_m * _OHM_PER_M[0], spans_m * _OHM_PER_M[1], fit.rating_a
    loads = rows_of("sym_load", count, id=_FIRST_LOAD + numbers, node=nodes, status=1)
    loads["type"], loads["p_specified"] = LoadGenType.const_power, mean_w
    loads["q_specified"] = mean_w * var_per_w(HOUSEHOLD_POWER_FACTOR)
    components = {
        "node": rows_of(
            "node", count + 2, id=[_SUPPLY, _BUSBAR, *nodes], u_rated=[10e3] + [400] * (count + 1)
        ),
        "source": rows_of("source", 1, id=_SOURCE, node=_SUPPLY, status=1, u_ref=1.0),
        "transformer": _transformer(),
        "line": lines,
        "sym_load": loads,
    }
    return Network(NAME, components)


def _transformer() -> Any:
    """630 kVA, 10/0.4 kV, Dyn5, on its middle tap."""
    rows = rows_of("transformer", 1, id=_TRANSFORMER, from_node=_SUPPLY, to_node=_BUSBAR)
    rows[["from_status", "to_status", "u1", "u2", "sn"]] = (1, 1, 10e3, 400, 630e3)
    rows[["uk", "pk", "i0", "p0"]] = (0.0466, 6500, 0.003, 1500)
    rows[["winding_from", "winding_to", "clock"]] = (WindingType.delta, WindingType.wye_n, 5)
    rows[["tap_side", "tap_pos", "tap_min", "tap_max", "tap_size"]] = (BranchSide.from_side, 0, -2, 2, 250)
    return rows


def _with_last_feeder_split(network: Network) -> Network:
    """Its far half gets a cable of its own from the busbar, laid beside the old one."""
    lines = network.components["line"].copy()
    first = int(_FIRSTS[-1])
    middle = first + int(_COUNTS[-1]) // 2
    for part in ("r1", "x1"):
        lines[part][middle] = lines[part][first : middle + 1].sum()
    lines["from_node"][middle] = _BUSBAR
    return Network(network.name, {**network.components, "line": lines})
