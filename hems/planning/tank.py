"""A tank in the model: its mean temperature, between draws, losses and heating."""

import numpy as np

from hems.control.tank import mean_temperature_c, sensor_profile
from hems.forecast.hot_water import usual_draws_w
from hems.model.readings import TankReading
from hems.model.reason import because
from hems.physics.heater import cop_of
from hems.physics.tank import Vessel
from hems.planning.connection import Connection, Course, Reader
from hems.planning.heater import heater_power, keep_within
from hems.planning.solver import Solution
from hems.site.heat import Tank

_NOTICED_K = 3.0
_USED_SHARE_OF_COLD_LEVEL = 0.7  # the rest is room for a draw that nobody foresaw


def plan_tank(tank: Tank, connection: Connection) -> Reader | None:
    problem, model, count = connection.problem, connection.model, len(connection.problem)
    reading, vessel = problem.snapshot.of(tank.name, TankReading), Vessel(tank.volume_l)
    mode, now_c = problem.settings.of(tank.name).mode or tank.mode, mean_temperature_c(tank, reading)
    if mode == "off" or problem.settings.away:
        return None
    draws_w = problem.draws_w.get(tank.name)
    draws_w = usual_draws_w(tank, problem.times_s, problem.site.zone) if draws_w is None else draws_w
    loss_w_per_k, cop = vessel.side_w_per_k + vessel.top_w_per_k, cop_of(tank.heater, problem.outdoor_c)
    if mode != "auto" or now_c is None:
        needed_w = (draws_w + loss_w_per_k * (tank.min_c - vessel.ambient_c)) / cop
        return connection.expect(np.minimum(needed_w, tank.heater.power_w))[1]

    k_per_kw = problem.hours * 3.6e6 / vessel.j_per_k
    kept = 1 - loss_w_per_k / 1000 * k_per_kw
    change_k = (1 - kept) * vessel.ambient_c - draws_w / 1000 * k_per_kw
    change_k[0] += kept[0] * now_c
    costs = np.zeros(count)
    costs[-1] = -problem.end_price * vessel.j_per_k / 3.6e6 / cop.max()
    power, mean = heater_power(tank, connection), model.add(count, -np.inf, cost=costs)
    rows = model.require(count, (mean, 1), (power, -cop * k_per_kw), low=change_k, high=change_k)
    model.put(rows[1:], mean[:-1], -kept[1:])
    low_c = tank.min_c
    if reading.cold_pct is not None or len(sensor_profile(tank, reading)) > 1:
        low_c -= _USED_SHARE_OF_COLD_LEVEL * tank.cold_pct / 100 * (tank.min_c - tank.inlet_c)
    cold = keep_within(mean, low_c, tank.boost_c, connection)

    def read(solution: Solution) -> Course:
        power_w = 1000 * solution.values[power]
        worth_more_than_export = -solution.duals[rows] * cop * k_per_kw / problem.hours >= problem.sell
        # A tank that is cold now is not the plan's miss.
        short_k = float(solution.values[cold].max()) - max(low_c - now_c, 0)
        miss = because("miss_temperature", short_k=short_k) if short_k > _NOTICED_K else None
        most_w = np.where(worth_more_than_export, tank.heater.power_w, power_w)
        return Course(power_w, (power_w, most_w), solution.values[mean], miss)

    return read
