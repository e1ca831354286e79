"""One wrong column gives one message, however many of its rows are affected."""

import re
from collections.abc import Collection
from typing import Self

MOST_LINES = 5  # that a merged message names


class CellFault(str):
    """The message about one cell, which also knows where that cell is."""

    column: tuple[str, str]  # the table and the heading
    line: int
    complaint: str

    def __new__(cls, message: str, column: tuple[str, str], line: int, complaint: str) -> Self:
        fault = super().__new__(cls, message)
        fault.column = column
        fault.line = line
        fault.complaint = complaint
        return fault


def merged_by_column(faults: list[str], columns_in_doubt: Collection[tuple[str, str]]) -> list[str]:
    """Return the faults with one message for each kind of fault in a column.

    Faults in a column that is already being asked about are dropped, since they follow from it.
    """
    groups: dict[object, list[str]] = {}
    for fault in faults:
        if not isinstance(fault, CellFault):
            groups.setdefault(fault, [fault])
        elif fault.column not in columns_in_doubt:
            kind_of_fault = re.sub(r"[\d.,:+-]+", "", fault.complaint)
            groups.setdefault((fault.column, kind_of_fault), []).append(fault)
    return [first + _also_on(first, others) for first, *others in groups.values()]


def _also_on(first: str, others: list[str]) -> str:
    if not isinstance(first, CellFault):
        return ""
    lines = sorted({fault.line for fault in others if isinstance(fault, CellFault)} - {first.line})
    if not lines:
        return ""
    listed = ", ".join(map(str, lines[:MOST_LINES]))
    more = f" and {len(lines) - MOST_LINES:,} more" if len(lines) > MOST_LINES else ""
    return f" (likewise on line{'s' * (len(lines) > 1)} {listed}{more})"
