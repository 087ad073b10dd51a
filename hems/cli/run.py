"""`hems run`."""

from typing import Annotated

import typer

from hems.cli.common import JsonOption, SiteArgument, StateDirOption, log_to_stderr, print_json


def run(
    site: SiteArgument,
    state_dir: StateDirOption = None,
    watch_only: Annotated[
        bool, typer.Option("--watch-only", help="Decide and show, but write to no device.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Control the house until stopped."""
    import asyncio

    from hems.clock import RealClock
    from hems.service.launch import launched
    from hems.service.tasks import stop_signal
    from hems.site.load import load_site_file
    from hems.store.database import default_state_dir

    file = load_site_file(site)
    log_to_stderr()

    async def serve() -> int:
        stop = stop_signal()
        directory = state_dir or default_state_dir(file.site.site.id)
        async with launched(file, directory, RealClock(), watch_only) as daemon:
            await stop.wait()
        return daemon.cycle.count

    cycles = asyncio.run(serve())
    if as_json:
        print_json({"cycles": cycles})
