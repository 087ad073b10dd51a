"""What a study found, shown as tables, as JSON or as a page with charts."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from hems.cli.common import print_json, show, table
from hems_sim.report.page import Page


class Table(NamedTuple):
    """A heading that starts with '>' aligns right."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    title: str | None = None


@dataclass(frozen=True)
class Findings:
    title: str
    document: Mapping[str, Any]  # its `notes` are what a reader should know
    tables: Sequence[Table]
    draw: Callable[[Page], None]

    def present(self, report: Path | None, as_json: bool) -> None:
        if as_json:
            print_json(self.document)
        else:
            show(self.title, *(table(*one) for one in self.tables), *self.document["notes"])
        if report is not None:
            page = Page(self.title)
            page.text(*self.document["notes"])
            self.draw(page)
            for one in self.tables:
                page.table(*one)
            page.write(report)
