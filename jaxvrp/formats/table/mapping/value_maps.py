"""Ask about the statuses and priorities that only a map of values can explain.

A map of values is the user's translation of a column's words, such as "gold" to the priority 90.
A `Guess` holds what each column of a table seems to mean, and the questions for the user about it.
"""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from jaxvrp.formats.columns import Column, toml_entry
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells.values import as_text, is_numeric
from jaxvrp.formats.table.mapping.guess import Guess
from jaxvrp.formats.table.vocabulary import PRIORITY_LEVELS, WORDS, normalise_text

MAX_LISTED_VALUES = 12  # a question lists at most this many of a column's values
MAX_VALUE_LENGTH = 40  # the most characters that a question shows of one value
MIDDLE_PRIORITY = 50  # the priority that an example map gives to every word
KNOWN_STATUSES = WORDS["done"] | WORDS["cancelled"] | WORDS["yes"] | WORDS["no"] | {"open"}


def ask_about_values(guess: Guess, options: Options) -> None:
    """Record a question for each column of priorities or statuses that holds unknown words."""
    for column in guess.columns_with("priority"):
        _ask_about_priorities(guess, column, options)
    for column in guess.columns_with("status"):
        _ask_about_statuses(guess, column)


def scale_of_priorities(meaning: Column) -> str:
    """Return the scale of a column of priorities, as "0 to 100; the highest is served first"."""
    first_served = "lowest" if meaning.unit == "rank" else "highest"
    return f"0 to 100; the {first_served} is served first"


def add_example_values(meaning: Column, texts: Sequence[str]) -> Column:
    """Return the meaning with a neutral translation of each text, for the user to correct."""
    neutral = "open" if meaning.role == "status" else MIDDLE_PRIORITY
    examples = [(text, neutral) for text in texts]
    return meaning._replace(values=(*meaning.values, *examples))


def _ask_about_priorities(guess: Guess, column: int, options: Options) -> None:
    meaning = guess.meanings[column]
    words = _find_common_texts([cell for cell in guess.cells[column] if not is_numeric(cell)])
    # Words such as "high" have a known priority, but no known rank.
    known_words = {} if meaning.unit == "rank" else PRIORITY_LEVELS
    if all(normalise_text(word) in known_words for word in words):
        return
    _ask_for_value_map(
        guess,
        column,
        words,
        complaint="holds words whose order of priority is unknown",
        task=f"Give each a number ({scale_of_priorities(meaning)})",
        stops_the_run=options.partial,  # priorities count only where stops may be left out
    )


def _ask_about_statuses(guess: Guess, column: int) -> None:
    """Ask about unknown statuses, since one of them may mean "not today".

    There is no question if all the orders to be planned have the same status.
    """
    cells = guess.cells[column]
    unknown_statuses = _find_common_texts(
        [cell for cell in cells if normalise_text(cell) not in KNOWN_STATUSES]
    )
    has_open_orders = any(normalise_text(cell) == "open" for cell in cells)
    if len(unknown_statuses) > 1 or (unknown_statuses and has_open_orders):
        _ask_for_value_map(
            guess,
            column,
            unknown_statuses,
            complaint="has statuses that are not known, and their orders are planned",
            task="Map each to open, done or cancelled",
            stops_the_run=False,
        )


def _ask_for_value_map(
    guess: Guess, column: int, values: list[str], complaint: str, task: str, stops_the_run: bool
) -> None:
    """Record a question that lists the unknown values, with an example of a map for them."""
    meaning = guess.meanings[column]
    example = toml_entry(guess.table.column_names[column], add_example_values(meaning, values))
    advice = f"{task} in a file for --columns: {example}"
    guess.ask(column, complaint, meaning, stops_the_run=stops_the_run, advice=advice)
    new_question = guess.ambiguities[-1]
    guess.ambiguities[-1] = new_question._replace(sample_values=values, unknown_values=values)


def _find_common_texts(cells: list[Any]) -> list[str]:
    """Return the most frequent texts, each in its first spelling."""
    # In reverse order, the first spelling overwrites the later spellings.
    spellings = {normalise_text(cell): as_text(cell)[:MAX_VALUE_LENGTH] for cell in reversed(cells)}
    frequencies = Counter(normalise_text(cell) for cell in cells if normalise_text(cell))
    return [spellings[text] for text, _ in frequencies.most_common(MAX_LISTED_VALUES)]
