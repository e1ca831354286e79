"""Tests of what a cell holds, and of what a column seems to hold."""

import re
from collections.abc import Callable
from datetime import date, datetime
from typing import Any

from jaxvrp.formats.table.cells.ranges import split_ranges
from jaxvrp.formats.table.cells.times import DATE_TEXT, clock_seconds
from jaxvrp.formats.table.cells.values import as_text, is_numeric, split_unit, strip_currency
from jaxvrp.formats.table.vocabulary import (
    WEEKDAYS,
    WORDS,
    is_blank_or_no,
    normalise_text,
    words_of,
)
from jaxvrp.formats.units import Measure

SAMPLE_SIZE = 200  # the most cells of a column that are tested
# The groups are the word POINT of well-known text, if it is there, and the two coordinates.
POSITION = re.compile(
    r"(point\s*)?[(\[]?\s*([+-]?\d+(?:\.\d+)?)\s*[,;\s]\s*([+-]?\d+(?:\.\d+)?)\s*[)\]]?", re.I
)
MOMENT_ROLES = "ready", "due", "opens", "closes", "closed_from", "closed_until", "release"


def fits_role(role: str, cells: list[Any], needs_clock_times: bool = False) -> bool:
    """Return whether a column's cells could have this role.

    Only half of them need to fit. A column with a bad cell thus keeps its role, and the cell is
    reported later. With `needs_clock_times`, plain numbers do not count as points in time.
    """
    if role in ("id", "name"):
        return any(cell is not None for cell in cells)
    if role == "is_depot":  # among the names of depots, N does not mean no
        return are_flags(cells)
    if role in MOMENT_ROLES:
        return most_cells_pass(cells, is_moment if needs_clock_times else _is_moment_or_number)
    return most_cells_pass(cells, _TEST_BY_ROLE.get(role, _is_load))


def most_cells_pass(cells: list[Any], test: Callable[[Any], Any]) -> bool:
    """Return whether at least half of a sample of the cells pass the test.

    Empty cells, dashes and words such as "any" are not counted. If no other cell remains, the
    answer is False.
    """
    filled = [cell for cell in cells if cell is not None and cell != "-"]
    stride = len(filled) // SAMPLE_SIZE + 1
    sample = [cell for cell in filled[::stride] if normalise_text(cell) not in WORDS["always"]]
    passed = sum(bool(test(cell)) for cell in sample)
    return bool(sample) and 2 * passed >= len(sample)


def distinct_values(cells: list[Any]) -> set[str]:
    """Return the normalised values of the cells that hold a letter or a digit."""
    return set(map(normalise_text, cells)) - {""}


def are_flags(cells: list[Any]) -> bool:
    """Return whether the cells hold only yes and no, and are not all empty."""
    values = distinct_values(cells)
    return bool(values) and values <= WORDS["yes"] | WORDS["no"]


def are_loads(cells: list[Any]) -> bool:
    """Return whether the cells are mostly amounts, and are not all empty or zero."""
    return fits_role("demand", cells) and not all(map(is_blank_or_no, cells))


def are_unique(cells: list[Any]) -> bool:
    """Return whether every cell is filled, and no two are written alike."""
    texts = list(map(as_text, cells))
    return all(texts) and len(set(texts)) == len(texts)


def is_amount(cell: Any, *measures: Measure) -> bool:
    """Return whether a cell is a number, alone or with a unit of one of these measures."""
    return is_numeric(cell) or split_unit(cell, *measures) is not None


def is_money(cell: Any) -> bool:
    """Return whether a cell is a number, with or without a currency."""
    return is_numeric(strip_currency(cell))


def is_moment(cell: Any) -> bool:
    """Return whether a cell is a clock time or a timestamp."""
    if isinstance(cell, datetime):
        return True
    match = DATE_TEXT.fullmatch(cell) if isinstance(cell, str) else None
    return bool(match and match["time"]) or clock_seconds(cell) is not None


def is_range(cell: Any) -> bool:
    """Return whether a cell holds ranges of any kind of time, plain numbers included."""
    times = [time for ends in split_ranges(cell) for time in ends if time]
    return bool(times) and all(map(_is_moment_or_number, times))


def is_clock_range(cell: Any) -> bool:
    """Return whether a cell holds ranges of clock times, such as 08:00-12:00, and nothing else."""
    if not isinstance(cell, str) or not re.search(r"\d:\d\d|\d\s?[ap]m", cell, re.I):
        return False
    times = [time for ends in split_ranges(cell) for time in ends]
    return bool(times) and all(map(is_moment, times))


def mentions_time(cell: Any) -> bool:
    """Return whether a cell clearly speaks of a time of day, whatever its heading."""
    if not isinstance(cell, str):
        return is_moment(cell)
    if (
        re.search(r"(?<![\d:])\d\d?:[0-5]\d\b", cell[:80])
        or normalise_text(cell) in WORDS["parts_of_day"]
    ):
        return True
    if re.fullmatch(r"\d+\s?[a-z]", cell, re.I):  # "4a" may be a flat, and "12h" a house
        return False
    return is_moment(cell) or any(is_moment(time) for ends in split_ranges(cell) for time in ends)


def is_day(cell: Any) -> bool:
    """Return whether a cell is a date without a time, or lists days of the week."""
    if not isinstance(cell, str):
        return isinstance(cell, date) and not isinstance(cell, datetime)
    if match := DATE_TEXT.fullmatch(cell):
        smallest, middle, largest = sorted(map(int, match.group("first", "second", "third")))
        could_be_date = 0 < smallest <= 12 and middle <= 31 and largest > 19
        return could_be_date and (match["time"] is None or clock_seconds(match["time"]) == 0)
    words = words_of(cell[:80])
    # Portuguese days have two words, as in "segunda-feira".
    return bool(words) and all(word in WEEKDAYS or word == "feira" for word in words)


def find_range_start(cell: Any) -> Any:
    """Return the start of a cell's first range, or the cell itself if it holds no range."""
    if is_moment(cell):
        return cell
    ranges = split_ranges(cell)
    return ranges[0][0] if ranges else cell


def is_timestamp(cell: Any) -> bool:
    """Return whether a cell is a timestamp, or a range that begins with one."""
    start = find_range_start(cell)
    return is_moment(start) and clock_seconds(start) is None


def _is_moment_or_number(cell: Any) -> bool:
    return is_moment(cell) or is_numeric(cell)


def _is_load(cell: Any) -> bool:
    return is_amount(cell, "mass", "volume")


def _is_duration(cell: Any) -> bool:
    return is_amount(cell, "time") or clock_seconds(cell) is not None


_TEST_BY_ROLE: dict[str, Callable[[Any], Any]] = {
    "position": lambda cell: POSITION.fullmatch(as_text(cell)) and "." in cell,
    "priority": lambda cell: True,
    "status": lambda cell: not is_moment(cell) and not is_day(cell),
    "date": lambda cell: is_day(cell) or is_numeric(cell),
    "service": _is_duration,
    "max_late": _is_duration,
    "window": is_range,
    "hours": is_range,
    "closed": is_range,
}
