"""The times in a table's columns, on one clock."""

import math
import re
from datetime import date, datetime, time
from typing import Any, NamedTuple

from jaxvrp.errors import InputError
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells.ranges import split_ranges, with_shared_suffix
from jaxvrp.formats.table.cells.times import DATED, DIGITS, Moment, Times, clock_seconds
from jaxvrp.formats.table.cells.values import Numbers, as_text
from jaxvrp.formats.table.model.columns import Columns
from jaxvrp.formats.table.vocabulary import WORDS, bare
from jaxvrp.problem.model.clock import Clock

KINDS = {"number": "a plain number", "time": "a clock time", "timestamp": "a timestamp"}
PAIRS = {"ready": "due", "opens": "closes", "closed_from": "closed_until"}
RANGES = "window", "hours", "closed"


class Stated(NamedTuple):
    """One window, as a row states it."""

    row: int  # its index in the sheet
    roles: tuple[str, str]  # of the columns that hold its ends
    ends: tuple[Moment | None, Moment | None]


def time_roles(table: Columns) -> list[str]:
    return [role for role in table.series if role.split()[0] in (*PAIRS, *PAIRS.values(), *RANGES)]


def times_of(table: Columns, numbers: Numbers, options: Options) -> Times:
    cells = []
    for role in time_roles(table):
        for cell in table.raw(role):
            ranged = role.split()[0] in RANGES
            cells += [end for ends in split_ranges(cell) for end in ends] if ranged else [cell]
    return Times(cells, numbers, options)


def stated_windows(table: Columns, times: Times) -> list[Stated]:
    found, roles = [], time_roles(table)
    openers = {closer: opener for opener, closer in PAIRS.items()}
    for role in dict.fromkeys(_renamed(role, openers) for role in roles):
        if role.split()[0] in RANGES:
            rows = table.read(role, lambda cell: _ranges(times, cell), [])
            pair = role, role
        else:
            pair = role, _renamed(role, PAIRS)
            rows = [[ends] for ends in _from_two_columns(table, times, pair)]
        found += [
            Stated(at, pair, ends) for at, row in enumerate(rows) for ends in row if any(ends)
        ]
    return found


def one_clock(table: Columns, windows: list[Stated], options: Options) -> Clock:
    given = [
        (role, window.row, moment)
        for window in windows
        for role, moment in zip(window.roles, window.ends, strict=True)
        if moment
    ]
    if not given:
        return Clock("number", options.time.size)
    first = given[0][2]
    for role, index, each in given:
        if each.kind != first.kind:
            complaint = f"is {KINDS[each.kind]}, but the first time is {KINDS[first.kind]}"
            table.fault(index, role, f"{complaint}; use one kind")
        elif (each.utc_offset is None) != (first.utc_offset is None):
            complaint = "and the first timestamp differ in naming a zone"
            table.fault(index, role, f"{complaint}; give all one, or none")
    unstated = not any(table.unit(role, "time") for role, _, _ in given)
    if first.kind == "number" and options.time_unit is None and unstated:
        _doubt_plain_numbers(table, given)
    return Clock(first.kind, options.time.size, first.utc_offset)


def _renamed(role: str, names: dict[str, str]) -> str:
    name, *number = role.split()
    return " ".join([names.get(name, name), *number])


def _moment(times: Times, cell: Any) -> Moment | None:
    if cell is None or cell == "-" or bare(cell) in WORDS["always"] - {"24h", "247"}:
        return None
    found = times.moment(cell)
    return None if found.value == math.inf else found


def _from_two_columns(table: Columns, times: Times, roles: tuple[str, str]) -> list[Any]:
    def opening(cell: Any) -> Moment | None:
        dated = isinstance(cell, date) and not isinstance(cell, datetime)
        return _moment(times, datetime.combine(cell, time()) if dated else cell)

    begins = table.read(roles[0], opening, None)
    ends = table.read(roles[1], lambda cell: _moment(times, cell), None)
    for index, (first, last) in enumerate(zip(*map(table.raw, roles), strict=True)):
        # From 1:00 until 3:00 PM. A later hour may well be in the morning.
        if isinstance(last, str) and ends[index] and re.fullmatch(r"[1-5]:[0-5]\d", as_text(first)):
            begins[index] = _moment(times, with_shared_suffix(first, last)[0])
    return list(zip(begins, ends, strict=True))


def _ranges(times: Times, cell: Any) -> list[tuple[Moment | None, Moment | None]]:
    if cell is None or cell == "-" or bare(cell) in WORDS["always"]:
        return []
    if not (ranges := split_ranges(cell)):
        raise InputError("is not a window; write one such as 08:00-12:00")
    found = []
    for first, last in ranges:
        if first and (dated := DATED.fullmatch(first)) and clock_seconds(last) is not None:
            last = f"{first[: dated.end(4)]} {last}"
        if times.has_clock_times:  # beside which 9-12 is in hours
            first, last = (f"{e}h" if e and re.fullmatch(r"\d\d?", e) else e for e in (first, last))
        found.append((_moment(times, first), _moment(times, last)))
    return found


def _doubt_plain_numbers(table: Columns, given: list[tuple[str, int, Moment]]) -> None:
    figures = [moment.value for _, _, moment in given]
    least, most = min(figures), max(figures)
    # Days since 1900, from 1982 to 2064, all within a week.
    if 30_000 < least <= most < min(60_000, least + 7) and any(x % 1 for x in figures):
        table.said.faults.append(
            f"times such as {figures[0]:.10g} look like a spreadsheet's day numbers; "
            "format them as dates and save again, or set --time-unit if they are plain"
        )
    elif _look_like_hours(table, figures):
        role, index, _ = given[0]
        complaint = (
            "is read as minutes, but the times look like hours of the day; set --clock-times if "
            "8 means 08:00, or --time-unit minutes"
        )
        table.said.warnings.append(table.about(index, role, complaint))
    elif _look_like_clock_times(figures):
        role, index, _ = next((each for each in given if each[2].value % 100), given[-1])
        table.said.warnings.append(
            table.about(
                index,
                role,
                "is read as minutes, but the times look like clock times; set --clock-times if "
                "930 means 09:30, or --time-unit minutes",
            )
        )


def _look_like_hours(table: Columns, figures: list[float]) -> bool:
    """On real roads, a day that is over after 24 minutes is far less likely than hours of a day."""
    is_on_earth = bool(table.keys("latitude", "position"))
    return is_on_earth and 0 < max(figures) <= 24 and not _look_like_clock_times(figures)


def _look_like_clock_times(figures: list[float]) -> bool:
    """As minutes, times that all end in 00, 15, 30 or 45 would be a rare chance."""
    scale = 100 if max(figures) <= 24 and any(x % 1 for x in figures) else 1
    digits = {round(x * scale, 6) for x in figures} - {0, 2359}
    if not digits or not all(400 <= x <= 2400 and DIGITS.fullmatch(as_text(x)) for x in digits):
        return False
    minutes = {x % 100 for x in digits}
    return minutes <= {0, 15, 30, 45} or (max(digits) > 1440 and not any(x % 5 for x in minutes))
