"""`hems backup` and `hems restore`."""

from pathlib import Path
from typing import Annotated

import typer

from hems.cli.common import JsonOption, SiteArgument, StateDirOption, print_json, show
from hems.errors import InputError

FileArgument = Annotated[Path, typer.Argument(metavar="FILE", help="The backup.", show_default=False)]


def _directory(site: Path, given: Path | None) -> Path:
    from hems.site.load import load_site
    from hems.store.directory import default_state_dir

    return given or default_state_dir(load_site(site).site.id)


def backup(
    site: SiteArgument,
    file: FileArgument,
    state_dir: StateDirOption = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Copy history, settings and what was learned into one file. The daemon may be running."""
    from hems.store.backup import back_up

    if file.exists() and not force:
        raise InputError(f"{file}: exists already. Give another name, or --force to replace it.")
    back_up(_directory(site, state_dir), file)
    if as_json:
        print_json({"file": str(file), "bytes": file.stat().st_size})
    else:
        show(f"Wrote {file}, {file.stat().st_size / 1e6:.1f} MB. Keep a copy of {site} with it.")


def restore(
    site: SiteArgument, file: FileArgument, state_dir: StateDirOption = None, as_json: JsonOption = False
) -> None:
    """Put a backup in place, while the daemon is stopped. What it replaces is kept."""
    from hems.store import backup

    aside = backup.restore(file, _directory(site, state_dir))
    if as_json:
        print_json({"replaced": aside and str(aside)})
    else:
        show(f"Restored {file}." + (f" What it replaced is kept as {aside}." if aside else ""))
