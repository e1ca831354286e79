"""Find the heading row and the delimiter, for tables, exported plans and matrices alike."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

from jaxvrp.errors import InputError
from jaxvrp.formats.table.cells import grid
from jaxvrp.formats.table.cells.grid import Row

DELIMITERS = ",", ";", "\t", "|", " "
TITLE_ROWS = 30  # rows that are searched for the heading
OPENING_LENGTH = 100_000  # characters that are searched for the delimiter
SAMPLED_LINE_LENGTH = 1000  # characters that are examined in one line of a matrix


def find_heading(rows: Sequence[Row], score: Callable[[Row], int]) -> tuple[int, int]:
    """Return the best score among the opening rows, and the index of the first row that has it."""
    scores = list(map(score, rows[:TITLE_ROWS])) or [0]
    return max(scores), scores.index(max(scores))


def find_delimiter(text: str, score: Callable[[list[Row], str], Any]) -> tuple[Any, str]:
    """Return the best score that a delimiter gives the opening rows, and that delimiter."""
    scores = [score(_read_opening_rows(text, delimiter), delimiter) for delimiter in DELIMITERS]
    return max(scores), DELIMITERS[scores.index(max(scores))]


def delimiter_of_figures(opening: list[str]) -> str:
    """Return the delimiter of a matrix, whose opening lines need not include a heading.

    A comma may be a decimal mark, so it is the delimiter only if no other one fits.
    """
    # The line with the most digits is a row of figures. In a tie, the last is no heading.
    line = max(reversed(opening), key=_count_digits, default="")
    line = line.strip()[-SAMPLED_LINE_LENGTH:]
    for delimiter in ";\t|":
        if delimiter in line:
            return delimiter
    # Spaces delimit "1,5 2,5", but not "1, 5, 2" or "New York,5,2". "inf" is a figure, no label.
    is_spaced = " " in line.replace(", ", ",") and line.count(" ") >= line.count(",")
    has_labels = "," in line and any(char.isalpha() for char in line.replace("inf", ""))
    return " " if is_spaced and not has_labels else ","


def _count_digits(line: str) -> int:
    return sum(map(str.isdigit, line[:SAMPLED_LINE_LENGTH]))


def _read_opening_rows(text: str, delimiter: str) -> list[Row]:
    rows: list[Row] = []
    with suppress(InputError):  # the rows before an error still show the delimiter
        rows.extend(islice(grid.from_text(text[:OPENING_LENGTH], delimiter), TITLE_ROWS))
    return rows
