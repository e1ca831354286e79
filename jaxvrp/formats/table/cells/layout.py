"""Find the header row and the delimiter, for tables, exported plans and matrices alike."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

from jaxvrp.errors import InputError
from jaxvrp.formats.table.cells import grid
from jaxvrp.formats.table.cells.grid import Row

DELIMITERS = ",", ";", "\t", "|", " "
# Only the opening of a file is examined: at most this many rows, and this many characters.
OPENING_ROWS = 30
OPENING_LENGTH = 100_000
SAMPLED_LINE_LENGTH = 1000  # only this many characters of a matrix's line are examined


def find_header_row(rows: Sequence[Row], score: Callable[[Row], int]) -> tuple[int, int]:
    """Return the score and the index of the header row, which may have titles above it.

    `score` rates how much a row looks like the header row. Ties go to the earlier row.
    """
    scores = list(map(score, rows[:OPENING_ROWS])) or [0]
    return max(scores), scores.index(max(scores))


def find_delimiter(text: str, score: Callable[[list[Row], str], Any]) -> tuple[Any, str]:
    """Return the best score of any delimiter, and that delimiter.

    `score` is called with the opening rows as a delimiter splits them, and with that delimiter.
    """
    scores = [score(_read_opening_rows(text, delimiter), delimiter) for delimiter in DELIMITERS]
    return max(scores), DELIMITERS[scores.index(max(scores))]


def delimiter_of_matrix(opening: list[str]) -> str:
    """Return the delimiter of a matrix, whose opening lines need not include a header row.

    A comma may be a decimal mark, so it is the delimiter only if no other one fits.
    """
    # The line with the most digits is a row of numbers. Ties go to the later line, since the first
    # may be a header row. The end of the line is sampled, since it may begin with a label.
    line_of_numbers = max(reversed(opening), key=_count_digits, default="")
    line = line_of_numbers.strip()[-SAMPLED_LINE_LENGTH:]
    for delimiter in ";\t|":
        if delimiter in line:
            return delimiter
    # Spaces delimit "1,5 2,5", but not "1, 5, 2" or "New York,5,2". "inf" counts as a number.
    is_spaced = " " in line.replace(", ", ",") and line.count(" ") >= line.count(",")
    has_labels = "," in line and any(char.isalpha() for char in line.replace("inf", ""))
    return " " if is_spaced and not has_labels else ","


def _count_digits(line: str) -> int:
    return sum(map(str.isdigit, line[:SAMPLED_LINE_LENGTH]))


def _read_opening_rows(text: str, delimiter: str) -> list[Row]:
    rows: list[Row] = []
    with suppress(InputError):  # the rows before an error still show the delimiter
        rows.extend(islice(grid.from_text(text[:OPENING_LENGTH], delimiter), OPENING_ROWS))
    return rows
