import json
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from support.houses import HOUSES, lived_in
from support.problems import MIDNIGHT, generated_columns, write_series
from support.programs import hems, hems_json, refusal
from support.sites import EXAMPLES, PLACE, roof, site_of

HYBRID = EXAMPLES / "hybrid.yaml"


@pytest.fixture
def site(tmp_path):
    (tmp_path / "site.yaml").write_text(json.dumps({"site": PLACE, "grid": {"phases": 3, "fuse_a": 25}}))
    return tmp_path / "site.yaml"


def test_heat_finds_the_building_and_its_pause(site, tmp_path):
    series, _ = lived_in(HOUSES["slab"], 5)
    study = hems_json("heat", site, write_series(tmp_path / "room.csv", series))
    assert (study["capacity_known"], study["fit"]["loss_w_per_k"]) == (True, approx(200, rel=0.1))
    pauses = {(one["outdoor_c"], one["drop_k"]): one["minutes"] for one in study["pauses"]}
    # 15 kWh/K, and 21 K × 200 W/K less the free heat.
    assert pauses[0, 1] == approx(60 * 15 / 3.6, rel=0.25)
    assert pauses[0, 2] > 2 * pauses[0, 1]


@pytest.mark.long
def test_heat_from_a_meter_alone_says_what_it_cannot_tell(site, tmp_path):
    columns = generated_columns(site_of(pv=[roof()]), "2025-01-01T00:00+01:00", 365)
    heating_w = 150 * np.maximum(16 - columns["outdoor_c"].values, 0)
    columns["load_w"] = replace(columns["load_w"], values=400 + heating_w)
    data = write_series(tmp_path / "meter.csv", columns)
    study = hems_json("heat", site, data)
    assert study["regression"]["slope_kw_per_k"] == approx(0.15, rel=0.05)
    assert study["published"]["loss_kw_per_k"] > 0.17
    assert not study["capacity_known"] and "cannot tell the heat capacity" in " ".join(study["notes"])
    one, two = study["self_consumption"]
    assert 0 < one["gain_kwh_a_year"] < two["gain_kwh_a_year"] < 2 * one["gain_kwh_a_year"]
    assert 0 < one["battery_kwh"] < two["battery_kwh"]
    result = hems("heat", site, data, "--report", tmp_path / "heat.html")
    assert "Equal to a battery" in result.stdout and "data-figure" in (tmp_path / "heat.html").read_text()
    assert "too little to go by" in refusal("heat", site, data, "--to", "2025-01-04")


def test_heat_on_the_purdue_house(site, reference):
    study = hems_json("heat", site, reference / "data/purdue-house/indoor_2022-12_hourly.csv")
    assert study["heat_regression"]["slope_kw_per_k"] == approx(0.35, abs=0.01)
    assert study["fit"]["loss_w_per_k"] == approx(350, rel=0.1)
    assert study["fit"]["error_k"] > 0 and study["fit"]["stays_error_k"] > 0


def test_heat_on_the_finnish_home(site, reference):
    data = reference / "data/finland-home/home_2022_hourly.csv"
    study = hems_json("heat", site, data, "--from", "2022-01-01", "--to", "2022-04-01")
    assert study["regression"]["slope_kw_per_k"] == approx(0.15, abs=0.01)


def test_flex_maps_the_hybrid_house_and_draws_heat_maps(tmp_path):
    data = write_series(tmp_path / "home.csv", generated_columns(site_of(), MIDNIGHT, 2))
    given = ("flex", HYBRID, data, "--reading", "house.indoor_c=17")
    maps = hems_json(*given, "--at", "2025-01-15T05:00")
    assert min(maps["reference_kwh"]) > 0
    expected_kwh = np.outer(1 - np.array(maps["fractions"]), maps["reference_kwh"])
    assert maps["energy_kwh"] == approx(expected_kwh, abs=1e-3)
    assert hems_json(*given)["reference_kwh"][-1] > 1
    assert "Rebound" in hems(*given, "--report", tmp_path / "flex.html").stdout
    assert (tmp_path / "flex.html").read_text().count("<div data-figure=") == 4
    assert "is outside the plan" in refusal(*given, "--at", "2025-02-15T05:00")
