"""A table's time windows."""

import math
import re
from typing import Any

import numpy as np

from jaxvrp.errors import InputError, quoted
from jaxvrp.formats.options import Options
from jaxvrp.formats.table import heading
from jaxvrp.formats.table.sheet import Sheet
from jaxvrp.formats.table.times import DATED, Moment, Times, clock_seconds
from jaxvrp.problem.clock import Clock

DAY = 86_400
RANGE = re.compile(r"\s+(?:-|to)\s+|\s*[\u2013\u2014]\s*")
KINDS = {"number": "a plain number", "time": "a clock time", "timestamp": "a timestamp"}
Window = tuple[Moment | None, Moment | None]


def read_windows(
    sheet: Sheet, times: Times, options: Options
) -> tuple[np.ndarray, np.ndarray, Clock]:
    """Ready and due times in the instance's unit, with -inf and inf where a cell is empty."""

    def moment(cell: Any) -> Moment | None:
        found = None if cell is None else times.moment(cell)
        return None if found is None or found.value == math.inf else found

    def window(cell: Any) -> Window:
        if cell is None:
            return None, None
        ends = RANGE.split(str(cell)[:200])
        if len(ends := ends if len(ends) == 2 else str(cell).split("-")) != 2:
            raise InputError("is not a window; write one such as 08:00-12:00")
        return moment(ends[0].strip() or None), moment(ends[1].strip() or None)

    if "window" in sheet.columns and not {"ready", "due"} & sheet.columns.keys():
        pairs = sheet.read("window", window, (None, None))
        ends = [("window", [pair[end] for pair in pairs]) for end in (0, 1)]
    else:
        sheet.columns.pop("window", None)
        ends = [(role, sheet.read(role, moment, None)) for role in ("ready", "due")]
        _ask_about_unread_times(sheet, options)
    clock = _one_clock(sheet, ends, options)

    def values(role: str, moments: list[Moment | None], empty: float) -> np.ndarray:
        seconds = (sheet.stated_unit(role) or clock.unit) if clock.kind == "number" else 1
        written = np.array([empty if each is None else each.value for each in moments])
        return written / (clock.unit / seconds)

    return values(*ends[0], -math.inf), values(*ends[1], math.inf), clock


def start_of_day(ready: np.ndarray, due: np.ndarray, clock: Clock) -> float:
    """When a depot with no ready time opens: at 0, or at midnight before the first timestamp."""
    known = np.concatenate([ready, due])
    earliest = known[np.isfinite(known)].min(initial=math.inf)
    if clock.kind != "timestamp":
        return min(earliest, 0.0)
    offset = clock.utc_offset or 0
    return ((earliest * clock.unit + offset) // DAY * DAY - offset) / clock.unit


def _one_clock(
    sheet: Sheet, ends: list[tuple[str, list[Moment | None]]], options: Options
) -> Clock:
    given = [
        (role, index, each) for role, moments in ends for index, each in enumerate(moments) if each
    ]
    if not given:
        return Clock("number", options.unit)
    first = given[0][2]
    for role, index, each in given:
        if each.kind != first.kind:
            sheet.fault(
                index,
                role,
                f"is {KINDS[each.kind]}, but the first time is {KINDS[first.kind]}; use one kind",
            )
        elif (each.utc_offset is None) != (first.utc_offset is None):
            sheet.fault(
                index,
                role,
                "and the first timestamp differ in naming a zone; give all one, or none",
            )
    figures = [each.value for _, _, each in given]
    # Days since 1900, from 1982 to 2064, all within a week.
    serial = 30_000 < min(figures) <= max(figures) < min(60_000, min(figures) + 7) and any(
        x % 1 for x in figures
    )
    if first.kind == "number" and serial and options.time_unit is None:
        sheet.faults.append(
            f"times such as {first.value:.10g} look like a spreadsheet's day numbers; "
            "format them as dates and save again, or set --time-unit if they are plain"
        )
    return Clock(first.kind, options.unit, first.utc_offset)


def _ask_about_unread_times(sheet: Sheet, options: Options) -> None:
    """Windows are never dropped in silence."""
    declined = {heading.ROLE_OF.get(heading.understood(role)[0]) for role in options.columns}
    missing = [role for role in ("ready", "due") if role not in {*sheet.columns, *declined}]
    for column, name in enumerate(sheet.headings if missing else []):
        cells = [cell for cell in sheet.cells(column) if cell is not None]
        timely = cells and all(map(_looks_like_a_time, cells))
        named = (
            re.search(r"ready|due|window|earl[iy]|latest|deadline", name, re.IGNORECASE) and cells
        )
        asked = any(quoted(name) in fault for fault in sheet.faults[:50])
        if column not in sheet.columns.values() and (timely or named) and not asked:
            ways = " or ".join(f"--column {role}=NAME" for role in missing)
            none = " ".join(f"--column {role}=" for role in missing)
            sheet.faults.append(
                f"the column {quoted(name)} seems to hold times; set {ways}, or {none} to "
                "plan without"
            )


def _looks_like_a_time(cell: Any) -> bool:
    dated = isinstance(cell, str) and DATED.fullmatch(cell)
    ranged = (
        isinstance(cell, str) and clock_seconds(re.split(r"\s*[-\u2013]", cell[:40])[0]) is not None
    )
    return bool(getattr(cell, "hour", 0) or (dated and dated[5]) or ranged)
