"""A self-contained HTML page of text, tables and charts. Users' text stays text."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from hems.api.web.files import chart_library
from hems.errors import InputError
from hems.model.series import Floats

_HERE = Path(__file__).parent


class Page:
    def __init__(self, title: str) -> None:
        self._title = title
        self._parts: list[str] = []

    def text(self, *paragraphs: str) -> None:
        self._parts += [f"<p>{_prose(paragraph)}</p>" for paragraph in paragraphs]

    def table(self, headings: Sequence[str], rows: Iterable[Sequence[str]], title: str | None = None) -> None:
        """A heading that starts with '>' aligns right, as in the terminal."""
        if title:
            self._parts.append(f"<h2>{_prose(title)}</h2>")

        def line(tag: str, cells: Iterable[str]) -> str:
            sides = ("right" if heading.startswith(">") else "left" for heading in headings)
            pairs = zip(sides, cells, strict=True)
            return (
                "<tr>"
                + "".join(f'<{tag} class="{side}">{escape(cell)}</{tag}>' for side, cell in pairs)
                + "</tr>"
            )

        lines = [
            line("th", (heading.lstrip(">") for heading in headings)),
            *(line("td", row) for row in rows),
        ]
        self._parts.append(f'<div class="wide"><table>{"".join(lines)}</table></div>')

    def chart(self, title: str, traces: Sequence[Mapping[str, Any]], **layout: Any) -> None:
        """Traces and layout are plotly's, which reads tags in a name."""
        named = [{**trace, "name": escape(trace.get("name", ""), quote=False)} for trace in traces]
        figure = json.dumps({"data": named, "layout": layout}, allow_nan=False)
        self._parts.append(f'<h2>{escape(title)}</h2><div data-figure="{escape(figure)}"></div>')

    def write(self, path: Path) -> None:
        library = chart_library()
        page = Template((_HERE / "page.html").read_text(encoding="utf-8")).substitute(
            title=escape(self._title),
            heading=_prose(self._title),
            body="\n".join(self._parts),
            plotly=library.read_text(encoding="utf-8"),
        )
        try:
            path.write_text(page, encoding="utf-8")
        except OSError as error:
            raise InputError(
                f"--report: {path} cannot be written: {error.strerror}. Name another."
            ) from error


def _prose(text: str) -> str:
    return re.sub("`([^`]+)`", r"<code>\1</code>", escape(text))


def check_report_path(path: Path | None) -> None:
    """Before the work, so that none is lost, and so that a slip cannot overwrite the data."""
    if path is not None and (path.suffix.lower() not in (".html", ".htm") or not path.parent.is_dir()):
        raise InputError(
            f"--report: {path} is no HTML file in a directory that exists. Use one like report.html."
        )


def plotted(values: Floats, digits: int = 2) -> list[float | None]:
    return [None if np.isnan(value) else value for value in np.round(values, digits).tolist()]


def axis(title: str, **more: Any) -> dict[str, Any]:
    return {"title": {"text": title}, **more}
