"""`hems release`."""

from typing import Annotated

import typer

from hems.cli.common import JsonOption, SiteArgument, StateDirOption, print_json, show, table


def release(
    site: SiteArgument,
    state_dir: StateDirOption = None,
    wait: Annotated[
        float, typer.Option(metavar="SECONDS", min=1, max=3600, help="How long to wait for a silent device.")
    ] = 15,
    as_json: JsonOption = False,
) -> None:
    """Hand every device back with your own settings, as after a crash. Exits 1 if one could not be."""
    import asyncio
    import logging
    from contextlib import closing
    from dataclasses import replace

    from hems.clock import RealClock
    from hems.devices.ledger import Ledger
    from hems.devices.registry import bind_devices
    from hems.service.visit import hand_back
    from hems.site.load import load_site_file
    from hems.store.database import Database, default_state_dir

    file = load_site_file(site)
    # Also those whose options no longer allow control.
    able = (one for one in bind_devices(file) if one.main and one.part.kind in one.spec.controls)
    bindings, clock = [replace(one, controlled=True) for one in able], RealClock()
    logging.getLogger("hems.devices.supervisor").setLevel(logging.ERROR)
    with closing(Database(state_dir or default_state_dir(file.site.site.id))) as database:
        ledger = Ledger(clock, database)
        # A stop hook runs this after a watching daemon too, which has changed nothing.
        untouched = file.site.control.watch_only and not ledger.unrestored()
        faults = {} if untouched else asyncio.run(hand_back(file.site, bindings, ledger, clock, wait))
    left = ledger.unrestored()
    ok = not left and not any(faults.values())
    if as_json:
        print_json({"ok": ok, "devices": faults, "unrestored": left})
    else:
        rows = [
            (name, f"not handed back: {fault}" if fault else "handed back") for name, fault in faults.items()
        ]
        show(
            table(("Device", "Result"), rows) if rows else "No device is controlled, so nothing was written."
        )
        for device, settings in left.items():
            owners = ", ".join(
                name if value is None else f"{name} = {value}" for name, value in settings.items()
            )
            show(f"Still to restore in {device}: {owners}. Run this again once it is reached there.")
    if not ok:
        raise typer.Exit(1)
