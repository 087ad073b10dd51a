import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from support.programs import Mosquitto

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference():
    """Third-party data, which is not part of the project."""
    if not (directory := os.environ.get("HEMS_REFERENCE_DIR")):
        pytest.skip("HEMS_REFERENCE_DIR is not set, so the reference data is not at hand")
    return Path(directory).resolve()


@pytest.fixture(autouse=True)
def _state_stays_in_the_test(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "xdg"))
    monkeypatch.delenv("STATE_DIRECTORY", raising=False)


@pytest.fixture
def mosquitto(tmp_path):
    broker = Mosquitto(tmp_path)
    yield broker
    broker.stop()
