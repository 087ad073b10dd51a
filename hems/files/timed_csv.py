"""CSV files with a `time` column: traces and series."""

import csv
import io
import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from hems.errors import InputError
from hems.files.text import read_text

MOST_BYTES = 500_000_000
_MOST_TITLE_ROWS = 20
_MISSING = frozenset({"", "nan", "na", "n/a", "null", "none", "unknown", "unavailable"})
_WORDS = {"true": 1.0, "on": 1.0, "yes": 1.0, "false": 0.0, "off": 0.0, "no": 0.0}


@dataclass(frozen=True, slots=True)
class Row:
    line: int
    time: datetime
    cells: list[str]


class TimedCsv:
    """Column names are in lower case. Title rows, empty rows and any common separator are accepted."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._marks: dict[str, str] = {}
        self._text = read_text(path, MOST_BYTES)
        self._separator, self.header_line, self.columns = self._find_header()
        named = [column for column in self.columns if column]
        for column in named:
            if named.count(column) > 1:
                raise self.error(self.header_line, f"column '{column}' appears twice. Remove one.")

    def error(self, line: int, message: str) -> InputError:
        return InputError(f"{self.path}, line {line}: {message}")

    def rows(self) -> Iterator[Row]:
        time_index, width = self.columns.index("time"), len(self.columns)
        reader = csv.reader(io.StringIO(self._text), delimiter=self._separator, skipinitialspace=True)
        try:
            for cells in reader:
                line = reader.line_num
                if line <= self.header_line or not "".join(cells).strip():
                    continue
                if len(cells) < width - self._unnamed_at_end() or "".join(cells[width:]).strip():
                    raise self.error(
                        line,
                        f"has {len(cells)} cells, the header {width}. Add or remove separators to match.",
                    )
                yield Row(line, self.time(line, cells[time_index].strip()), cells)
        except csv.Error as error:
            raise self.error(reader.line_num, f"is not CSV: {error}. Check its quotes.") from error

    def number(self, row: Row, index: int) -> float | None:
        """None for an empty cell."""
        cell = row.cells[index].strip().lower()
        if cell in _MISSING:
            return None
        if self._separator != ",":
            self._check_one_decimal_mark(row, index)
        try:
            value = float(cell if self._separator == "," else cell.replace(",", "."))
        except ValueError:
            value = _WORDS.get(cell, math.nan)
        if not math.isfinite(value):
            raise self.error(
                row.line,
                f"{self.columns[index]} is {row.cells[index][:40]!r}, not a number. "
                "Write it like 1234.5, or leave the cell empty.",
            )
        return value

    def _check_one_decimal_mark(self, row: Row, index: int) -> None:
        """Beside a decimal comma, 2.020 is two thousand."""
        for mark in ",.":
            if mark in row.cells[index]:
                self._marks.setdefault(mark, f"{row.cells[index].strip()[:40]!r} in line {row.line}")
        if len(self._marks) > 1:
            examples = " and ".join(self._marks.values())
            raise self.error(row.line, f"mixes commas and points: {examples}. Remove thousands separators.")

    def _unnamed_at_end(self) -> int:
        return next(count for count, column in enumerate(reversed(self.columns)) if column)

    def _find_header(self) -> tuple[str, int, list[str]]:
        for number, line in enumerate(self._text.split("\n", _MOST_TITLE_ROWS)[:_MOST_TITLE_ROWS], start=1):
            for separator in ",;\t|":
                cells = next(csv.reader([line[:20_000]], delimiter=separator, skipinitialspace=True), [])
                columns = [cell.strip().lower() for cell in cells]
                if "time" in columns and len(columns) > 1:
                    return separator, number, columns
        raise InputError(
            f"{self.path}: has no header row. Start it with 'time' and the names of the columns."
        )

    def time(self, line: int, cell: str) -> datetime:
        try:
            time = datetime.fromisoformat(cell.upper())
        except ValueError:
            cause = "is not an ISO 8601 time"
        else:
            if time.tzinfo is not None and 1970 <= time.year <= 2200:
                return time
            cause = "has no UTC offset" if time.tzinfo is None else "is outside the years 1970 to 2200"
        raise self.error(line, f"time {cell[:40]!r} {cause}. Write it like 2025-01-15T12:00:00+01:00.")
