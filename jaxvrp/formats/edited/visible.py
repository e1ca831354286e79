"""Rebuild logbook entries from a timetable's visible cells, whose figures are rounded.

A logbook entry is one timed event of a route. The "record" is the file's exact copy of the exported
entries. If the record is missing, the rebuilt entries replace it. If it is present, comparing the
two shows which figures were edited.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np

from jaxvrp.errors import InputError
from jaxvrp.formats.edited.lines import RowCells, SheetLine, number_in
from jaxvrp.formats.moments import parse_time_cell
from jaxvrp.formats.table.cells.values import as_text
from jaxvrp.problem.checker.logbook import Drive, LogEntry, TakenBreak
from jaxvrp.problem.model.base_instance import BaseInstance

TIME_COLUMNS = "arrival", "start", "departure"  # `LogEntry` has fields of the same names
TIME_PATTERN = r"(?:\d{4}-\d\d-\d\d )?[\d:.]+"  # 12:00, 720.5 or 2024-07-22 12:00
# "lunch 12:00-12:30" or "then lunch 12:00-12:30", with the name, the start and the end as groups.
BREAK = re.compile(rf"(?:then )?(.*?) ({TIME_PATTERN})-({TIME_PATTERN})")


def one_minute(instance: BaseInstance) -> float:
    """Return a minute in the instance's time unit. Shown times may be rounded by that much."""
    return 60 / instance.legend.clock.unit


def optional_time(cell: Any, instance: BaseInstance) -> float | None:
    """Return the time in a cell, or None if it holds none.

    A cell with a remark instead of a time is no error, since the times are computed again anyway.
    """
    if cell is None:
        return None
    try:
        return parse_time_cell(cell, instance)
    except InputError:
        return None


def visible_entry(
    stop_id: str, is_depot: bool, cells: RowCells, instance: BaseInstance
) -> LogEntry | None:
    """Return the entry that a row describes, without its driving time. None if it lacks times."""
    times = _visit_times(cells, instance)
    if times is None:
        return None
    arrival, start, departure = times
    # The cells give the amounts of the first load dimension only.
    other_dimensions = (0.0,) * (instance.model.loads - 1)
    delivery = number_in(cells.get("demand"))
    # A shipment's load is bound for another stop, so it is not recorded as a pickup for the depot.
    is_shipment_pickup = cells.get("action") == "pickup"
    pickup = None if is_shipment_pickup else number_in(cells.get("pickup"))
    return LogEntry(
        action="reload" if is_depot else "serve",
        stop=stop_id,
        arrival=arrival,
        start=start,
        departure=departure,
        drive=Drive(distance=number_in(cells.get("distance")) or 0.0),
        breaks=tuple(_parse_breaks(as_text(cells.get("breaks before")), instance)),
        unloaded={stop_id: (delivery, *other_dimensions)} if delivery else {},
        loaded={stop_id: (pickup, *other_dimensions)} if pickup else {},
    )


def _visit_times(cells: RowCells, instance: BaseInstance) -> list[float] | None:
    """Return the row's arrival, start and departure.

    A row may have them twice, with and without "planned" in the headings. The planned times are
    used, unless the other columns hold the same times with more precision.
    """
    planned = _all_times([cells.get(f"planned {name}") for name in TIME_COLUMNS], instance)
    unprefixed = _all_times([cells.get(name) for name in TIME_COLUMNS], instance)
    if (
        planned
        and unprefixed
        and np.allclose(planned, unprefixed, rtol=0, atol=one_minute(instance))
    ):
        return unprefixed
    return planned or unprefixed


def _all_times(cells: list[Any], instance: BaseInstance) -> list[float] | None:
    """Return the time in each cell, or None if any of them holds none."""
    times = [time for cell in cells if (time := optional_time(cell, instance)) is not None]
    return times if len(times) == len(cells) else None


def _parse_breaks(text: str, instance: BaseInstance) -> Iterator[TakenBreak]:
    for part in text.split("; "):
        if match := BREAK.fullmatch(part):
            name, start, end = match.groups()
            with suppress(InputError):
                yield TakenBreak(
                    name, parse_time_cell(start, instance), parse_time_cell(end, instance)
                )


def visible_route(lines: list[SheetLine], route: str) -> list[LogEntry]:
    """Return the entries of a route that has no record.

    If the route was edited, its times no longer hold, and only its start is returned. If even its
    first line is gone or has no times, the list is empty.
    """
    # A line's `number` is the index that it had in its route when it was exported.
    if not lines or not lines[0].halt.entry or lines[0].number != 0:
        return []
    entries = [line.halt.entry for line in lines if line.halt.entry]
    if lines[0].is_depot:
        entries[0] = entries[0]._replace(action="start")
    else:
        entries.insert(0, LogEntry.open_end("start", entries[0].arrival))

    is_unedited = all(_is_unmoved(line, route, number) for number, line in enumerate(lines))
    goes_back_in_time = any(earlier.start > later.start for earlier, later in pairwise(entries))
    if not is_unedited or goes_back_in_time:
        return entries[:1]
    if lines[-1].is_end:
        entries[-1] = entries[-1]._replace(action="end")
    else:
        entries.append(LogEntry.open_end("end", entries[-1].departure))
    return [entries[0], *(_with_drive(previous, entry) for previous, entry in pairwise(entries))]


def _is_unmoved(line: SheetLine, route: str, number: int) -> bool:
    return (
        line.halt.entry is not None
        and line.exported_or_stated_route == route
        and line.number == number
    )


def _with_drive(previous: LogEntry, entry: LogEntry) -> LogEntry:
    """Return the entry with its origin, and the driving time since the previous departure."""
    break_time = sum(taken.end - taken.start for taken in entry.breaks)
    driving_time = max(entry.arrival - previous.departure - break_time, 0.0)
    return entry._replace(origin=previous.stop, drive=entry.drive._replace(duration=driving_time))
