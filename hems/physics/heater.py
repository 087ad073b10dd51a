"""Heat from boilers and heat pumps."""

import numpy as np

from hems.model.series import Flags, Floats
from hems.site.building import Building
from hems.site.heater import Heater

START_UP_S = 900.0
POWER_FACTOR = 0.95
KELVIN = 273.15
_CURVE_C = (-10, 15)
_CHILLED_C, _CONDENSER_K = 10.0, 10.0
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
    supply_c = np.interp(outdoor_c, _CURVE_C, (heater.supply_cold_c or heater.supply_c, heater.supply_c))
    lift_k = np.maximum(supply_c - outdoor_c, _SMALLEST_LIFT_K)
    return np.maximum(heater.second_law * (supply_c + KELVIN) / lift_k, 1.0)


def heat_per_w(building: Building, outdoor_c: Floats, cooling: Flags | bool) -> Floats:
    """Into the rooms, for each watt of electricity. Negative while cooling."""
    heater, constant = building.heater, building.cooling and building.cooling.cop
    lift_k = np.maximum(outdoor_c + _CONDENSER_K - _CHILLED_C, 2 * _SMALLEST_LIFT_K)
    removed = constant or heater.second_law * (_CHILLED_C + KELVIN) / lift_k
    return np.where(cooling, -removed, cop_of(heater, outdoor_c))


def heat_pump_heat_w(power_w: float, cop: float, running_s: float) -> float:
    """The COP rises evenly from 1 to its full value during start-up."""
    return power_w * (1 + (cop - 1) * min(running_s / START_UP_S, 1.0))
