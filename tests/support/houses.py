"""Simulated houses under a thermostat, with noisy sensors and heat from people that nobody measures."""

import numpy as np

from hems.forecast.room_log import RoomLog
from hems.model.series import Series
from hems.physics.building import FINNISH_HOUSE, TWO_NODE_HOUSE, inputs, model_of
from hems.physics.sun import sun_at
from hems.site.thermal import Thermal
from hems_sim.world import weather
from hems_sim.world.noise import smooth_noise
from support.problems import MIDNIGHT, unix

HOUSES = {
    "light": FINNISH_HOUSE.model_copy(update={"window_m2": 3}),
    "two nodes": TWO_NODE_HOUSE.model_copy(update={"window_m2": 4}),
    "slab": Thermal(loss_w_per_k=200, capacity_kwh_per_k=15, window_m2=6, free_heat_w=400),
    "brick": Thermal(
        loss_w_per_k=120,
        capacity_kwh_per_k=2,
        fabric={"capacity_kwh_per_k": 14, "coupling_w_per_k": 1500, "loss_w_per_k": 150},
        window_m2=5,
    ),
}


def lived_in(keys, seed, days=28, gap_k=0.5, setback_k=2.0, step_s=900):
    """Returns the series, and the true nodes at the end."""
    random, model, start_s = np.random.default_rng(seed), model_of(keys), unix(MIDNIGHT)
    times_s = start_s + 180 * np.arange(days * 480)
    outdoor_c = weather.outdoor_c(seed, times_s, 55.3, 10.4)
    sun_w_m2 = weather.global_w_m2(seed, times_s, sun_at(times_s, 55.3, 10.4))
    people_w = 150 + 150 * smooth_noise(seed, 40, times_s, 3 * 3600)
    keeps, gains = model.discrete(180)
    pushes = inputs(people_w, outdoor_c, sun_w_m2) @ gains.T
    holds_c = 21 - setback_k * ((times_s - start_s) % 86400 < 5 * 3600)
    nodes_c, on, rows = model.settled_c(21, inputs(0, outdoor_c[0], 0)), False, []
    for push, hold_c in zip(pushes, holds_c, strict=True):
        on = nodes_c[0] < hold_c + (gap_k if on else -gap_k)
        heat_w, before_c = on * 45 * model.loss_w_per_k, nodes_c[0]
        nodes_c = keeps @ nodes_c + push + gains[:, 0] * heat_w
        rows.append(((before_c + nodes_c[0]) / 2, heat_w))
    indoor_c, heat_w = np.array(rows).T

    def sensed(values, noise, share=0.0):
        means = Series(start_s, 180, values).on_grid(start_s, step_s, days * 86400 // step_s).values
        return Series(start_s, step_s, means + random.normal(0, noise + share * np.abs(means)))

    series = {
        "indoor_c": sensed(indoor_c, 0.1),
        "outdoor_c": sensed(outdoor_c, 0.5),
        "heat_w": sensed(heat_w, 0, 0.05),
        "ghi_w_m2": sensed(sun_w_m2, 0, 0.1),
    }
    return series, nodes_c


def log_of(series):
    return RoomLog.of(*series.values())
