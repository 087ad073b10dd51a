import json

import aiohttp
import pytest

from hems.model.reason import because
from hems.model.setpoint import SetPoint
from hems_drivers.ocpp.samples import readings
from hems_sim.devices.ocpp_charger import basic_auth
from support.devices import SITE
from support.products import bench_for

CHARGING = SetPoint(6900, 6900, 6900, because("plan"), current_a=10)


def basic(password):
    return basic_auth("garage", password)


@pytest.mark.parametrize(
    ("name", "headers", "status", "cause"),
    [
        ("shed", basic("sesame"), 404, "'shed' was turned away"),
        ("garage", basic("barley"), 401, "wrong password"),
        ("garage", {}, 401, "wrong password"),
    ],
)
async def test_stranger_is_turned_away_and_the_owner_is_told(name, headers, status, cause, tmp_path):
    async with bench_for("ocpp", "charger", tmp_path) as bench, aiohttp.ClientSession() as http:
        bench.link(False)
        async with bench.driven() as supervisor:
            await bench.run(3)
            with bench.clock.hold(), pytest.raises(aiohttp.WSServerHandshakeError) as refusal:
                await http.ws_connect(
                    f"ws://127.0.0.1:{bench.keys['port']}/{name}", protocols=["ocpp1.6"], headers=headers
                )
            await bench.run(3)
            assert refusal.value.status == status and cause in supervisor.fault


async def test_bad_frames_do_not_end_the_connection(tmp_path):
    async with bench_for("ocpp", "charger", tmp_path) as bench, aiohttp.ClientSession() as http:
        bench.link(False)
        async with bench.driven(poll_s=600):
            await bench.run(3)
            with bench.clock.hold():
                url = f"ws://127.0.0.1:{bench.keys['port']}/garage"
                socket = await http.ws_connect(url, protocols=["ocpp1.6"], headers=basic("sesame"))
                for frame in (
                    "{",
                    "[]",
                    "[" * 9000,
                    '[2, "a", [], 3]',
                    '[2, "b", "MeterValues", {"connectorId": 99}]',
                ):
                    await socket.send_str(frame)
                await socket.send_str('[2, "c", "Heartbeat", {}]')
                answers = [json.loads(await socket.receive_str()) for _ in range(2)]
                await socket.close()
    assert [answer[:2] for answer in answers] == [[4, "b"], [3, "c"]]


@pytest.mark.parametrize("kind", ["Absolute", "Relative"])
async def test_charger_that_takes_watts_and_waits_to_be_started(kind, tmp_path):
    async with bench_for("ocpp", "charger", tmp_path, watts=True) as bench:
        bench.device.starts_by_itself = False
        async with bench.driven(profile_kind=kind):
            bench.setpoint = SetPoint(0, 0, 0, because("plan"), current_a=0)
            await bench.run(20)
            assert bench.device.transaction is None
            bench.setpoint = CHARGING
            await bench.run(20)
            assert bench.house.car.current_a == 10
        await bench.run(125)
        assert bench.house.car.current_a == 0


async def test_watts_are_for_one_phase_on_a_single_phase_site(tmp_path):
    async with bench_for("ocpp", "charger", tmp_path, watts=True) as bench:
        bench.grid, bench.setpoint = SITE.grid.model_copy(update={"phases": 1}), CHARGING
        async with bench.driven():
            await bench.run(20)
            assert bench.house.car.currents_a == [10, 0, 0]


async def test_new_daemon_takes_over_a_running_transaction(tmp_path):
    async with bench_for("ocpp", "charger", tmp_path) as bench:
        for current_a in (10, 7):
            async with bench.driven():
                bench.setpoint = SetPoint(1, 1, 1, because("plan"), current_a=current_a)
                await bench.run(20)
                assert bench.house.car.current_a == current_a


def test_power_is_made_from_currents_and_a_charge_of_zero_is_unknown():
    samples = [
        {"value": "10", "measurand": "Current.Import", "phase": "L1"},
        {"value": "240", "measurand": "Voltage", "phase": "L1-N"},
        {"value": "9", "measurand": "Current.Import", "phase": "N"},
        {"value": "1.5", "unit": "kWh"},
        {"value": "0", "measurand": "SoC"},
        {"value": "NaN", "measurand": "Power.Active.Import"},
    ]
    assert readings(samples, 230) == {"power_w": 2400, "energy_kwh": 1.5, "current_l1_a": 10}
