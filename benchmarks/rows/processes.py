"""The daemon and the simulated house as processes, and what the kernel knows of them."""

import json
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar
from urllib.request import ProxyHandler, Request, build_opener

T = TypeVar("T")

HEMS = (sys.executable, "-m", "hems")
_PATIENCE_S = 60


@contextmanager
def started(command: Sequence[object], **options: Any) -> Iterator["subprocess.Popen[bytes]"]:
    """Its log is shown if it has failed."""
    with (
        tempfile.TemporaryFile("w+") as log,
        subprocess.Popen([*map(str, command)], stdout=log, stderr=log, **options) as process,
    ):
        try:
            yield process
        finally:
            if process.poll():
                log.seek(0)
                print(log.read(), file=sys.stderr)
            process.terminate()


@contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as directory:
        yield Path(directory)


@contextmanager
def house() -> Iterator[Path]:
    """Yields its site file."""
    with scratch() as directory, started([*HEMS, "sim", "--write-site", site := directory / "site.yaml"]):
        wait_for(site.exists, "the simulated house")
        yield site


class Daemon:
    def __init__(self, pid: int, state: Path) -> None:
        self.pid, self._address = pid, state / "address"

    def get(self, path: str) -> bytes:
        return fetch(f"{self._address.read_text()}/{path}")

    def command(self, asset: str, setting: str, value: str) -> None:
        url = f"{self._address.read_text()}/api/assets/{asset}/{setting}"
        _answer(Request(url, value.encode(), method="PUT"))

    def facts(self) -> Any:
        return json.loads(self.get("api/state"))["site"]

    def wait_for_plan(self) -> None:
        wait_for(lambda: self.facts()["has_flexibility"], "the daemon's plan")


@contextmanager
def daemon(site: Path) -> Iterator[Daemon]:
    with scratch() as state, started([*HEMS, "run", site, "--state-dir", state]) as process:
        yield Daemon(process.pid, state)


def fetch(url: str, document: Any = None) -> bytes:
    body = None if document is None else json.dumps(document).encode()
    return _answer(Request(url, body, {"Content-Type": "application/json"}))


def _answer(request: Request) -> bytes:
    with build_opener(ProxyHandler({})).open(request, timeout=_PATIENCE_S) as reply:
        return bytes(reply.read())


def wait_for(look: Callable[[], T | None], what: str) -> T:
    """A server that is not up yet is waited for too."""
    deadline_s = time.monotonic() + _PATIENCE_S
    while time.monotonic() < deadline_s:
        with suppress(OSError, ValueError):
            if found := look():
                return found
        time.sleep(0.2)
    sys.exit(f"Waited {_PATIENCE_S} s in vain for {what}.")


def resident_mb(pid: int) -> float:
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * resource.getpagesize() / 1e6


def cpu_s(pid: int) -> float:
    """Of all its threads. /proc/PID/stat counts in ticks, which are too coarse."""
    tasks = Path(f"/proc/{pid}/task").glob("*/schedstat")
    return sum(int(task.read_text().split()[0]) for task in tasks) / 1e9
