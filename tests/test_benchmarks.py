"""The benchmarks are too long to run here, but a rename must not leave them unable to start."""

import runpy
from importlib import import_module

import pytest

from hems_sim.feeder import rebuilt
from support.manual import ROOT


def test_each_row_of_the_comparison_loads(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    for target in runpy.run_path(str(ROOT / "benchmarks/bench.py"))["ROWS"].values():
        module, function = target.split(".")
        assert callable(getattr(import_module(f"rows.{module}"), function))


def test_bare_cables_move_the_houses_and_keep_each_feeders_length():
    experiments = runpy.run_path(str(ROOT / "benchmarks/feeder_causes.py"))
    given = rebuilt.household_sizes_kwh(1), rebuilt._GUESS
    usual = rebuilt._network(*given).components["line"]["r1"][:20]
    with experiments["behind_trunks"](0.5):
        moved = rebuilt._network(*given).components["line"]["r1"][:20]
    assert moved.sum() == pytest.approx(usual.sum())
    assert moved[1:] == pytest.approx(usual[1:] / 2)
