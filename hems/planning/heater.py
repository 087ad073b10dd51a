"""What tanks and buildings share in the model: the heater's power, and a temperature band."""

import numpy as np
from numpy.typing import ArrayLike

from hems.control.state import LoadState
from hems.model.series import Floats, Ints
from hems.planning.choices import Switched
from hems.planning.connection import Connection
from hems.site.heat import Building, Tank

# In usual prices, for a kelvin during an hour.
TOO_COLD, TOO_WARM = 20.0, 2.0


def heater_power(asset: Tank | Building, connection: Connection) -> Ints:
    problem, heater = connection.problem, asset.heater
    before = problem.state.loads.get(asset.name, LoadState())
    most_kw = heater.power_w / 1000
    middles_s = (np.cumsum(problem.hours) - problem.hours / 2) * 3600
    must_run = before.on & (middles_s < before.run_s)
    must_rest = (not before.on) & (middles_s < before.rest_s)
    power = connection.load(asset.name, must_run * most_kw, ~must_rest * most_kw)
    run_slots, rest_slots = (
        max(problem.slots_of(time_s), 1) for time_s in (heater.min_run_s, heater.min_off_s)
    )
    connection.model.choices.append(Switched(power, most_kw, run_slots, rest_slots, before.on))
    return power


def keep_within(temperatures: Ints, low_c: ArrayLike, high_c: ArrayLike, connection: Connection) -> Ints:
    """Returns the columns of how much too cold it is."""
    problem, model, count = connection.problem, connection.model, len(connection.problem)
    weights: Floats = problem.usual_price * problem.hours
    cold, warm = model.add(count, cost=TOO_COLD * weights), model.add(count, cost=TOO_WARM * weights)
    model.require(count, (temperatures, 1), (cold, 1), (warm, -1), low=low_c, high=high_c)
    return cold
