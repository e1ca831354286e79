"""Find the header row among the rows of a file, and so the table below it.

A *heading* is the title of one column, and the *header row* holds all of them. A *role*, such as
"demand" or "due", is what a column means. A row's *score* is the number of roles that its cells
name, and the header row is the one with the highest score. A table's `kind` says what it lists:
"stops", "vehicles", "depots" or "places".
"""

import re
from collections.abc import Collection
from functools import cache, partial
from itertools import islice
from typing import Any, NamedTuple

from jaxvrp.errors import InputError, quoted
from jaxvrp.formats.table.cells import grid
from jaxvrp.formats.table.cells.grid import Row, describe_lines, filled_cells, without_blank_end
from jaxvrp.formats.table.cells.layout import find_delimiter, find_header_row
from jaxvrp.formats.table.cells.values import as_text, is_numeric
from jaxvrp.formats.table.roles import match_roles, match_vehicle_roles
from jaxvrp.formats.table.vocabulary import (
    MAX_TEXT_LENGTH,
    WORDS,
    Heading,
    normalise_text,
    parse_heading,
)
from jaxvrp.problem.model.sizes import MAX_CUSTOMERS, require_size

MAX_COLUMNS = 500
# Reading stops at these limits. They leave room for rows that are no customers, or for other days.
MAX_ROWS_OF_ONE_DAY = 2 * MAX_CUSTOMERS
MAX_ROWS_OF_SEVERAL_DAYS = 10 * MAX_CUSTOMERS
MIN_NUMBERS_IN_DATA = 3  # a row above the header row with this many numbers is data, not a title
# A header row must name this many roles. Stops need two coordinates, vehicles only a capacity.
MIN_HEADER_SCORE = 2
MIN_HEADER_SCORE_OF_VEHICLES = 1
MIN_UNKNOWN_HEADINGS = 3  # a first row of this many words is a header row, even if none is known
# As a delimiter, the space scores at most this much. It cuts a heading such as "ready time" into
# words that may name roles too, and could otherwise beat the true delimiter.
MAX_SCORE_WITH_SPACES = 2
ADDRESS_SEARCH_COLUMNS = 50  # only this many columns are searched for a heading of addresses
MAX_QUOTED_CELLS = 12  # a message quotes at most this many cells of a row
# Excel's first line that names the delimiter, as in "sep=;".
DELIMITER_DECLARATION = re.compile(r'"?sep=(?P<delimiter>[,;|\t])"?\n')


class Table(NamedTuple):
    """A header row and the rows below it.

    Attributes:
        kind: What the table lists.
        headings: Each column's heading, split into words.
        column_names: The headings' texts. An empty or a repeated one gets its column's number.
        rows: The rows below the header row, without comments.
        delimiter: The delimiter of a text file, or None for a sheet or a DataFrame.
        notes: Sentences for the summary of what was read.
        warnings: Sentences about what looks wrong.
        other_sheets: The names of its workbook's other sheets.
    """

    kind: str
    headings: list[Heading]
    column_names: list[str]
    rows: list[Row]
    delimiter: str | None
    notes: list[str]
    warnings: list[str]
    other_sheets: Collection[str] = ()

    @property
    def is_json(self) -> bool:
        """Whether the rows are the records of a JSON document."""
        return any(row.path for row in self.rows[:1])

    def column_cells(self, column: int) -> list[Any]:
        """Return the cells of a column, with None where a row is too short."""
        return [row.cells[column] if column < len(row.cells) else None for row in self.rows]

    def prefix_message(self, message: str) -> str:
        """Return the message with the prefix that says which table it is about."""
        return message_prefix(self.kind) + message


class _DelimiterScore(NamedTuple):
    """How well a delimiter splits a text into a table. The greater tuple is the better."""

    header_score: int
    has_words_above_numbers: bool


def message_prefix(kind: str) -> str:
    """Return how a message about a table begins. The stops need no prefix.

    `formats.reader` looks for this prefix to name the file that an error is in.
    """
    return "" if kind == "stops" else f"the {kind}: "


def table_of(
    kind: str, rows: list[Row], mapped_headings: Collection[str], delimiter: str | None = None
) -> Table:
    """Return the table that the rows hold.

    Args:
        kind: What the table lists.
        rows: All rows of the file or sheet, with any title above the header row.
        mapped_headings: The headings that the user has mapped, which help to find the header row.
        delimiter: The delimiter of a text file, or None for a sheet or a DataFrame.
    """
    score, header_index = find_heading_row(kind, rows, mapped_headings)
    if score < _min_header_score(kind) and not _has_words_above_numbers(rows, delimiter):
        raise InputError(_explain_missing_header(kind, rows))
    header_row = rows[header_index]
    body = rows[header_index + 1 :]
    texts = _read_heading_texts(header_row, body, delimiter)
    data_rows = [row for row in body if not _is_comment(row)]
    if not data_rows:
        raise InputError(f"no {kind} follow the heading on line {header_row.line}; add them")

    headings = list(map(parse_heading, texts))
    table = Table(kind, headings, _name_columns(texts), data_rows, delimiter, notes=[], warnings=[])
    data_above = [
        row for row in rows[:header_index] if sum(map(is_numeric, row.cells)) >= MIN_NUMBERS_IN_DATA
    ]
    if data_above:
        lines = describe_lines(data_above)
        warning = f"left out {lines}, above the heading on line {header_row.line}"
        table.warnings.append(table.prefix_message(warning))
    if comments := list(filter(_is_comment, body)):
        table.notes.append(table.prefix_message(f"left out {describe_lines(comments)} (comments)"))
    return table


def table_of_text(
    kind: str, text: str, mapped_headings: Collection[str], has_days: bool = False
) -> Table:
    """Return the table in a text, whose delimiter is declared in its first line or is detected.

    `has_days` says that one day will be picked from the rows, so there may be more of them.
    The other arguments are those of `table_of`.
    """
    if declaration := DELIMITER_DECLARATION.match(text):
        delimiter = declaration["delimiter"]
        # Keep the declaration's line break, so that the other lines keep their numbers.
        text = text[declaration.end() - 1 :]
    else:
        _, delimiter = find_delimiter(text, partial(_score_delimiter, kind, mapped_headings))
    serves_several_days = has_days or kind == "places"
    max_rows = MAX_ROWS_OF_SEVERAL_DAYS if serves_several_days else MAX_ROWS_OF_ONE_DAY
    rows = list(islice(grid.from_text(text, delimiter), max_rows))
    if len(rows) == max_rows:
        customer_count = text.rstrip().count("\n") - 1  # all lines but the header and the depot
        require_size(customer_count)  # always raises, since `max_rows` is far above the limit
    return table_of(kind, rows, mapped_headings, delimiter)


def find_heading_row(
    kind: str, rows: list[Row], mapped_headings: Collection[str] = ()
) -> tuple[int, int]:
    """Return the score and the index of the row that is most like a header row.

    If even that score is too low for a header row, the index is 0.
    """
    mapped_names = set(map(normalise_text, mapped_headings))

    @cache  # the rows of data repeat many of their cells
    def meaning_of(text: str) -> str | None:
        return _meaning_as_heading(kind, text, mapped_names)

    def score_row(row: Row) -> int:
        cells = row.cells[:MAX_COLUMNS]
        meanings = {meaning_of(cell) for cell in cells if isinstance(cell, str)} - {None}
        # A row of figures is data, even if one of its words, such as "van", could head a column.
        return 0 if len(meanings) == 1 and any(map(is_numeric, cells)) else len(meanings)

    score, index = find_header_row(rows, score_row)
    return score, (index if score >= _min_header_score(kind) else 0)


def _meaning_as_heading(kind: str, text: str, mapped_names: set[str]) -> str | None:
    """Return what a cell would mean as a heading, or None if it is no known heading.

    That is the first role that it names. A heading that the user has mapped stands for itself,
    since the caller only counts how many different meanings a row has.
    """
    has_letters = any(map(str.isalpha, text[:MAX_TEXT_LENGTH]))
    if not has_letters and normalise_text(text) not in mapped_names:
        return None
    heading = parse_heading(text)
    if normalise_text(heading.text) in mapped_names or heading.name in mapped_names:
        return heading.text
    if kind == "vehicles":
        return next(iter(match_vehicle_roles(heading)), None)
    if heading.name in WORDS["vague"] or heading.name in WORDS["depots"]:
        return None  # words such as "van" and "depot" also occur in rows of data
    return next(iter(match_roles(heading)), None)


def _min_header_score(kind: str) -> int:
    return MIN_HEADER_SCORE_OF_VEHICLES if kind == "vehicles" else MIN_HEADER_SCORE


def _read_heading_texts(header_row: Row, body: list[Row], delimiter: str | None) -> list[str]:
    cells = without_blank_end(header_row.cells)
    if delimiter is None:  # a workbook's cells may lie beyond its headings
        width = max((len(without_blank_end(row.cells)) for row in body), default=0)
        cells += [None] * (width - len(cells))
    if len(cells) > MAX_COLUMNS:
        raise InputError(f"it has over {MAX_COLUMNS} columns; keep those that matter")
    return list(map(as_text, cells))


def _name_columns(texts: list[str]) -> list[str]:
    names = []
    for index, text in enumerate(texts):
        if not text:
            names.append(f"column {index + 1}")
        elif text in texts[:index]:
            names.append(f"{text} ({index + 1})")
        else:
            names.append(text)
    return names


def _has_words_above_numbers(rows: list[Row], delimiter: str | None) -> bool:
    """Return whether the first row holds only words, and the second has a number.

    The first is then taken as the header row even if no word is known, since the user can be asked
    for the roles. Split at spaces, any sentence would pass, so that delimiter does not count.
    """
    if len(rows) < 2 or delimiter == " ":
        return False
    first_cells = filled_cells(rows[0].cells)
    is_row_of_words = len(first_cells) >= MIN_UNKNOWN_HEADINGS and not any(
        map(is_numeric, first_cells)
    )
    return is_row_of_words and any(map(is_numeric, rows[1].cells))


def _explain_missing_header(kind: str, rows: list[Row]) -> str:
    if kind == "vehicles":
        return "no row names its columns; head them name, count, capacity and so on"
    if rows and any(
        parse_heading(as_text(cell)).mentions("addresses")
        for cell in rows[0].cells[:ADDRESS_SEARCH_COLUMNS]
    ):
        return (
            "it has addresses but no coordinates, and jaxvrp looks none up. Have a geocoder add "
            "the columns latitude and longitude"
        )
    beginning = (
        quoted(" | ".join(map(as_text, rows[0].cells[:MAX_QUOTED_CELLS]))) if rows else "nothing"
    )
    return (
        "it is no Solomon or VRPLIB file, and no row names its columns "
        f"(it begins with {beginning}); "
        "head them id, x, y, demand, ready, due, service, or set --column ROLE=NAME"
    )


def _is_comment(row: Row) -> bool:
    """Return whether a row is a comment, which begins with #.

    A row of data may begin with "# 5 Main Street", but then its other cells have digits.
    """
    first_cell = as_text(row.cells[0])
    if not first_cell.startswith("#"):
        return False
    other_cells = filled_cells(row.cells[1:])
    if not other_cells:
        return True
    return first_cell.startswith("# ") and not any(char.isdigit() for char in str(other_cells))


def _score_delimiter(
    kind: str, mapped_headings: Collection[str], rows: list[Row], delimiter: str
) -> _DelimiterScore:
    """Rate a delimiter by the header row that it gives. `rows` have been split at it."""
    score, _ = find_heading_row(kind, rows, mapped_headings)
    if delimiter == " ":
        # One known word makes a header row of vehicles, and a sentence could easily have one.
        capped_score = 0 if kind == "vehicles" else min(score, MAX_SCORE_WITH_SPACES)
        return _DelimiterScore(capped_score, has_words_above_numbers=False)
    if _has_words_above_numbers(rows, delimiter):
        return _DelimiterScore(max(score, _min_header_score(kind)), has_words_above_numbers=True)
    return _DelimiterScore(score, has_words_above_numbers=False)
