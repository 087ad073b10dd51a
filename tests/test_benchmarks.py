"""The benchmarks are too long to run here, but a rename must not leave them unable to start."""

import runpy
from importlib import import_module

from support.manual import ROOT


def test_each_row_of_the_comparison_loads(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    for target in runpy.run_path(str(ROOT / "benchmarks/bench.py"))["ROWS"].values():
        module, function = target.split(".")
        assert callable(getattr(import_module(f"rows.{module}"), function))
