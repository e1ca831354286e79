"""Ask about the statuses and priorities that only a map of values can explain."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from jaxvrp.formats.columns import Column, toml_entry
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells.values import as_text, is_numeric
from jaxvrp.formats.table.mapping.guess import Guess
from jaxvrp.formats.table.vocabulary import LEVELS, WORDS, bare

MOST_VALUES = 12  # that a question lists


def ask_about_values(guess: Guess, options: Options) -> None:
    for at in guess.having("priority"):
        _ask_about_priorities(guess, at, options)
    for at in guess.having("status"):
        _ask_about_statuses(guess, at)


def scale_of_priorities(column: Column) -> str:
    return f"0 to 100; the {'lowest' if column.unit == 'rank' else 'highest'} is served first"


def _ask_about_priorities(guess: Guess, at: int, options: Options) -> None:
    """Priorities count only where stops may be left out, so only then is the run stopped."""
    words = _distinct_texts([cell for cell in guess.cells[at] if not is_numeric(cell)])
    is_ranked = guess.columns[at].unit == "rank"
    if all(bare(word) in LEVELS and not is_ranked for word in words):
        return
    complaint = "holds words whose order of priority is unknown"
    way_out = (
        f"Give each a number ({scale_of_priorities(guess.columns[at])}) in a file for "
        f"--columns: {_example(guess, at, words)}"
    )
    _ask(guess, at, complaint, way_out, words, options.partial)


def _ask_about_statuses(guess: Guess, at: int) -> None:
    """Where the orders to be planned have several statuses, some may mean "not today"."""
    understood = WORDS["done"] | WORDS["cancelled"] | WORDS["yes"] | WORDS["no"] | {"open"}
    statuses = _distinct_texts([cell for cell in guess.cells[at] if bare(cell) not in understood])
    is_said_to_be_open = any(bare(cell) == "open" for cell in guess.cells[at])
    if len(statuses) + is_said_to_be_open < 2:
        return
    complaint = "has statuses that are not known, and their orders are planned"
    way_out = (
        "Map each to open, done or cancelled in a file for --columns: "
        f"{_example(guess, at, statuses)}"
    )
    _ask(guess, at, complaint, way_out, statuses, stops_the_run=False)


def _ask(
    guess: Guess, at: int, complaint: str, way_out: str, values: list[str], stops_the_run: bool
) -> None:
    guess.doubt(at, complaint, guess.columns[at], stops=stops_the_run, way_out=way_out)
    guess.doubts[-1] = guess.doubts[-1]._replace(values=values, unknown_values=values)


def _distinct_texts(cells: list[Any]) -> list[str]:
    """Return the most frequent texts, with one spelling of each."""
    spellings = {bare(cell): as_text(cell)[:40] for cell in reversed(cells)}
    counts = Counter(bare(cell) for cell in cells if bare(cell))
    return [spellings[text] for text, _ in counts.most_common(MOST_VALUES)]


def with_example_values(column: Column, texts: Sequence[str]) -> Column:
    """Return the column with a neutral translation of each text, for the user to correct."""
    neutral = "open" if column.role == "status" else 50
    return column._replace(values=(*column.values, *((text, neutral) for text in texts)))


def _example(guess: Guess, at: int, texts: list[str]) -> str:
    return toml_entry(guess.table.names[at], with_example_values(guess.columns[at], texts))
