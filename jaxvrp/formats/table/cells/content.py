"""Tests of what a cell holds, and of what a column seems to hold.

A role, such as "demand" or "due", is what a column means. A moment is a point in time: a clock
time, or a timestamp, which has a date too. A measure is what a unit measures, such as mass or time.
"""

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
MAX_SCANNED_LENGTH = 80  # only this many characters of a cell are searched for a time or a weekday
MIN_SHORT_YEAR = 20  # a year of two digits is at least this, which rules out codes such as 1-2-3
# Two coordinates, as in "52.52, 13.40", "[52.52; 13.40]" and "POINT (13.40 52.52)".
POSITION = re.compile(
    r"""
    (?P<point>point\s*)?  # marks well-known text (WKT)
    [(\[]? \s*
    (?P<first> [+-]? \d+ (?:\.\d+)? )
    \s* [,;\s] \s*
    (?P<second> [+-]? \d+ (?:\.\d+)? )
    \s* [)\]]?
    """,
    re.VERBOSE | re.IGNORECASE,
)
COLON_OR_AM_PM = re.compile(r"\d:\d\d|\d\s?[ap]m", re.IGNORECASE)  # as in 8:30 and 8 am
TIME_WITHIN_TEXT = re.compile(r"(?<![\d:])\d\d?:[0-5]\d\b")  # as in "not before 8:30"
HOUSE_NUMBER = re.compile(r"\d+\s?[a-z]", re.IGNORECASE)  # 4a and 12h, which also parse as times
MOMENT_ROLES = "ready", "due", "opens", "closes", "closed_from", "closed_until", "release"


def fits_role(role: str, cells: list[Any], needs_clock_times: bool = False) -> bool:
    """Return whether a column's cells could have this role.

    Only half of the cells need to fit. A column with a bad cell thus keeps its role, and the cell
    is reported later. With `needs_clock_times`, plain numbers do not count as points in time.
    """
    if role in ("id", "name"):
        return any(cell is not None for cell in cells)
    if role == "is_depot":  # every cell must fit, since "N" and "X" could be names of depots too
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
    passed_count = sum(bool(test(cell)) for cell in sample)
    return bool(sample) and passed_count >= len(sample) / 2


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
    if not isinstance(cell, str) or not COLON_OR_AM_PM.search(cell):
        return False
    times = [time for ends in split_ranges(cell) for time in ends]
    return bool(times) and all(map(is_moment, times))


def mentions_time(cell: Any) -> bool:
    """Return whether a cell clearly speaks of a time of day, whatever its heading."""
    if not isinstance(cell, str):
        return is_moment(cell)
    if (
        TIME_WITHIN_TEXT.search(cell[:MAX_SCANNED_LENGTH])
        or normalise_text(cell) in WORDS["parts_of_day"]
    ):
        return True
    if HOUSE_NUMBER.fullmatch(cell):
        return False
    return is_moment(cell) or any(is_moment(time) for ends in split_ranges(cell) for time in ends)


def is_day(cell: Any) -> bool:
    """Return whether a cell is a date without a time, or lists days of the week."""
    if not isinstance(cell, str):
        return isinstance(cell, date) and not isinstance(cell, datetime)
    if match := DATE_TEXT.fullmatch(cell):
        smallest, middle, largest = sorted(map(int, match.group("first", "second", "third")))
        # In whichever order, the numbers must be able to stand for a month, a day and a year.
        could_be_date = 0 < smallest <= 12 and middle <= 31 and largest >= MIN_SHORT_YEAR
        # Midnight counts as no time, since spreadsheets append it to dates.
        return could_be_date and (match["time"] is None or clock_seconds(match["time"]) == 0)
    words = words_of(cell[:MAX_SCANNED_LENGTH])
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
    return is_moment(start) and clock_seconds(start) is None  # a moment, but no clock time


def _is_moment_or_number(cell: Any) -> bool:
    return is_moment(cell) or is_numeric(cell)


def _is_load(cell: Any) -> bool:
    return is_amount(cell, "mass", "volume")


def _is_duration(cell: Any) -> bool:
    return is_amount(cell, "time") or clock_seconds(cell) is not None


# The test of one cell for each role. For a role that neither this nor `fits_role` names, a cell
# must be a number, which may have a unit of mass or volume.
_TEST_BY_ROLE: dict[str, Callable[[Any], Any]] = {
    # Without a decimal point, "52,52" is more likely one number with a decimal comma.
    "position": lambda cell: POSITION.fullmatch(as_text(cell)) and "." in cell,
    "priority": lambda cell: True,  # numbers, or words such as "high"
    "status": lambda cell: not is_moment(cell) and not is_day(cell),
    "date": lambda cell: is_day(cell) or is_numeric(cell),
    "service": _is_duration,
    "max_late": _is_duration,
    "window": is_range,
    "hours": is_range,
    "closed": is_range,
}
