"""Starts hems as an add-on, with the broker's account in the environment and a first site file."""

import json
import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from urllib.request import ProxyHandler, Request, build_opener

_BROKER = """
mqtt:
  host: ${MQTT_HOST}
  port: ${MQTT_PORT}
  username: ${MQTT_USERNAME}
  password: ${MQTT_PASSWORD}
"""


def broker_account(supervisor: str) -> dict[str, str]:
    headers = {"Authorization": f"Bearer {os.environ.get('SUPERVISOR_TOKEN', '')}"}
    try:
        with build_opener(ProxyHandler({})).open(
            Request(f"{supervisor}/services/mqtt", None, headers), timeout=20
        ) as reply:
            account = json.load(reply)["data"]
        return {f"MQTT_{key.upper()}": str(account[key]) for key in ("host", "port", "username", "password")}
    except (OSError, ValueError, KeyError) as error:
        print(f"Home Assistant offers no broker: {error}", file=sys.stderr)
        return {}


def write_first(site: Path, options: dict[str, int], with_broker: bool) -> None:
    flags = [
        "--timezone",
        os.environ.get("TZ", "UTC"),
        "--fuse-a",
        options["fuse_a"],
        "--phases",
        options["phases"],
    ]
    subprocess.run(["hems", "init", site, *map(str, flags)], check=True)
    text = site.read_text(encoding="utf-8").replace("listen: 127.0.0.1", "listen: 0.0.0.0  ")
    site.write_text(text + _BROKER * with_broker, encoding="utf-8")


def main(site: Path, options: Path, supervisor: str) -> None:
    # The broker's add-on may still be starting.
    known = options.with_name("broker.json")
    with suppress(OSError):
        if account := broker_account(supervisor):
            known.write_text(json.dumps(account))
    with suppress(OSError, ValueError):
        account = account or json.loads(known.read_text())
    if not site.exists():
        write_first(site, json.loads(options.read_text()), bool(account))
    # Without the broker control must go on, so its names are set in any case.
    absent = {"MQTT_HOST": "127.0.0.1", "MQTT_PORT": "1883", "MQTT_USERNAME": "hems", "MQTT_PASSWORD": "none"}
    os.execvpe("run-and-release", ["run-and-release", site], os.environ | (account or absent))


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3])
