"""Heat from boilers and heat pumps."""

import numpy as np

from hems.model.series import Floats
from hems.site.heat import Heater

START_UP_S = 900.0
POWER_FACTOR = 0.95
KELVIN = 273.15
_SMALLEST_LIFT_K = 10.0  # the ideal COP grows without bound as the lift vanishes


def boiler_heat_w(rated_w: float, voltage_pu: float, efficiency: float = 1.0) -> float:
    return efficiency * voltage_pu**2 * rated_w


def cop_by_outdoor(outdoor_c: float) -> float:
    """Sinha's fit."""
    return 3.4 + 0.073 * outdoor_c + 0.00052 * outdoor_c**2 - 1.6e-5 * outdoor_c**3


def cop_second_law(outdoor_c: float, supply_c: float, efficiency: float) -> float:
    """D'Ettorre's: a share of the ideal COP."""
    return efficiency * (supply_c + KELVIN) / max(supply_c - outdoor_c, _SMALLEST_LIFT_K)


def cop_of(heater: Heater, outdoor_c: Floats) -> Floats:
    if heater.cop is not None or heater.kind == "boiler":
        return np.full(len(outdoor_c), heater.cop or 1.0)
    lift_k = np.maximum(heater.supply_c - outdoor_c, _SMALLEST_LIFT_K)
    return np.maximum(heater.second_law * (heater.supply_c + KELVIN) / lift_k, 1.0)


def heat_pump_heat_w(power_w: float, cop: float, running_s: float) -> float:
    """The COP rises evenly from 1 to its full value during start-up."""
    return power_w * (1 + (cop - 1) * min(running_s / START_UP_S, 1.0))
