"""Finding the heading among the rows of a file, and so the table."""

import re
from collections.abc import Collection
from functools import cache, partial
from itertools import islice
from typing import Any, NamedTuple

from jaxvrp.errors import InputError, quoted
from jaxvrp.formats.table.cells import grid
from jaxvrp.formats.table.cells.grid import Row, filled, lines, without_blank_end
from jaxvrp.formats.table.cells.layout import find_delimiter, find_heading
from jaxvrp.formats.table.cells.values import as_text, is_numeric
from jaxvrp.formats.table.vocabulary import (
    WORDS,
    Heading,
    bare,
    roles_of,
    understood,
    vehicle_roles,
)
from jaxvrp.problem.model.sizes import MOST_CUSTOMERS, require_size

MOST_COLUMNS = 500
MOST_ROWS = 10 * MOST_CUSTOMERS  # a file may hold other days too


class Table(NamedTuple):
    kind: str  # "stops", "vehicles", "depots" or "places"
    headings: list[Heading]
    names: list[str]  # the headings' texts, told apart where they are empty or repeated
    rows: list[Row]
    delimiter: str | None
    notes: list[str]
    warnings: list[str]
    other_sheets: Collection[str] = ()  # of its workbook

    def cells(self, column: int) -> list[Any]:
        return [row.cells[column] if column < len(row.cells) else None for row in self.rows]

    def about(self, message: str) -> str:
        return message if self.kind == "stops" else f"the {self.kind}: {message}"


def table_of(
    kind: str, rows: list[Row], told: Collection[str], delimiter: str | None = None
) -> Table:
    """`told` are the headings that the user has named."""
    score, at = heading_row(kind, rows, told)
    if score < (1 if kind == "vehicles" else 2) and not _is_headed_in_unknown_words(
        rows, delimiter
    ):
        raise InputError(_without_a_heading(kind, rows))
    body, cells = rows[at + 1 :], without_blank_end(rows[at].cells)
    if delimiter is None:  # a workbook's cells may lie beyond its headings
        width = max((len(without_blank_end(row.cells)) for row in body), default=0)
        cells += [None] * (width - len(cells))
    if len(cells) > MOST_COLUMNS:
        raise InputError(f"it has over {MOST_COLUMNS} columns; keep those that matter")
    texts = list(map(as_text, cells))
    names = [
        f"column {n + 1}" if not text else f"{text} ({n + 1})" if text in texts[:n] else text
        for n, text in enumerate(texts)
    ]
    table = Table(kind, list(map(understood, texts)), names, [], delimiter, [], [])
    if above := [row for row in rows[:at] if sum(map(is_numeric, row.cells)) >= 3]:
        words = f"left out {lines(above)}, above the heading on {lines([rows[at]])}"
        table.warnings.append(table.about(words))
    if remarks := list(filter(_is_remark, body)):
        table.notes.append(table.about(f"left out {lines(remarks)} (comments)"))
    if len(remarks) == len(body):
        raise InputError(f"no {kind} follow the heading on line {rows[at].line}; add them")
    return table._replace(rows=[row for row in body if not _is_remark(row)])


def table_of_text(kind: str, text: str, told: Collection[str], has_days: bool = False) -> Table:
    if declared := re.match(r'"?sep=([,;|\t])"?\n', text):
        delimiter, text = declared[1], text[declared.end() - 1 :]
    else:
        _, delimiter = find_delimiter(text, partial(_fit, kind, told))
    # Reading on past the limit would only waste time.
    most = MOST_ROWS if has_days or kind == "places" else 2 * MOST_CUSTOMERS
    if len(rows := list(islice(grid.from_text(text, delimiter), most))) == most:
        require_size(text.rstrip().count("\n") - 1)
    return table_of(kind, rows, told, delimiter)


def heading_row(kind: str, rows: list[Row], told: Collection[str] = ()) -> tuple[int, int]:
    """How many roles the best heading would fill, and its place."""
    named = set(map(bare, told))

    @cache  # the rows below the heading repeat many of their cells
    def role(text: str) -> str | None:
        if not any(map(str.isalpha, text[:200])) and bare(text) not in named:
            return None
        heading = understood(text)
        if bare(heading.text) in named or heading.name in named:
            return heading.text
        if kind == "vehicles":
            return next(iter(vehicle_roles(heading)), None)
        is_vague = heading.name in WORDS["vague"] or heading.name in WORDS["depots"]
        return None if is_vague else next(iter(roles_of(heading)), None)

    def score(row: Row) -> int:
        cells = row.cells[:MOST_COLUMNS]
        roles = {role(cell) for cell in cells if isinstance(cell, str)} - {None}
        # A row of figures is data, even if one of its words, such as "van", could head a column.
        return 0 if len(roles) == 1 and any(map(is_numeric, cells)) else len(roles)

    best, at = find_heading(rows, score)
    return best, at if best >= (1 if kind == "vehicles" else 2) else 0


def _is_headed_in_unknown_words(rows: list[Row], delimiter: str | None) -> bool:
    """Its columns can then be asked about."""
    if len(rows) < 2 or delimiter == " ":
        return False
    words = filled(rows[0].cells)
    return (
        len(words) > 2 and not any(map(is_numeric, words)) and any(map(is_numeric, rows[1].cells))
    )


def _without_a_heading(kind: str, rows: list[Row]) -> str:
    if kind == "vehicles":
        return "no row names its columns; head them name, count, capacity and so on"
    if rows and any(understood(as_text(cell)).mentions("addresses") for cell in rows[0].cells[:50]):
        return (
            "it has addresses but no coordinates, and jaxvrp looks none up. Have a geocoder add "
            "the columns latitude and longitude"
        )
    seen = quoted(" | ".join(map(as_text, rows[0].cells[:12]))) if rows else "nothing"
    return (
        f"it is no Solomon or VRPLIB file, and no row names its columns (it begins with {seen}); "
        "head them id, x, y, demand, ready, due, service, or set --column ROLE=NAME"
    )


def _is_remark(row: Row) -> bool:
    """Words after a #. An address may begin with one too, but its row has numbers."""
    first = as_text(row.cells[0])
    if not first.startswith("#"):
        return False
    rest = filled(row.cells[1:])
    return not rest or (first[1:2] == " " and not any(char.isdigit() for char in str(rest)))


def _fit(kind: str, told: Collection[str], rows: list[Row], delimiter: str) -> tuple[int, bool]:
    """How good a heading this delimiter gives. Spaces split real headings, so they come last."""
    best, _ = heading_row(kind, rows, told)
    is_table = _is_headed_in_unknown_words(rows, delimiter)
    if delimiter == " ":
        return min(best, 2) * (kind != "vehicles"), False
    return max(best, is_table * (1 if kind == "vehicles" else 2)), is_table
