"""Arguments and output that the subcommands share."""

import json
import logging
import sys
from collections.abc import Iterable, Sequence
from datetime import datetime, tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hems.errors import InputError

if TYPE_CHECKING:
    from rich.table import Table

SiteArgument = Annotated[Path, typer.Argument(metavar="SITE", help="The site file.", show_default=False)]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of tables.")]
StateDirOption = Annotated[
    Path | None,
    typer.Option(
        help="Where history, settings and state are kept.", show_default="~/.local/state/hems/<site id>"
    ),
]


def log_to_stderr(level: int = logging.INFO) -> None:
    logging.basicConfig(level=level, stream=sys.stderr, format="%(asctime)s %(levelname)s %(message)s")


def print_json(document: Any) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def table(headings: Sequence[str], rows: Iterable[Sequence[str]], title: str | None = None) -> "Table":
    """Cells stay text, never markup. A heading that starts with '>' aligns right."""
    from rich import box
    from rich.table import Table
    from rich.text import Text

    result = Table(
        box=box.SIMPLE_HEAD, title=Text(title) if title else None, title_justify="left", pad_edge=False
    )
    for heading in headings:
        right = heading.startswith(">")
        result.add_column(
            heading.lstrip(">"), justify="right" if right else "left", no_wrap=right, overflow="fold"
        )
    for row in rows:
        result.add_row(*(Text(cell) for cell in row))
    return result


def show(*parts: Any) -> None:
    from rich.console import Console

    console = Console(markup=False, highlight=False, emoji=False, width=None if sys.stdout.isatty() else 160)
    for part in parts:
        console.print(part)


def parse_time(text: str, option: str, zone: tzinfo) -> datetime:
    """A time without an offset is in the site's zone."""
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        time = None
    if time is None or not 1971 <= time.year <= 2200:
        raise InputError(
            f"{option}: {text!r} is not a date or time. Write it like 2025-01-15 or 2025-01-15T18:00."
        )
    return time if time.tzinfo else time.replace(tzinfo=zone)
