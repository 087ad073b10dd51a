"""The `hems` command. Each subcommand imports what it needs when it runs, to keep start-up short."""

import os
import sys
from importlib.metadata import entry_points, version
from typing import Annotated

import typer

from hems.cli import run
from hems.errors import InputError


def _show_version(asked: bool) -> None:
    if asked:
        print(f"hems {version('hems')}")
        raise typer.Exit


def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """A home energy controller that explains each decision."""


def application(only_run: bool = False) -> typer.Typer:
    """The daemon starts sooner if the other commands are not looked up and laid out."""
    app = typer.Typer(
        callback=_options, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
    )
    if only_run:
        app.command()(run.run)
        return app
    from hems.cli import (
        backup,
        check,
        drivers,
        forecast,
        importing,
        init,
        plan,
        release,
        replay,
        sessions,
        status,
    )

    setting_up = (init.init, drivers.drivers, check.check)
    running = (run.run, status.status, sessions.sessions, release.release, backup.backup, backup.restore)
    for command in (*setting_up, *running, replay.replay, forecast.forecast, plan.plan):
        app.command()(command)
    app.command("import")(importing.import_files)
    for entry in entry_points(group="hems.commands"):
        app.command(entry.name)(entry.load())
    return app


def main() -> None:
    try:
        application(only_run=sys.argv[1:2] == ["run"])(prog_name="hems")
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
