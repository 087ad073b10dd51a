"""`hems release`."""

from collections.abc import Mapping
from typing import Annotated, Any

import typer

from hems.cli.common import JsonOption, SiteArgument, StateDirOption, print_json, show, table


def release(
    site: SiteArgument,
    state_dir: StateDirOption = None,
    wait: Annotated[
        float, typer.Option(metavar="SECONDS", min=1, max=3600, help="How long to wait for a silent device.")
    ] = 15,
    forget: Annotated[
        bool, typer.Option("--forget", help="Give up the saved settings that cannot be restored.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Hand every device back with your own settings, as after a crash. Exits 1 if one could not be."""
    import asyncio
    import logging
    from contextlib import closing, nullcontext
    from dataclasses import replace

    from hems.clock import RealClock
    from hems.devices.ledger import Ledger
    from hems.devices.registry import bind_devices
    from hems.service.last_good import load_or_last_good
    from hems.service.visit import hand_back
    from hems.store.database import FILE_NAME, Database
    from hems.store.directory import default_state_dir

    file, refused = load_or_last_good(site, state_dir or default_state_dir(""))
    if refused is not None:
        logging.getLogger(__name__).warning("%s\nUsing the site file that last ran.", refused)
    # Also those whose options no longer allow control.
    able = (one for one in bind_devices(file) if one.main and one.part.kind in one.spec.controls)
    bindings, clock = [replace(one, controlled=True) for one in able], RealClock()
    logging.getLogger("hems.devices.supervisor").setLevel(logging.ERROR)
    directory = state_dir or default_state_dir(file.site.site.id)
    found = (directory / FILE_NAME).is_file()
    with closing(Database(directory)) if found else nullcontext() as database:
        ledger = Ledger(clock, database)

        async def visit() -> tuple[dict[str, str | None], dict[str, Any]]:
            # A stop hook runs this after a watching daemon too, which has changed nothing.
            untouched = file.site.control.watch_only and not ledger.unrestored()
            faults = {} if untouched else await hand_back(file.site, bindings, ledger, clock, wait)
            left = ledger.unrestored()
            if forget:
                await ledger.give_up()
            return faults, left

        faults, left = asyncio.run(visit())
    ok = (forget or not left) and not any(faults.values())
    if faults and not found:
        logging.getLogger(__name__).warning(
            "%s holds no saved settings, so none were restored. If hems ran with --state-dir, give it.",
            directory,
        )
    if as_json:
        print_json({"ok": ok, "devices": faults, "unrestored": left})
    else:
        _report(faults, left, forget)
    if not ok:
        raise typer.Exit(1)


def _report(faults: Mapping[str, str | None], left: Mapping[str, Mapping[str, Any]], forgotten: bool) -> None:
    rows = [(name, f"not handed back: {fault}" if fault else "handed back") for name, fault in faults.items()]
    show(table(("Device", "Result"), rows) if rows else "No device is controlled, so nothing was written.")
    advice = (
        "These are now forgotten." if forgotten else "Run this again, or set them yourself and add --forget."
    )
    for device, settings in left.items():
        owners = ", ".join(name if value is None else f"{name} = {value}" for name, value in settings.items())
        show(f"Not restored in {device}: {owners}. {advice}")
