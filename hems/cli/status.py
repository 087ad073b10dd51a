"""`hems status`."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from hems.cli.common import JsonOption, StateDirOption, print_json, show
from hems.errors import InputError

_TIMEOUT_S = 5


def status(
    site: Annotated[
        Path | None, typer.Argument(metavar="[SITE]", help="Needed only to choose among several.")
    ] = None,
    state_dir: StateDirOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show what the running daemon sees and does, and why. Exits 1 if none is running."""
    from hems.api.view import StateView
    from hems.cli.state_table import render_state
    from hems.store.directory import ADDRESS_FILE

    directory = state_dir or _find_state_dir(site)
    flat = _ask_daemon(directory)
    if flat is None:
        print(
            f"No hems is running on {directory}. Start one with `hems run`, or give its --state-dir.",
            file=sys.stderr,
        )
        if as_json:
            print_json({"running": False})
        raise typer.Exit(1)
    if as_json:
        print_json(flat)
    else:
        show(
            render_state(StateView.from_flat(flat)),
            f"The page is at {(directory / ADDRESS_FILE).read_text()}",
        )


def _find_state_dir(site: Path | None) -> Path:
    from hems.site.load import load_site
    from hems.store.directory import ADDRESS_FILE, default_state_dir

    if site is not None:
        return default_state_dir(load_site(site).site.id)
    root = default_state_dir("")
    found = [path.parent for path in root.glob(f"*/{ADDRESS_FILE}")]
    if len(found) > 1:
        raise InputError(
            f"{root} holds several sites: {', '.join(path.name for path in found)}. Name a site file."
        )
    return found[0] if found else root


def _ask_daemon(directory: Path) -> dict[str, Any] | None:
    from urllib.request import ProxyHandler, Request, build_opener

    from hems.store.directory import ADDRESS_FILE, TOKEN_FILE, is_in_use

    try:
        # After a crash the address may belong to some other program.
        if not is_in_use(directory):
            return None
        address, token = ((directory / name).read_text() for name in (ADDRESS_FILE, TOKEN_FILE))
        request = Request(f"{address}/api/state", headers={"Authorization": f"Bearer {token}"})
        with build_opener(ProxyHandler({})).open(request, timeout=_TIMEOUT_S) as reply:
            state: dict[str, Any] = json.load(reply)
    except PermissionError as error:
        raise InputError(f"{directory}: cannot be read. Run this as the daemon's user.") from error
    except (OSError, ValueError):
        return None
    return state
