"""Text files and DataFrames as numbered rows of cells.

A blank cell is None, and blank rows are left out.
"""

import csv
import unicodedata
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from jaxvrp.errors import InputError, list_first_few
from jaxvrp.formats.text import lines_with_ends
from jaxvrp.problem.model.sizes import SIZE_LIMITS, require_within_limit

# White space, non-breaking spaces, the zero-width space and the byte order mark.
PADDING = " \t\n\r\u00a0\u2007\u202f\u200b\ufeff"
LONG_LINE = 100_000  # a line of fewer characters cannot exceed the limit on cells in one row
MAX_LISTED_LINES = 8  # a message names at most this many lines


class Row(NamedTuple):
    """One row of a file or a sheet.

    Attributes:
        line: Its number in the file, from 1.
        cells: Its values.
        hidden: Whether the workbook hides it.
        merged: The indices of its cells that are covered by a merged cell that begins further up,
            or further left.
        path: Where it is in a JSON document, as in "stops[2]". It is empty for any other source.
        file: The file that it comes from, if it was added to the table of another file.
    """

    line: int
    cells: list[Any]
    hidden: bool = False
    merged: frozenset[int] = frozenset()
    path: str = ""
    file: str = ""

    @property
    def label(self) -> str:
        """The row as messages name it, such as "line 3" or "stops[2]"."""
        label = self.path or f"line {self.line}"
        return f"{label} of {self.file}" if self.file else label


def describe_lines(rows: list[Row]) -> str:
    """Return words for a message, such as "line 3" or "lines 3, 7"."""
    if any(row.path or row.file for row in rows):
        return list_first_few([row.label for row in rows], MAX_LISTED_LINES)
    noun = "lines" if len(rows) > 1 else "line"
    return f"{noun} {list_first_few([str(row.line) for row in rows], MAX_LISTED_LINES)}"


def filled_cells(cells: list[Any]) -> list[Any]:
    """Return the cells that are not blank."""
    return [cell for cell in cells if cell is not None]


def without_blank_end(cells: list[Any]) -> list[Any]:
    """Return the cells up to the last that is not blank."""
    end = len(cells)
    while end and cells[end - 1] is None:
        end -= 1
    return cells[:end]


def tidy_cells(raw_cells: Iterable[Any]) -> list[Any]:
    """Return a row's cells without their padding, or an empty list if all are blank."""
    cells = [_tidy_text(cell) if type(cell) is str else cell for cell in raw_cells]
    return cells if any(cell is not None for cell in cells) else []


def _tidy_text(text: str) -> str | None:
    text = text.strip(PADDING)
    if not text.isascii():
        text = unicodedata.normalize("NFC", text)
    return text or None


def from_text(text: str | Iterable[str], delimiter: str) -> Iterator[Row]:
    """Yield the rows of a text, or of its lines.

    A space as the delimiter stands for any run of spaces and tabs.
    """
    lines = lines_with_ends(text) if isinstance(text, str) else text
    lines = _enforce_size_limits(lines, delimiter)
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line_number = 1
    try:
        for raw_cells in reader:
            spans_lines = reader.line_num > line_number
            if spans_lines and _has_unclosed_quote(raw_cells, delimiter):
                raise csv.Error("a quotation mark is not closed")
            if cells := tidy_cells(raw_cells):
                yield Row(line_number, cells)
            line_number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {line_number}: {error}; check its quotation marks") from None


def _enforce_size_limits(lines: Iterable[str], delimiter: str) -> Iterator[str]:
    """Yield the lines, and refuse an oversized file before its cells are built, which is slow."""
    blank_characters = PADDING + delimiter + '"'
    empty_row_count = 0
    for line in lines:
        if len(line) > LONG_LINE:
            require_within_limit("cells in one row", _count_cells(line, delimiter))
        empty_row_count = 0 if line.strip(blank_characters) else empty_row_count + 1
        require_within_limit("successive empty rows", empty_row_count, counted=False)
        yield line


def _count_cells(line: str, delimiter: str) -> int:
    if delimiter == " ":  # there is no need to split beyond the limit
        return len(line.split(maxsplit=SIZE_LIMITS["cells in one row"]))
    return line.count(delimiter) + 1


def _has_unclosed_quote(cells: list[str], delimiter: str) -> bool:
    """Return whether a cell has swallowed later rows, as one with an unclosed quote does."""
    # A single delimiter is common in ordinary text, so it never counts as a row.
    delimiters_per_row = max(len(cells) - 1, 2)

    def looks_like_row(line: str) -> bool:
        # In prose, such as an address on several lines, a space follows each comma.
        return line.count(delimiter) == delimiters_per_row and f"{delimiter} " not in line

    for cell in cells:
        if cell.endswith("\n"):  # it runs to the end of the file
            if cell.count(delimiter) >= delimiters_per_row:
                return True
        elif any(map(looks_like_row, cell.split("\n")[1:])):  # it runs to another stray quote
            return True
    return False


def is_frame(source: object) -> bool:
    """Return whether the source is a DataFrame, without importing pandas."""
    return hasattr(source, "itertuples") and hasattr(source, "columns")


def from_frame(frame: Any) -> list[Row]:
    """Return a DataFrame's rows, numbered as in the CSV file that pandas would write.

    A named index becomes a column.
    """
    if any(frame.index.names) and not set(frame.index.names) & set(frame.columns):
        frame = frame.reset_index()
    values = frame.astype(object).where(frame.notna(), None)
    for index, (_, column) in enumerate(frame.items()):
        # As in that CSV file, timestamps that are all at midnight are dates.
        is_timestamp = column.dtype.kind == "M"  # NumPy's code for datetime64
        if is_timestamp and column.dropna().dt.normalize().equals(column.dropna()):
            values.isetitem(index, column.dt.date.astype(object).where(column.notna(), None))
    raw_rows = [tuple(frame.columns), *values.itertuples(index=False, name=None)]
    numbered_rows = enumerate(map(tidy_cells, raw_rows), start=1)
    return [Row(line, cells) for line, cells in numbered_rows if cells]
