"""Runs the commands that each page shows, in order, in a folder with files of the names that they use."""

import json
import os
import re
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from datetime import UTC
from pathlib import Path

import pytest

from hems.files.series_csv import series_lines
from hems.store.database import Database
from hems.store.directory import default_state_dir
from hems_sim.servers import free_port
from hems_sim.studies import generated
from support.manual import PAGES, ROOT, blocks, commands
from support.programs import hems, plain_client, program, wait_for

SITE = """
site: {id: home, timezone: Europe/Copenhagen, latitude: 55.3, longitude: 10.4}
grid: {phases: 3, fuse_a: 25}
pv: [{name: roof, peak_w: 6000}]
batteries: [{name: battery, capacity_kwh: 10, charge_w: 5000, discharge_w: 5000}]
tariff: {buy: {spot: true, per_kwh: 0.15}, sell: {spot: true}}
"""
BUILDING = """
buildings:
  - {name: house, heater: {kind: heat_pump, power_w: 3000}, model: {loss_w_per_k: 120, capacity_kwh_per_k: 5}}
"""
ANSWERS = "Europe/Copenhagen\n\n\n\n25\n" + "\n" * 20
# .ci/run is these, or runs them: the targets, the installs and the installer.
ELSEWHERE = ("make ", ".ci/run", "sudo ", "python3 -m venv", "pip install")
ENDLESS = re.compile(r"hems (run|sim|demo(?!.*--minutes))")
FOR_A_HOUSE = ("mosquitto_", "curl ")


def write(path, **columns):
    path.parent.mkdir(exist_ok=True)
    path.write_text("\n".join(series_lines(columns, UTC)))


def lay_out(folder, page):
    shared = generated.surroundings(generated.electric_site(), days=18, step_s=3600)
    weather = {name: shared[name] for name in ("outdoor_c", "ghi_w_m2", "price_eur_mwh")}
    load = generated.neighbour(shared, 1, heats=True)
    write(folder / "home.csv", load_w=load, pv_w=shared["pv_w"], **weather)
    write(folder / "prices.csv", price_eur_mwh=shared["price_eur_mwh"])
    write(folder / "weather.csv", **weather)
    write(folder / "roof.csv", pv_w=shared["pv_w"], **weather)
    for number in (1, 2):
        write(folder / f"flats/{number}.csv", load_w=generated.neighbour(shared, number, heats=True))
    # Only recent data seeds a history.
    recent = replace(load, start_s=int(time.time()) // 3600 * 3600 - len(load) * 3600)
    write(folder / "meter.csv", import_w=recent if page.stem == "data" else load)
    (folder / "other.csv").write_text("Kdy;Odběr\n2025-01-01 01:00;2,5\n")
    (folder / "contract.yaml").write_text("tariff: {buy: {per_kwh: 0.35}, basic_per_month: 8}")
    (folder / "mine.yaml").write_text(blocks(ROOT / "docs/bench.md", "yaml")[0])
    if "hems init" not in commands(page):
        (folder / "site.yaml").write_text(SITE + BUILDING * (page.stem == "demand-response"))
    Database(default_state_dir("home")).close()


def shell(line, folder, **more):
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "HEMS_PASSWORD": "unused", "no_proxy": "127.0.0.1"}
    return subprocess.Popen(["bash", "-c", line], cwd=folder, env=environment, text=True, **more)


@contextmanager
def started(line, folder):
    """Until it says that it is up. It must then end cleanly."""
    log = folder / f"{time.monotonic_ns()}.log"
    with log.open("w") as output, shell(f"exec {line}", folder, stdout=output, stderr=output) as process:
        try:
            wait_for(lambda: process.poll() is not None or re.search("http://|house is up", log.read_text()))
            assert process.poll() is None, log.read_text()
            yield
        finally:
            process.terminate()
    assert process.returncode == 0, log.read_text()


def wait_until_cycling():
    wait_for(lambda: hems("status").returncode == 0)


@contextmanager
def live_house(folder):
    """Yields a function that runs a line against it, on its own ports, and sees the command taken."""
    mqtt_port, http_port, site = free_port(), free_port(), folder / "live.yaml"
    with started(f"hems sim --write-site live.yaml --mqtt-port {mqtt_port}", folder):
        text = site.read_text().replace("id: demo", "id: home")
        site.write_text(re.sub(r"(?m)^http: .*", f"http: {{port: {http_port}}}", text))
        with started("hems run live.yaml", folder), plain_client(mqtt_port) as (_, latest):
            wait_for(lambda: "hems/home/state" in latest)

            def run(line):
                program(line.split()[0])
                line = re.sub(r"^mosquitto_.ub", rf"\g<0> -h 127.0.0.1 -p {mqtt_port}", line)
                latest.pop("hems/home/result", None)
                if line.endswith("&"):
                    assert shell(line.removesuffix("&") + "-E", folder).wait() == 0
                    return
                reply, _ = shell(
                    line.replace(":8470", f":{http_port}"), folder, stdout=subprocess.PIPE
                ).communicate()
                assert json.loads(reply or wait_for(lambda: latest.get("hems/home/result")))["ok"], line

            yield run


@pytest.mark.long
@pytest.mark.timeout(900)
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if any(not line.startswith(ELSEWHERE) for line in commands(page))],
    ids=lambda page: page.stem,
)
def test_the_commands_of_a_page_work(page, tmp_path):
    lay_out(tmp_path, page)
    lines = [line for line in commands(page) if not line.startswith(ELSEWHERE)]
    with ExitStack() as stack:
        if any(line.startswith(FOR_A_HOUSE) for line in lines):
            run_live = stack.enter_context(live_house(tmp_path))
        for line in lines:
            if line.startswith(FOR_A_HOUSE):
                run_live(line)
            elif line.startswith("hems demo") and ENDLESS.match(line):
                with started(line, tmp_path):
                    pass
            elif ENDLESS.match(line):
                stack.enter_context(started(line, tmp_path))
                if line.startswith("hems run"):
                    wait_until_cycling()
            else:
                process = shell(line, tmp_path, stdin=subprocess.PIPE, stderr=subprocess.PIPE)
                errors = process.communicate(ANSWERS)[1]
                assert process.returncode == 0, f"{line}\n{errors}"


def test_the_make_targets_that_the_manual_names_exist():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    targets = set(re.findall(r"(?m)^([\w-]+):", (ROOT / "Makefile").read_text()))
    assert set(re.findall(r"(?m)(?:^|`)make ([a-z-]+)", text)) <= targets
