"""Errors in single cells. The same error in many rows of one column is reported only once."""

import re
from collections.abc import Collection
from typing import Self

from jaxvrp.formats.table.cells.grid import Row, describe_lines

MAX_LISTED_LINES = 5
NUMBER_OR_TIME = re.compile(r"[\d.,:+-]+")  # as in -1.5 and 08:30


class CellError(str):
    """The message about one cell, which also records where that cell is.

    Attributes:
        column: The table's name and the column's heading, such as ("stops", "Weight").
        row: The row of the file.
        complaint: The end of the message, which says what is wrong.
    """

    column: tuple[str, str]
    row: Row
    complaint: str

    def __new__(cls, message: str, column: tuple[str, str], row: Row, complaint: str) -> Self:
        """Return the message with these attributes."""
        error = super().__new__(cls, message)
        error.column = column
        error.row = row
        error.complaint = complaint
        return error


def merge_errors(errors: list[str], ambiguous_columns: Collection[tuple[str, str]]) -> list[str]:
    """Return the errors with one message for each kind of error in a column.

    Errors are of one kind if they differ only in their numbers. Errors in `ambiguous_columns` are
    dropped: the user is asked what those columns mean, and a wrong guess may be the only cause.
    """
    groups: dict[object, list[str]] = {}
    for error in errors:
        if not isinstance(error, CellError):
            groups.setdefault(error, [error])  # an identical message is listed once
        elif error.column not in ambiguous_columns:
            complaint_without_numbers = NUMBER_OR_TIME.sub("", error.complaint)
            groups.setdefault((error.column, complaint_without_numbers), []).append(error)
    return [first + _list_further_lines(first, repeats) for first, *repeats in groups.values()]


def _list_further_lines(first: str, repeats: list[str]) -> str:
    """Return a suffix such as " (likewise on lines 4, 9)", or an empty text."""
    if not isinstance(first, CellError):
        return ""
    all_rows = [error.row for error in repeats if isinstance(error, CellError)]
    if any(row.file for row in [first.row, *all_rows]):  # a line's number is then not enough
        return f" (likewise on {describe_lines(all_rows)})" if all_rows else ""
    rows = {row.line: row for row in all_rows}
    lines = sorted(rows.keys() - {first.row.line})
    if not lines:
        return ""
    listed = ", ".join(rows[line].path or str(line) for line in lines[:MAX_LISTED_LINES])
    if len(lines) > MAX_LISTED_LINES:
        listed += f" and {len(lines) - MAX_LISTED_LINES:,} more"
    if first.row.path:
        return f" (likewise in {listed})"
    noun = "lines" if len(lines) > 1 else "line"
    return f" (likewise on {noun} {listed})"
