"""Read the marks with which a dispatcher or a driver says that a stop is done.

`cells` are those of one row of an edited plan, by their columns' headings in lower case.
"""

from jaxvrp.errors import InputError, quoted
from jaxvrp.formats.edited.lines import RowCells
from jaxvrp.formats.moments import parse_time_cell
from jaxvrp.formats.table.cells.values import as_text
from jaxvrp.formats.table.vocabulary import WORDS, normalise_text
from jaxvrp.problem.model.base_instance import BaseInstance

ACTUAL_TIME_HEADINGS = "actual", "actual time", "actual start", "actual arrival"
CHECK_MARKS = "✓✔✅☑√"
NOT_DONE_SYMBOLS = "-\u2013\u2014☐"  # dashes, and an empty box


def parse_mark(cells: RowCells, instance: BaseInstance) -> tuple[bool, float | None]:
    """Return whether the row is marked as done, and when its service began, if that is stated.

    The column `done` and the column `actual` may each hold a word or a time.
    """
    done_words = WORDS["yes"] | WORDS["done"]
    actual_cells = (cells.get(heading) for heading in ACTUAL_TIME_HEADINGS)
    time_cell = next((cell for cell in actual_cells if cell is not None), None)
    is_word = isinstance(time_cell, str) and time_cell.isalpha()
    if is_word and normalise_text(time_cell) in done_words:
        return True, None

    word = normalise_text(cells.get("done"))
    if word in WORDS["cancelled"]:
        raise InputError("a stop is cancelled in the orders, not in the plan; delete it there")
    # `word` is empty if the cell has no letters or digits.
    is_done = word in done_words if word else _is_check_mark(as_text(cells.get("done")))
    if word and not is_done and word not in WORDS["no"]:
        time_cell = cells["done"]  # neither yes nor no, so it is a time, which overrides `actual`
    if time_cell is None:
        return is_done, None
    try:
        return True, parse_time_cell(time_cell, instance)
    except InputError as error:
        raise InputError(f"{quoted(as_text(time_cell))} {error}") from None


def _is_check_mark(symbols: str) -> bool:
    """Return whether the first symbol says "done". Raise `InputError` if its meaning is unclear."""
    if symbols and symbols[0] not in CHECK_MARKS + NOT_DONE_SYMBOLS:
        raise InputError(f"{quoted(symbols)} in the column done is unclear; write yes or no")
    return symbols.startswith(tuple(CHECK_MARKS))


def is_marked_not_done(cells: RowCells) -> bool:
    """Return whether the column `done` has a word such as "no", and is not just blank."""
    word = normalise_text(cells.get("done"))
    return bool(word) and word in WORDS["no"]


def mark_says_done(cells: RowCells) -> bool:
    """Return whether the column `mark`, which a driver's sheet has, lists a word such as "done"."""
    words = as_text(cells.get("mark")).split(",")
    return any(normalise_text(word) in WORDS["done"] for word in words)
