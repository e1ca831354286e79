"""What a column seems to hold, judged by its cells."""

import re
from collections.abc import Callable
from datetime import date, datetime
from typing import Any

from jaxvrp.formats.table.cells.ranges import split_ranges
from jaxvrp.formats.table.cells.times import DATED, clock_seconds
from jaxvrp.formats.table.cells.values import as_text, is_numeric, with_unit, without_currency
from jaxvrp.formats.table.vocabulary import WEEKDAYS, WORDS, bare, says_nothing, words_of
from jaxvrp.formats.units import Measure

SAMPLE = 200  # cells that are looked at
POSITION = re.compile(
    r"(point\s*)?[(\[]?\s*([+-]?\d+(?:\.\d+)?)\s*[,;\s]\s*([+-]?\d+(?:\.\d+)?)\s*[)\]]?", re.I
)


def fits(role: str, cells: list[Any], clock_only: bool = False) -> bool:
    """Whether a column could play the role. One bad cell is then reported, not overlooked."""
    if role in ("id", "name"):
        return any(cell is not None for cell in cells)
    if role == "is_depot":  # among names of depots, N is no answer
        return are_answers(cells)
    if role in ("ready", "due", "opens", "closes", "closed_from", "closed_until", "release"):
        return mostly(cells, lambda cell: is_moment(cell) or (not clock_only and is_numeric(cell)))
    tests: dict[str, Callable[[Any], Any]] = {
        "position": lambda cell: POSITION.fullmatch(as_text(cell)) and "." in cell,
        "priority": lambda cell: True,
        "status": lambda cell: not is_moment(cell) and not is_day(cell),
        "date": lambda cell: is_day(cell) or is_numeric(cell),
        "service": lambda cell: is_amount(cell, "time") or clock_seconds(cell) is not None,
    }
    tests["max_late"] = tests["service"]
    tests |= dict.fromkeys(["window", "hours", "closed"], is_range)
    return mostly(cells, tests.get(role, lambda cell: is_amount(cell, "mass", "volume")))


def mostly(cells: list[Any], test: Callable[[Any], Any]) -> bool:
    filled = [cell for cell in cells if cell is not None and cell != "-"]
    sample = filled[:: len(filled) // SAMPLE + 1]
    sample = [cell for cell in sample if bare(cell) not in WORDS["always"]]
    return bool(sample) and 2 * sum(bool(test(cell)) for cell in sample) >= len(sample)


def is_amount(cell: Any, *measures: Measure) -> bool:
    return is_numeric(cell) or with_unit(cell, *measures) is not None


def is_moment(cell: Any) -> bool:
    """A clock time, or a timestamp."""
    dated = DATED.fullmatch(cell) if isinstance(cell, str) else None
    return isinstance(cell, datetime) or bool(dated and dated[5]) or clock_seconds(cell) is not None


def is_range(cell: Any) -> bool:
    """Of any kind of time, plain numbers included."""
    ends = [end for pair in split_ranges(cell) for end in pair if end]
    return bool(ends) and all(is_moment(end) or is_numeric(end) for end in ends)


def is_clock_range(cell: Any) -> bool:
    """Return whether a cell holds ranges of clock times, such as 08:00-12:00, and nothing else."""
    if not isinstance(cell, str) or not re.search(r"\d:\d\d|\d\s?[ap]m", cell, re.I):
        return False
    ends = [end for pair in split_ranges(cell) for end in pair]
    return bool(ends) and all(map(is_moment, ends))


def is_money(cell: Any) -> bool:
    return is_numeric(without_currency(cell))


def tells_time(cell: Any) -> bool:
    """Whatever its heading."""
    if not isinstance(cell, str):
        return is_moment(cell)
    timed = is_moment(cell) or any(is_moment(end) for pair in split_ranges(cell) for end in pair)
    # A flat is "4a" and a house "12h", so a letter alone tells nothing.
    flat = re.fullmatch(r"\d+\s?[a-z]", cell, re.I)
    spelt = re.search(r"(?<![\d:])\d\d?:[0-5]\d\b", cell[:80])
    return bool((timed and not flat) or spelt) or bare(cell) in WORDS["parts_of_day"]


def is_day(cell: Any) -> bool:
    """A date without a time, or days of the week."""
    if not isinstance(cell, str):
        return isinstance(cell, date) and not isinstance(cell, datetime)
    if dated := DATED.fullmatch(cell):
        parts = sorted(int(dated[at]) for at in (1, 3, 4))
        timeless = dated[5] is None or clock_seconds(dated[5]) == 0
        return timeless and 0 < parts[0] <= 12 and parts[1] <= 31 and parts[2] > 19
    words = words_of(cell[:80])
    return bool(words) and all(word in WEEKDAYS or word == "feira" for word in words)


def first_end(cell: Any) -> Any:
    return cell if is_moment(cell) else next(iter(split_ranges(cell)), [cell])[0]


def is_stamp(cell: Any) -> bool:
    """A timestamp, or a window that begins with one."""
    return is_moment(first_end(cell)) and clock_seconds(first_end(cell)) is None


def distinct(cells: list[Any]) -> set[str]:
    return set(map(bare, cells)) - {""}


def are_answers(cells: list[Any]) -> bool:
    """Whether they are all yes or no, and not all empty."""
    return bool(own := distinct(cells)) and own <= WORDS["yes"] | WORDS["no"]


def are_loads(cells: list[Any]) -> bool:
    return fits("demand", cells) and not all(map(says_nothing, cells))
