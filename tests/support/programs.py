"""Other processes: the `hems` command, Mosquitto, and a plain MQTT client."""

import asyncio
import io
import json
import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from unittest.mock import patch

import pytest
from paho.mqtt import client as paho

from hems.cli.main import main
from hems_sim.servers import free_port

PATIENCE_S = 60
_OFFLINE = ("import", "replay", "forecast", "plan", "backtest", "flex", "heat", "size", "community", "fleet")


def program(name):
    path = shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin")
    if path is None:
        (pytest.fail if os.environ.get("HEMS_REQUIRE_PROGRAMS") else pytest.skip)(f"{name} is not installed")
    return path


def hems(*arguments):
    """An offline command runs in this process, which saves a second of imports."""
    if arguments and arguments[0] in _OFFLINE:
        return _in_this_process([*map(str, arguments)])
    command = [sys.executable, "-m", "hems", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=280, check=False)


def _in_this_process(arguments):
    out, err = io.StringIO(), io.StringIO()
    argv = patch.object(sys, "argv", ["hems", *arguments])
    with argv, redirect_stdout(out), redirect_stderr(err), pytest.raises(SystemExit) as ended:
        main()
    return subprocess.CompletedProcess(arguments, ended.value.code, out.getvalue(), err.getvalue())


def hems_json(*arguments):
    result = hems(*arguments, "--json")
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def refusal(*arguments):
    """The message of a command that must be refused."""
    result = hems(*arguments)
    assert (result.returncode, result.stdout) == (2, ""), result.stderr
    assert "Traceback" not in result.stderr
    return result.stderr


@contextmanager
def hems_running(*arguments):
    with subprocess.Popen([sys.executable, "-m", "hems", *map(str, arguments)]) as process:
        try:
            yield process
        finally:
            process.terminate()


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return result


async def eventually(condition):
    return await asyncio.to_thread(wait_for, condition)


class Mosquitto:
    def __init__(self, directory):
        self._program, self._config = program("mosquitto"), directory / "mosquitto.conf"
        self._process = None
        self.port = free_port()

    def start(self, *lines):
        lines = ["user root", f"listener {self.port} 127.0.0.1", *(lines or ["allow_anonymous true"])]
        self._config.write_text("\n".join(lines) + "\n")
        self._process = subprocess.Popen([self._program, "-c", self._config], stderr=subprocess.DEVNULL)
        wait_for(self._listens)
        return self

    def stop(self):
        if self._process is not None:
            self._process.kill()
            self._process.wait()

    def _listens(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


@contextmanager
def plain_client(port):
    """Yields paho's own threaded client, and the latest payload on each topic."""
    latest = {}
    client = paho.Client(paho.CallbackAPIVersion.VERSION2)
    client.on_connect = lambda *_: client.subscribe("#")
    client.on_message = lambda _, __, message: latest.update({message.topic: message.payload.decode()})
    client.connect("127.0.0.1", port)
    client.loop_start()
    try:
        yield client, latest
    finally:
        client.disconnect()
        client.loop_stop()
