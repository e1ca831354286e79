"""Any table as numbered rows of cells. A blank cell is None, and blank rows are left out."""

import csv
import unicodedata
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from jaxvrp.errors import InputError, some_of
from jaxvrp.formats.text import lines_with_ends
from jaxvrp.problem.model.sizes import MOST, require_few

PADDING = " \t\n\r\u00a0\u2007\u202f\u200b\ufeff"
LONG_LINE = 100_000  # letters


class Row(NamedTuple):
    line: int
    cells: list[Any]
    hidden: bool = False
    merged: frozenset[int] = frozenset()  # the columns that a cell above or to the left covers


def filled(cells: list[Any]) -> list[Any]:
    return [cell for cell in cells if cell is not None]


def without_blank_end(cells: list[Any]) -> list[Any]:
    end = len(cells)
    while end and cells[end - 1] is None:
        end -= 1
    return cells[:end]


def tidied(raw: Iterable[Any]) -> list[Any]:
    """A row's cells without their padding; none at all if every one is blank."""
    cells = [_tidy(cell) if type(cell) is str else cell for cell in raw]
    return cells if any(cell is not None for cell in cells) else []


def from_text(text: str | Iterable[str], delimiter: str) -> Iterator[Row]:
    """From a text, or its lines. A space as the delimiter stands for any run of spaces."""
    lines = _within_limits(lines_with_ends(text) if isinstance(text, str) else text, delimiter)
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader, line = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
    try:
        for raw in reader:
            # An unclosed quote swallows the rows after it.
            if reader.line_num > line and any(
                _holds_rows(cell, delimiter, len(raw)) for cell in raw
            ):
                raise csv.Error("a quotation mark is not closed")
            if cells := tidied(raw):
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {line}: {error}; check its quotation marks") from None


def _within_limits(lines: Iterable[str], delimiter: str) -> Iterator[str]:
    """Counting is far quicker than making cells."""
    empty, blank = 0, PADDING + delimiter + '"'
    for line in lines:
        if len(line) > LONG_LINE:
            require_few(
                "cells in one row", line.count(delimiter) + 1 if delimiter != " " else _words(line)
            )
        empty = 0 if line.strip(blank) else empty + 1
        require_few("successive empty rows", empty, counted=False)
        yield line


def _words(line: str) -> int:
    """As far as the limit."""
    return len(line.split(maxsplit=MOST["cells in one row"]))


def is_frame(source: object) -> bool:
    return hasattr(source, "itertuples") and hasattr(source, "columns")


def from_frame(frame: Any) -> list[Row]:
    """Rows are numbered as in the CSV that pandas would write. A named index is a column."""
    if any(frame.index.names) and not set(frame.index.names) & set(frame.columns):
        frame = frame.reset_index()
    values = frame.astype(object).where(frame.notna(), None)
    for at, (_, column) in enumerate(frame.items()):
        # As in that CSV, timestamps that are all at midnight are dates.
        if column.dtype.kind == "M" and column.dropna().dt.normalize().equals(column.dropna()):
            values.isetitem(at, column.dt.date.astype(object).where(column.notna(), None))
    rows = [tuple(frame.columns), *values.itertuples(index=False, name=None)]
    return [Row(line, cells) for line, raw in enumerate(rows, 1) if (cells := tidied(raw))]


def _holds_rows(cell: str, delimiter: str, width: int) -> bool:
    """Up to the end of the file, or up to another stray quotation mark."""
    wide = max(width - 1, 2)
    if cell.endswith("\n"):
        return cell.count(delimiter) >= wide
    later = cell.split("\n")[1:]
    return any(line.count(delimiter) == wide and f"{delimiter} " not in line for line in later)


def _tidy(text: str) -> str | None:
    text = text.strip(PADDING)
    return (text if text.isascii() else unicodedata.normalize("NFC", text)) or None


def lines(rows: list[Row]) -> str:
    numbers = [str(row.line) for row in rows]
    return f"line{'s' * (len(rows) > 1)} {some_of(numbers, 8)}"
