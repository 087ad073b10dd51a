import json
import subprocess
import sys
from urllib.request import ProxyHandler, build_opener

import pytest
from pymodbus.client import ModbusTcpClient

from hems.site.load import load_site
from hems_sim.servers import free_port
from hems_sim.site_file import Addresses, site_text
from support.programs import hems, hems_json, hems_running, plain_client, refusal, wait_for
from support.sites import DATA


def offered_a(port):
    with ModbusTcpClient("127.0.0.1", port=port, timeout=20) as wallbox:
        words = wallbox.read_holding_registers(1210, count=2).registers
        return wallbox.convert_from_registers(words, wallbox.DATATYPE.FLOAT32)


def test_mqtt_command_reaches_the_wallbox_through_three_processes(tmp_path, mosquitto):
    site, state = tmp_path / "site.yaml", tmp_path / "state"
    broker = f"127.0.0.1:{mosquitto.start().port}"
    with hems_running("sim", "--write-site", site, "--broker", broker, "--start", "2025-01-15T01:00"):
        wait_for(site.exists)
        port = load_site(site).chargers[0].device.options["port"]
        # In mode smart the car might charge by itself, depending on the hour.
        site.write_text(site.read_text().replace("mode: smart", 'mode: "off"'))
        with plain_client(mosquitto.port) as (client, latest):
            with hems_running("run", site, "--state-dir", state) as daemon:
                wait_for(lambda: "hems/demo/state" in latest)
                assert offered_a(port) == 0
                client.publish("hems/demo/car/mode/set", "now")
                wait_for(lambda: offered_a(port) == 16)
                assert json.loads(latest["hems/demo/result"])["ok"]
                assert hems_json("status", "--state-dir", state)["car"]["reason"]["code"] == "owner_now"
                assert "Charging now, as you asked" in hems("status", "--state-dir", state).stdout
            assert (daemon.returncode, offered_a(port)) == (0, 0)
            wait_for(lambda: latest["hems/demo/status"] == "offline")


@pytest.mark.long
def test_daemon_cycles_with_no_device_and_no_broker(tmp_path):
    site = tmp_path / "site.yaml"
    site.write_text(site_text(Addresses(free_port(), free_port(), free_port(), broker_port=free_port())))
    with hems_running("run", site):
        wait_for(lambda: hems("status").returncode == 0)
        state = hems_json("status", site)
    assert state["site"]["broker_connected"] is False
    assert "cannot connect" in state["grid"]["devices"][0]["fault"]
    assert hems("status").returncode == 1


def test_a_request_right_after_the_start_is_answered(tmp_path):
    site, address = tmp_path / "site.yaml", tmp_path / "address"
    site.write_text(site_text(Addresses(free_port(), free_port(), free_port(), broker_port=free_port())))
    with hems_running("run", site, "--state-dir", tmp_path):
        url = wait_for(lambda: address.exists() and address.read_text())
        with build_opener(ProxyHandler({})).open(f"{url}/api/openapi.json", timeout=60) as reply:
            # The daemon leaves out the descriptions of the site file's keys, but not the API's.
            assert "Any day in the period" in reply.read().decode()


def test_bad_site_file_changes_nothing(tmp_path):
    site = tmp_path / "site.yaml"
    site.write_text((DATA / "hysteresis.yaml").read_text().replace("volume_l", "volume"))
    for command in (("check",), ("run", "--state-dir", tmp_path / "state")):
        assert "line 6: tanks[0].volume: unknown key. Did you mean 'volume_l'?" in refusal(*command, site)
    assert list(tmp_path.iterdir()) == [site]


def test_check_lists_the_parts():
    assert list(hems_json("check", DATA / "hysteresis.yaml")["parts"]) == ["grid", "tank", "car"]


def imbalance(summary):
    uses = ("export", "load", "heating", "car", "battery_loss", "battery_stored")
    supplied = summary["import_kwh"] + summary["pv_kwh"]
    return abs(supplied - sum(summary[f"{name}_kwh"] for name in uses)) / (summary["load_kwh"] + supplied)


@pytest.mark.long
def test_demo_plays_a_profile_and_its_energy_balance_closes(tmp_path):
    profile = tmp_path / "profile.csv"
    profile.write_text("time,load_w,pv_w\n2025-06-01T12:00Z,1200,3000\n2025-06-01T13:00Z,0,0\n")
    summary = hems_json("demo", "--profile", profile, "--speed", 600, "--minutes", 10, "--history-days", 0)
    assert (summary["load_kwh"], summary["pv_kwh"]) == pytest.approx((0.2, 0.5), rel=0.01)
    assert summary["cycles"] == pytest.approx(300, abs=2)
    assert summary["setpoints_written"] > 0
    assert imbalance(summary) < 0.005


@pytest.mark.parametrize("profile", ["data/uci-minute/home_2007-02.csv", "cases/denmark.csv"])
@pytest.mark.long
def test_demo_runs_on_measured_homes(reference, profile):
    summary = hems_json(
        "demo", "--profile", reference / profile, "--speed", 600, "--minutes", 30, "--history-days", 1
    )
    assert "load_w" in summary["measured"]
    assert imbalance(summary) < 0.005


@pytest.mark.parametrize("option", [("--speed", "0"), ("--start", "noon"), ("--profile", "absent.csv")])
@pytest.mark.long
def test_bad_demo_option_is_refused(option):
    assert option[1] in refusal("demo", *option)


def test_demo_names_its_page_which_opens_on_simulated_history():
    command = [sys.executable, "-m", "hems", "demo", "--start", "2025-01-25T12:00", "--history-days", "3"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as demo:
        try:
            address = next(line.split()[-1] for line in demo.stderr if "http://" in line)
            with build_opener(ProxyHandler({})).open(f"{address}/api/history?period=month") as reply:
                month = json.load(reply)
        finally:
            demo.terminate()
            demo.communicate()
    assert (month["first"], len(month["sessions"]) >= 2) == ("2025-01-22", True)
    assert month["costs"]["saving_against_no_control"] > 0
