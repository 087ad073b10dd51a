from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from hems.forecast.building import given, learned
from hems.model.series import Series
from hems.physics.building import FINNISH_HOUSE, TWO_NODE_HOUSE, model_of, scaled
from hems.site.thermal import Thermal
from support.houses import HOUSES, lived_in, log_of


def changed(series, name, values):
    return {**series, name: replace(series[name], values=values)}


@pytest.mark.parametrize("seed", [11, 12, 13])
@pytest.mark.parametrize("name", HOUSES)
def test_the_fit_finds_loss_and_capacity_of_a_noisy_house(name, seed):
    found = learned(log_of(lived_in(HOUSES[name], seed)[0]), given(None))
    model, truth = model_of(found.keys), model_of(HOUSES[name])
    assert model.loss_w_per_k == approx(truth.loss_w_per_k, rel=0.10)
    assert model.capacity_kwh_per_k == approx(truth.capacity_kwh_per_k, rel=0.25)
    assert found.error_k < found.stays_error_k / 2
    assert found.keys.fabric or not HOUSES[name].fabric


@pytest.mark.parametrize("name", ["slab", "brick"])
def test_a_room_that_never_moves_tells_its_loss_but_not_its_capacity(name):
    found = learned(log_of(lived_in(HOUSES[name], 1, gap_k=0.02, setback_k=0)[0]), given(None))
    assert (found.source.code, found.capacity_margin) == ("model_no_capacity", None)
    assert model_of(found.keys).loss_w_per_k == approx(model_of(HOUSES[name]).loss_w_per_k, rel=0.1)


@pytest.mark.parametrize("factor", [-1, 0])
def test_an_unphysical_fit_is_rejected_and_what_was_known_stays(factor):
    series, _ = lived_in(HOUSES["slab"], 1)
    log = log_of(changed(series, "heat_w", factor * series["heat_w"].values))
    assert learned(log, given(None)).source.code == "model_rejected"
    assert learned(log, given(FINNISH_HOUSE)).keys == FINNISH_HOUSE


def test_a_wrong_model_gives_way_and_a_few_days_change_nothing():
    truth = HOUSES["brick"]
    wrong = given(scaled(truth, 1.2, 0.8))
    assert learned(log_of(lived_in(truth, 2, days=3)[0]), wrong) == wrong
    assert learned(log_of(lived_in(truth, 2)[0]), wrong).source.code == "model_two_nodes"


def test_gaps_are_not_zeros():
    series, _ = lived_in(HOUSES["slab"], 3)
    slots = np.arange(len(series["heat_w"]))
    series = changed(series, "heat_w", np.where(slots // 200 == 4, np.nan, series["heat_w"].values))
    series = changed(series, "indoor_c", np.where(slots % 37 == 0, np.nan, series["indoor_c"].values))
    assert model_of(learned(log_of(series), given(None)).keys).loss_w_per_k == approx(200, rel=0.1)
    assert log_of({**series, "outdoor_c": Series.empty()}) is None


def test_the_fabric_temperature_is_estimated_from_the_room():
    series, nodes_c = lived_in(HOUSES["brick"], 4, days=3)
    assert log_of(series).nodes_c(model_of(HOUSES["brick"]))[-1, 1] == approx(nodes_c[1], abs=0.1)


def test_a_state_space_model_equals_the_same_house_in_keys():
    general = Thermal(a=[[-0.01]], b=[[0.1, 0.01, 0, 0.3, 0.05]])
    typed = Thermal(loss_w_per_k=100, capacity_kwh_per_k=10, window_m2=3, free_heat_w=500)
    for factors in ((1, 1), (1.2, 0.8)):
        one, other = (model_of(scaled(keys, *factors)) for keys in (general, typed))
        assert (one.a, one.b[:, :4]) == (approx(other.a), approx(other.b[:, :4]))
        assert (one.loss_w_per_k, one.capacity_kwh_per_k) == approx((100 * factors[0], 10 * factors[1]))
    assert model_of(TWO_NODE_HOUSE).loss_w_per_k == approx(58 + 1 / (1 / 1032 + 1 / 66))
