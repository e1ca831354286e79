"""Read the windows that a table's columns state, and choose one clock for all of them.

The clock says whether times are plain numbers, times of day or timestamps. A column's key is its
role, such as "due", with a number for a further window, as in "due 2". A range is a whole window in
one cell, such as "8:00-12:00".
"""

import math
import re
from datetime import date, datetime, time
from functools import partial
from typing import Any, NamedTuple

from jaxvrp.errors import InputError
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells.ranges import share_suffix, split_ranges
from jaxvrp.formats.table.cells.times import (
    CLOCK_DIGITS,
    DATE_TEXT,
    Moment,
    TimeReader,
    clock_seconds,
)
from jaxvrp.formats.table.cells.values import Numbers, as_text
from jaxvrp.formats.table.model.role_table import RoleTable, role_of_key
from jaxvrp.formats.table.vocabulary import WORDS, normalise_text
from jaxvrp.problem.model.clock import Clock

KIND_IN_WORDS = {"number": "a plain number", "time": "a clock time", "timestamp": "a timestamp"}
# For the role of a column of window starts, the role of the column with their ends.
END_OF_START = {"ready": "due", "opens": "closes", "closed_from": "closed_until"}
START_OF_END = {end: start for start, end in END_OF_START.items()}
RANGE_ROLES = "window", "hours", "closed"
# Words such as "any" leave one end of a window open. But "24h", and "247" (which is "24/7" without
# its punctuation), mean all day only as a range. As one end, they are times.
OPEN_END_WORDS = WORDS["always"] - {"24h", "247"}
EARLY_HOUR = re.compile(r"[1-5]:[0-5]\d")  # 1:00 to 5:59
BARE_HOUR = re.compile(r"\d\d?")

# A spreadsheet stores a date as a day number, counted from 1900. These two are in 1982 and in 2064.
MIN_DAY_NUMBER = 30_000
MAX_DAY_NUMBER = 60_000
DAYS_PER_WEEK = 7
# The plausible range of a time of day that is written as one number, as 930 is for 09:30.
EARLIEST_HHMM = 400
LATEST_HHMM = 2400
OPEN_ENDS_HHMM = {0, 2359}  # these only say that a window has no start, or no end
HOURS_PER_DAY = 24
MINUTES_PER_DAY = 1440

WindowEnds = tuple[Moment | None, Moment | None]  # None is an open end


class StatedWindow(NamedTuple):
    """One window as a row states it.

    Attributes:
        row: The row's index in the table.
        keys: The columns that hold its start and its end. They are the same for a range.
        ends: Its start and its end.
    """

    row: int
    keys: tuple[str, str]
    ends: WindowEnds


class _StatedTime(NamedTuple):
    row: int
    key: str
    moment: Moment


def find_window_keys(table: RoleTable) -> list[str]:
    """Return the keys of all columns that state windows, such as "ready" and "due 2"."""
    roles = *END_OF_START, *START_OF_END, *RANGE_ROLES
    return [key for key in table.series if role_of_key(key) in roles]


def make_time_reader(table: RoleTable, numbers: Numbers, options: Options) -> TimeReader:
    """Return a reader that resolves an ambiguous time, such as 1230, from the table's windows."""
    cells = []
    for key in find_window_keys(table):
        if _holds_ranges(key):
            cells += list_range_ends(table.cells(key))
        else:
            cells += table.cells(key)
    return TimeReader(cells, numbers, options)


def list_range_ends(cells: list[Any]) -> list[Any]:
    """Return the ends of all the ranges in the cells."""
    return [end for cell in cells for ends in split_ranges(cell) for end in ends]


def read_stated_windows(table: RoleTable, times: TimeReader) -> list[StatedWindow]:
    """Return every window in the table that has at least one end."""
    windows = []
    start_keys = dict.fromkeys(_swap_role(key, START_OF_END) for key in find_window_keys(table))
    for start_key in start_keys:
        keys = start_key, _swap_role(start_key, END_OF_START)
        if _holds_ranges(start_key):
            ends_by_row = table.read(start_key, partial(_read_ranges, times), default=[])
        else:
            ends_by_row = [[ends] for ends in _read_two_columns(table, times, *keys)]
        for row, row_ends in enumerate(ends_by_row):
            windows += [StatedWindow(row, keys, ends) for ends in row_ends if any(ends)]
    return windows


def choose_clock(table: RoleTable, windows: list[StatedWindow], options: Options) -> Clock:
    """Return the clock of the table's first time, and refuse the times of any other kind."""
    times = [
        _StatedTime(window.row, key, moment)
        for window in windows
        for key, moment in zip(window.keys, window.ends, strict=True)
        if moment
    ]
    if not times:
        return Clock("number", options.instance_time_unit.in_base_units)
    first = times[0].moment
    for row, key, moment in times:
        if moment.kind != first.kind:
            complaint = (
                f"is {KIND_IN_WORDS[moment.kind]}, but the first time is "
                f"{KIND_IN_WORDS[first.kind]}; use one kind"
            )
            table.reject_cell(row, key, complaint)
        elif (moment.utc_offset is None) != (first.utc_offset is None):
            complaint = "and the first timestamp differ in naming a zone; give all one, or none"
            table.reject_cell(row, key, complaint)
    keys = {stated.key for stated in times}
    is_unit_stated = options.time_unit is not None or any(table.unit(key, "time") for key in keys)
    if first.kind == "number" and not is_unit_stated:
        _check_plain_numbers(table, times)
    return Clock(first.kind, options.instance_time_unit.in_base_units, first.utc_offset)


def _holds_ranges(key: str) -> bool:
    return role_of_key(key) in RANGE_ROLES


def _swap_role(key: str, replacements: dict[str, str]) -> str:
    """Return the key with its role replaced and its number kept, as "due 2" for "ready 2"."""
    role, *number = key.split()
    return " ".join([replacements.get(role, role), *number])


def _read_moment(times: TimeReader, cell: Any) -> Moment | None:
    """Return the time at either end of a window, or None if that end is open."""
    if cell is None or cell == "-" or normalise_text(cell) in OPEN_END_WORDS:
        return None
    moment = times.moment(cell)
    return None if moment.value == math.inf else moment


def _read_window_start(times: TimeReader, cell: Any) -> Moment | None:
    """Return the start of a window. A spreadsheet's date without a time is its midnight."""
    if isinstance(cell, date) and not isinstance(cell, datetime):
        cell = datetime.combine(cell, time())
    return _read_moment(times, cell)


def _read_two_columns(
    table: RoleTable, times: TimeReader, start_key: str, end_key: str
) -> list[WindowEnds]:
    starts = table.read(start_key, partial(_read_window_start, times), default=None)
    ends = table.read(end_key, partial(_read_moment, times), default=None)
    cell_pairs = zip(table.cells(start_key), table.cells(end_key), strict=True)
    for row, (start_cell, end_cell) in enumerate(cell_pairs):
        # "1:00" until "3:00 PM" starts in the afternoon, so an early hour takes the end's AM or PM.
        # A start of 6:00 or later may well be in the morning.
        has_text_as_end = isinstance(end_cell, str) and ends[row]
        if has_text_as_end and EARLY_HOUR.fullmatch(as_text(start_cell)):
            completed_start, _ = share_suffix(start_cell, end_cell)
            starts[row] = _read_moment(times, completed_start)
    return list(zip(starts, ends, strict=True))


def _read_ranges(times: TimeReader, cell: Any) -> list[WindowEnds]:
    if cell is None or cell == "-" or normalise_text(cell) in WORDS["always"]:
        return []
    ranges = split_ranges(cell)
    if not ranges:
        raise InputError("is not a window; write one such as 08:00-12:00")
    windows = []
    for start, end in ranges:
        # In "2024-07-22 08:00-12:00", the date holds for both ends.
        if start and (match := DATE_TEXT.fullmatch(start)) and clock_seconds(end) is not None:
            date_text = start[: match.end("third")]  # a date ends with its third number
            end = f"{date_text} {end}"
        if times.has_clock_times:  # in a table with clock times, 9-12 is in hours
            start = _mark_as_hour(start)
            end = _mark_as_hour(end)
        windows.append((_read_moment(times, start), _read_moment(times, end)))
    return windows


def _mark_as_hour(text: str | None) -> str | None:
    return f"{text}h" if text and BARE_HOUR.fullmatch(text) else text


def _check_plain_numbers(table: RoleTable, times: list[_StatedTime]) -> None:
    """Report plain numbers that are read as minutes, but look like some other kind of time."""
    figures = [stated.moment.value for stated in times]
    has_geographic_positions = bool(table.keys("latitude", "position"))
    if _look_like_day_numbers(figures):
        table.add_error(
            f"times such as {figures[0]:.10g} look like a spreadsheet's day numbers; "
            "format them as dates and save again, or set --time-unit if they are plain"
        )
    elif _look_like_clock_times(figures):
        # Show a time that is not on the hour, such as 930, if there is one.
        example = next((stated for stated in times if stated.moment.value % 100), times[-1])
        complaint = (
            "is read as minutes, but the times look like clock times; set --clock-times if "
            "930 means 09:30, or --time-unit minutes"
        )
        table.add_warning(table.describe_cell(example.row, example.key, complaint))
    elif has_geographic_positions and 0 < max(figures) <= HOURS_PER_DAY:
        # On real roads, hours of the day are far more likely than a shift of 24 minutes.
        complaint = (
            "is read as minutes, but the times look like hours of the day; set --clock-times if "
            "8 means 08:00, or --time-unit minutes"
        )
        table.add_warning(table.describe_cell(times[0].row, times[0].key, complaint))


def _look_like_day_numbers(figures: list[float]) -> bool:
    """Return whether the figures are a spreadsheet's day numbers, all within one week."""
    earliest = min(figures)
    latest = max(figures)
    is_in_range = earliest > MIN_DAY_NUMBER and latest < min(
        MAX_DAY_NUMBER, earliest + DAYS_PER_WEEK
    )
    return is_in_range and _have_fractions(figures)


def _look_like_clock_times(figures: list[float]) -> bool:
    """Return whether the figures look like 930 or 9.30 for 09:30.

    As minutes, times that all end in 00, 15, 30 or 45 would be a rare chance.
    """
    are_dotted = max(figures) <= HOURS_PER_DAY and _have_fractions(figures)
    scale = 100 if are_dotted else 1  # 9.30 becomes 930
    # Rounding removes the floating-point error of the product.
    times = {round(figure * scale, 6) for figure in figures} - OPEN_ENDS_HHMM
    are_valid = all(
        EARLIEST_HHMM <= hhmm <= LATEST_HHMM and CLOCK_DIGITS.fullmatch(as_text(hhmm))
        for hhmm in times
    )
    if not times or not are_valid:
        return False
    minutes = {hhmm % 100 for hhmm in times}
    exceed_minutes_of_a_day = max(times) > MINUTES_PER_DAY
    are_multiples_of_five = not any(minute % 5 for minute in minutes)
    return minutes <= {0, 15, 30, 45} or (exceed_minutes_of_a_day and are_multiples_of_five)


def _have_fractions(figures: list[float]) -> bool:
    return any(figure % 1 for figure in figures)
