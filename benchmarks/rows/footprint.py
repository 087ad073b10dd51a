"""What it takes to have the daemon up: memory, and the time to the first set-point."""

import json
import socket
import subprocess
import time
from collections.abc import Iterator
from importlib.resources import files
from pathlib import Path
from statistics import median
from typing import Any

from ruamel.yaml import YAML

from hems.site.load import load_site
from hems.site.schema import Site
from rows.figure import Figure, at_most
from rows.peer import environment, plant_config
from rows.processes import daemon, fetch, house, resident_mb, scratch, started, wait_for
from rows.tap import LOOPBACK, Tap, tapped

_VIEWS = "site state plan forecast flexibility journal history history?period=month history?period=year"
_STARTS = 7


def memory(python: Path) -> Iterator[Figure]:
    with house() as site, daemon(site) as running:
        running.wait_for_plan()
        page = ["plotly.js", *(one.name for one in (files("hems.api.web") / "page").iterdir())]
        for path in ("", *(f"page/{name}" for name in page), *(f"api/{view}" for view in _VIEWS.split())):
            running.get(path)
        ours_mb, slots = resident_mb(running.pid), json.loads(running.get("api/plan"))["slots"]
        home = load_site(site)
    yield at_most("memory", ours_mb, _servers_mb(python, home, slots), "MB", 1 / 3)


def _servers_mb(python: Path, site: Site, slots: list[Any]) -> float:
    """With no token it calls no Home Assistant, and with all forecasts in the request no weather service."""
    with scratch() as directory, socket.create_server((LOOPBACK, 0)) as listener:
        url, descriptor = f"http://{LOOPBACK}:{listener.getsockname()[1]}", listener.fileno()
        settings = {"SUPERVISOR_TOKEN": "", "EMHASS_URL": url, "DATA_PATH": str(directory)}
        for name in ("CONFIG", "OPTIONS", "LEGACY_CONFIG", "SECRETS"):
            settings[f"{name}_PATH"] = str(directory / f"{name.lower()}.json")
        (directory / "config.json").write_text(json.dumps(_config(site, slots)))
        command = [python, "-m", "uvicorn", "emhass.web_server:app", "--fd", descriptor, "--no-access-log"]
        options = {"env": environment() | settings, "pass_fds": [descriptor], "cwd": directory}
        with started(command, **options) as server:
            fetch(f"{url}/action/naive-mpc-optim", _request(slots))
            assert json.loads(fetch(f"{url}/api/v1/last-run"))["status"] == "ok"
            fetch(url)
            return resident_mb(server.pid)


def _config(site: Site, slots: list[Any]) -> dict[str, Any]:
    """Each heater and car is a deferrable load with the energy that hems has planned for it."""
    rated_w = {one.name: one.heater.power_w for one in site.tanks + site.buildings}
    rated_w |= {one.name: one.max_a * site.grid.phases * site.grid.nominal_v for one in site.chargers}
    hours = [
        sum(slot["assets"][name]["power_w"] for slot in slots if name in slot["assets"]) / 4 / power_w
        for name, power_w in rated_w.items()
    ]
    return plant_config(site) | {
        "optimization_time_step": 15,
        "delta_forecast_daily": 2,
        "number_of_deferrable_loads": len(hours),
        "nominal_power_of_deferrable_loads": list(rated_w.values()),
        "operating_hours_of_each_deferrable_load": hours,
        "treat_deferrable_load_as_semi_cont": [False] * len(hours),
    }


def _request(slots: list[Any]) -> dict[str, Any]:
    names = {
        "pv_power": "pv_w",
        "load_power": "load_w",
        "load_cost": "buy_per_kwh",
        "prod_price": "sell_per_kwh",
    }
    lists = {f"{theirs}_forecast": [slot[ours] for slot in slots] for theirs, ours in names.items()}
    return lists | {"prediction_horizon": len(slots), "soc_init": 0.5, "soc_final": 0.5}


def start(python: Path) -> Iterator[Figure]:
    """In wall time, since waiting counts here. The first round only fills the caches."""
    with house() as site, tapped(site) as tap:
        sites = tap.site, _polled_only(tap.site)
        rounds = [
            (*(_first_setpoint_s(one, tap) for one in sites), _import_s(python)) for _ in range(1 + _STARTS)
        ]
    whole_ms, polled_ms, theirs_ms = (1000 * median(side) for side in zip(*rounds[1:], strict=True))
    yield at_most("start to first set-point", whole_ms, theirs_ms, "ms", 1 / 4)
    yield at_most("the same with no MQTT device to wait for", polled_ms, theirs_ms, "ms")


def _polled_only(site: Path) -> Path:
    yaml, polled = YAML(), site.with_name("polled.yaml")
    document = yaml.load(site)
    del document["tanks"], document["buildings"], document["chargers"][0]["sensors"]
    yaml.dump(document, polled)
    return polled


def _first_setpoint_s(site: Path, tap: Tap) -> float:
    """Until the first Modbus write reaches a device."""
    tap.sent.clear()
    began_s = time.monotonic()
    with daemon(site):
        first = wait_for(lambda: next((one for one in tap.sent if one.kind == "write"), None), "a set-point")
    return first.at_s - began_s


def _import_s(python: Path) -> float:
    """`import emhass` alone loads nothing. The time that Python takes to exit is left out."""
    began_s, code = time.monotonic(), "import emhass.command_line, os; os._exit(0)"
    subprocess.run([python, "-c", code], env=environment(), check=True)
    return time.monotonic() - began_s
