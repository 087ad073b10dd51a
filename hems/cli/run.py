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
    or_last_good: Annotated[
        bool, typer.Option("--or-last-good", help="If the site file is bad, use the one that last ran here.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Control the house until stopped. SIGHUP reloads the site file."""
    import asyncio

    from hems.service.last_good import load_or_last_good
    from hems.service.serve import serve
    from hems.site.load import load_site_file
    from hems.store.database import default_state_dir

    if or_last_good:
        file, refused = load_or_last_good(site, state_dir or default_state_dir(""))
    else:
        file, refused = load_site_file(site), None
    log_to_stderr()
    cycles = asyncio.run(serve(file, state_dir or default_state_dir(file.site.site.id), watch_only, refused))
    if as_json:
        print_json({"cycles": cycles})
