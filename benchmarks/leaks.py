"""Runs `hems run` against `hems sim` in real time, under commands, page requests and reloads."""

import argparse
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from urllib.request import ProxyHandler, Request, build_opener

PATHS = (
    "",
    "api/state",
    "api/plan",
    "api/history",
    "api/history?period=year",
    "api/journal",
    "page/plotly.js",
)
ROWS = 12


def ask(state: Path, path: str, body: str | None = None) -> str:
    url = f"{(state / 'address').read_text()}/{path}"
    request = Request(url, body and body.encode(), method="PUT" if body else "GET")
    with build_opener(ProxyHandler({})).open(request, timeout=60) as reply:
        return reply.read().decode()


def figures(state: Path, pid: int) -> dict[str, float]:
    metrics = dict(line.rsplit(" ", 1) for line in ask(state, "metrics").splitlines() if line[0] != "#")
    links = []
    for descriptor in Path(f"/proc/{pid}/fd").iterdir():
        with suppress(FileNotFoundError):
            links.append(str(descriptor.readlink()))
    return {
        "memory_mb": round(float(metrics["process_resident_memory_bytes"]) / 1e6, 1),
        "tasks": float(metrics["hems_tasks"]),
        "sockets": sum(link.startswith("socket:") for link in links),
        "files": len(links),
        "threads": len(list(Path(f"/proc/{pid}/task").iterdir())),
        "cpu_s": float(metrics["process_cpu_seconds_total"]),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=60)
    row_s = parser.parse_args().minutes * 60 / ROWS
    with ExitStack() as stack:
        directory = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        site, state = directory / "site.yaml", directory / "state"
        for arguments, ready in (
            (("sim", "--write-site", site), site),
            (("run", site, "--state-dir", state), state / "address"),
        ):
            process = subprocess.Popen([sys.executable, "-m", "hems", *arguments], stderr=subprocess.DEVNULL)
            stack.enter_context(process)
            stack.callback(process.terminate)
            while not ready.exists():
                time.sleep(1)
        began_s = time.monotonic()
        for row in range(1, ROWS + 1):
            time.sleep(5)
            ask(state, "api/assets/car/mode", "now" if row % 2 else "smart")
            while time.monotonic() - began_s < row * row_s:
                for path in PATHS:
                    ask(state, path)
                time.sleep(5)
            print(f"{row * row_s / 60:3.0f} min", figures(state, process.pid), flush=True)
            if row % 4 == 0 and row < ROWS:
                process.send_signal(signal.SIGHUP)
                time.sleep(10)


if __name__ == "__main__":
    main()
