"""Splits what the grid meter shows into the controllable assets and the rest."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

from hems.control.moment import Moment
from hems.control.priority import clamp
from hems.control.wiring import Lines
from hems.model.readings import GridReading, PvReading

Draw = tuple[Lines, float]

_SIGN_DOUBT = 0.15  # of the apparent power; power factors blur the sum this much


@dataclass(frozen=True, slots=True)
class Balance:
    """What the meter would show with every controllable asset at rest."""

    base_w: float
    base_a: tuple[float, ...]
    present_a: tuple[float, ...] | None = None  # with every asset as it is, if the meter tells


def split_balance(
    grid_w: float, loads: Sequence[Draw], batteries: Sequence[Draw], guessed: bool, moment: Moment
) -> Balance:
    """`guessed` says that some draw is a set-point, for want of a reading."""
    grid, nominal_v = moment.grid, moment.site.grid.nominal_v
    phases = moment.site.grid.phases
    voltages = [voltage or nominal_v for voltage in grid.voltages_v[:phases]]
    base_w = grid_w - sum(power_w for _, power_w in (*loads, *batteries))
    if guessed:
        # The household cannot draw less than nothing, so an asset taken to be running may not be.
        base_w = max(base_w, min(-_most_pv_w(moment), grid_w))
    currents = _signed_currents_a(grid, grid_w, voltages)
    if currents is None:
        base_a = [base_w / phases / voltage for voltage in voltages]
    else:
        base_a = _without(currents, (*loads, *batteries), voltages)
    # What flows now counts at once; what would flow if the batteries ran empty, once it has lasted.
    helped_a = _without(base_a, [(lines, max(-power_w, 0.0)) for lines, power_w in batteries], voltages)
    lasting_a = (moment.damper.mean(f"grid/l{index + 1}", base) for index, base in enumerate(base_a))
    return Balance(
        base_w, tuple(map(clamp, lasting_a, helped_a, base_a)), tuple(currents) if currents else None
    )


def _without(currents_a: Sequence[float], draws: Sequence[Draw], voltages: Sequence[float]) -> list[float]:
    left_a = list(currents_a)
    for lines, power_w in draws:
        for index in lines.indices:
            left_a[index] -= power_w / lines.count / voltages[index]
    return left_a


def _most_pv_w(moment: Moment) -> float:
    readings = ((moment.snapshot.of(pv.name, PvReading).power_w, pv.most_w) for pv in moment.site.pv)
    return sum(most_w if power_w is None else power_w for power_w, most_w in readings)


def _signed_currents_a(grid: GridReading, grid_w: float, voltages: Sequence[float]) -> list[float] | None:
    """Positive on import. Most meters give only the size of a current."""
    sizes = [abs(current) for current in grid.currents_a[: len(voltages)] if current is not None]
    powers = [power for power in grid.powers_w[: len(voltages)] if power is not None]
    if len(sizes) == len(voltages):
        signs = [-1 if power < 0 else 1 for power in powers]
        if len(signs) < len(sizes):
            signs = _signs_from_total(sizes, voltages, grid_w)
        return [sign * size for sign, size in zip(signs, sizes, strict=True)]
    if len(powers) == len(voltages):
        return [power / voltage for power, voltage in zip(powers, voltages, strict=True)]
    return None


def _signs_from_total(sizes: Sequence[float], voltages: Sequence[float], grid_w: float) -> list[int]:
    """A phase exports only if the total power leaves no other reading."""
    apparent = [size * voltage for size, voltage in zip(sizes, voltages, strict=True)]
    misfits = {
        signs: abs(sum(sign * power for sign, power in zip(signs, apparent, strict=True)) - grid_w)
        for signs in product((1, -1), repeat=len(sizes))
    }
    tolerated = min(misfits.values()) + _SIGN_DOUBT * sum(apparent)
    credible = [signs for signs, misfit in misfits.items() if misfit <= tolerated]
    return [max(column) for column in zip(*credible, strict=True)]
