"""Combine the times that each row states into its time windows.

A role is what a column means, such as "due" or "closes". A column's key is its role, with a number
for a further window, as in "due 2". A span is a pair of start and end. The clock's `kind` says
whether times are plain numbers ("number"), times of day ("time") or timestamps.

Times of different roles all hold, such as a delivery slot and opening hours. A second window of the
same role is an alternative to the first.
"""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells.times import DAY, HOUR, Moment, TimeReader
from jaxvrp.formats.table.model.role_table import RoleTable, role_of_key
from jaxvrp.formats.table.model.time_columns import StatedWindow, choose_clock, read_stated_windows
from jaxvrp.problem.model import spans
from jaxvrp.problem.model.clock import Clock
from jaxvrp.problem.model.spans import ALWAYS, Span

ALL_HOURS = ALWAYS[0]  # the span that is open at both ends
# A window that opens after noon may run until this time the next day, in seconds after midnight.
END_OF_NIGHT = 6 * HOUR
# Times of day, as fractions of a day.
NOON = 12 / 24
LATEST_CLOSING = 3 / 24  # opening hours that begin in the morning may run until this time at night
NIGHT_SHIFT_START = 18 / 24  # a depot that opens this late works through the night


def read_windows(
    table: RoleTable, times: TimeReader, options: Options, depot_count: int
) -> tuple[list[list[Span]], Clock]:
    """Return each row's windows, and their clock. The depots are the first rows.

    The windows are in the instance's unit of time, with -inf and inf for open ends.
    """
    stated_windows = read_stated_windows(table, times)
    clock = choose_clock(table, stated_windows, options)
    stated_by_row = defaultdict(list)
    for window in stated_windows:
        stated_by_row[window.row].append(window)

    # The depots go first, since their hours decide which day a customer's clock times are on.
    windows = [ALWAYS] * len(table)
    for row in range(depot_count):
        if row in stated_by_row:
            row_windows = stated_by_row.pop(row)
            windows[row] = _combine(table, row_windows, clock, depot_hours=ALL_HOURS, is_depot=True)
    openings, closings = zip(*map(_find_ready_and_due, windows[:depot_count]), strict=True)
    depot_hours = min(openings), max(closings)
    for row, row_windows in stated_by_row.items():
        windows[row] = _combine(table, row_windows, clock, depot_hours, is_depot=False)
    return windows, clock


def make_window_fields(windows: list[list[Span]], depot_count: int, clock: Clock) -> dict[str, Any]:
    """Return the windows as keywords of `Instance`. An open start becomes the depots' opening."""
    ready, due = np.array([_find_ready_and_due(row_windows) for row_windows in windows]).T
    opening = ready[:depot_count].min()
    if opening == -math.inf:
        opening = _find_start_of_day(windows, clock)
    # A window that closes before the depots open must still not start after its own end.
    ready = np.where(ready > -math.inf, ready, np.minimum(opening, due))
    fields: dict[str, Any] = {"ready": ready, "due": due}
    if any(len(row_windows) > 1 for row_windows in windows):
        fields["windows"] = []
        for start, (first_window, *later_windows) in zip(ready.tolist(), windows, strict=True):
            _, first_end = first_window
            fields["windows"].append([(min(start, first_end), first_end), *later_windows])
    return fields


def _find_ready_and_due(row_windows: list[Span]) -> Span:
    """Return the start of a row's first window and the end of its last."""
    return spans.first_opening(row_windows), spans.last_closing(row_windows)


def _find_start_of_day(windows: list[list[Span]], clock: Clock) -> float:
    """Return when a depot with no ready time opens.

    With timestamps, that is the midnight before the earliest one. Otherwise it is 0, or the
    earliest time if that is negative.
    """
    first_windows = [row_windows[0] for row_windows in windows]
    times = (time for window in first_windows for time in window if math.isfinite(time))
    earliest = min(times, default=0.0)
    if clock.kind != "timestamp":
        return min(earliest, 0.0)
    offset = clock.utc_offset or 0
    local_seconds = earliest * clock.unit + offset
    local_midnight = local_seconds // DAY * DAY
    return (local_midnight - offset) / clock.unit


def _combine(
    table: RoleTable, stated: list[StatedWindow], clock: Clock, depot_hours: Span, is_depot: bool
) -> list[Span]:
    """Return the windows that all of one row's times allow.

    If the times are in error, the error is recorded and the row is taken as always open.
    """
    spans_by_role: dict[str, list[Span]] = defaultdict(list)
    for window in stated:
        start_key, _ = window.keys
        span = _convert_to_span(table, window, clock)
        if clock.kind == "time":
            is_opening_hours = is_depot or role_of_key(start_key) in ("opens", "hours")
            span = _resolve_midnight(span, depot_hours, DAY / clock.unit, is_opening_hours)
        start, end = span
        if end < start:
            _reject_reversed_window(table, window, clock, span)
            return ALWAYS
        spans_by_role[role_of_key(start_key)].append(span)

    windows = ALWAYS
    for role, role_spans in spans_by_role.items():
        states_closures = role.startswith("closed")
        allowed = spans.complement(role_spans) if states_closures else spans.union(role_spans)
        windows = spans.intersection(windows, allowed)

    # An error is blamed on the last cell that states a time.
    last = stated[-1]
    start_key, end_key = last.keys
    _, stated_end = last.ends
    blamed_key = end_key if stated_end else start_key
    if not windows:
        complaint = _explain_no_common_time(table, last.row, blamed_key)
        table.reject_cell(last.row, blamed_key, complaint)
        return ALWAYS
    reachable = [window for window in windows if spans.intersection([window], [depot_hours])]
    if is_depot and len(reachable) > 1:
        complaint = (
            "gives a depot a second window; keep one and give the vehicles shifts, or set "
            f"{table.ignore_option(blamed_key)}"
        )
        table.reject_cell(last.row, blamed_key, complaint)
    # If no window overlaps the depots' hours, one is still kept, since a row must have a window.
    return reachable or windows[:1]


def _convert_to_span(table: RoleTable, window: StatedWindow, clock: Clock) -> Span:
    """Return a stated window in the instance's unit of time, with -inf and inf for open ends."""

    def convert(moment: Moment, key: str) -> float:
        seconds_per_value: float = 1  # times of day and timestamps are read as seconds
        if clock.kind == "number":
            column_unit = table.unit(key, "time")
            seconds_per_value = column_unit.in_base_units if column_unit else clock.unit
        return moment.value / (clock.unit / seconds_per_value)

    start, end = window.ends
    start_key, end_key = window.keys
    return (
        -math.inf if start is None else convert(start, start_key),
        math.inf if end is None else convert(end, end_key),
    )


def _resolve_midnight(span: Span, depot_hours: Span, day: float, is_opening_hours: bool) -> Span:
    """Return a window of times of day, moved to the date on which the depots are open for it.

    `day` is 24 hours in the instance's unit. A time on the next date is larger by that much.
    """
    start, end = span
    opening, closing = depot_hours
    closes_after_midnight = day < closing < math.inf
    if end < start:
        if not (closes_after_midnight or _plausibly_spans_midnight(span, day, is_opening_hours)):
            return span  # still reversed, so the caller rejects it
        # 22:00 to 2:00 is open both this morning and tonight. Keep the part that overlaps the
        # depot's hours more.
        end += day
        overlap_this_morning = min(end - day, closing) - max(opening, 0)
        overlap_tonight = min(end, closing) - max(start, opening)
        return (0, end - day) if overlap_this_morning > overlap_tonight else (start, end)

    # In a night shift, a window before the depot's opening is meant for the next morning.
    is_night_shift = closes_after_midnight or opening >= NIGHT_SHIFT_START * day
    starts_next_morning = end == math.inf and start < opening and start + day <= closing < math.inf
    if is_night_shift and (end < opening or starts_next_morning):
        return start + day, end + day
    return span


def _plausibly_spans_midnight(span: Span, day: float, is_opening_hours: bool) -> bool:
    """Return whether a window that ends before it starts runs into the next day.

    22:00 to 2:00 does. But 9:00 to 5:00 may mean the afternoon, and 15:00 to 14:00 is more likely a
    slip. Opening hours may run from the morning until 3:00.
    """
    start, end = span
    overnight_length = end + day - start
    ends_at_midnight = end == 0
    if ends_at_midnight or overnight_length <= day / 2:
        return True
    ends_at_night = end <= END_OF_NIGHT * day / DAY
    starts_after_noon = start >= NOON * day
    is_late_closing = is_opening_hours and end <= LATEST_CLOSING * day
    return ends_at_night and (starts_after_noon or is_late_closing)


def _explain_no_common_time(table: RoleTable, row: int, key: str) -> str:
    """Return the complaint about a row's windows. Some may come from the table of places."""
    origin = table.series[key].origins[row]
    is_from_another_table = origin is not None and origin.row is not table.rows[row]
    if is_from_another_table:
        return f"leaves no time that the order on {table.rows[row].label} allows too"
    return "leaves no time that the row's other times allow too"


def _reject_reversed_window(
    table: RoleTable, window: StatedWindow, clock: Clock, span: Span
) -> None:
    if clock.kind == "time":
        advice = "write 17:00 for the afternoon, or 26:00 for two at night"
    else:
        advice = "a window cannot close before it opens"
    ready, due = map(clock.show, span)
    complaint = f"makes the stop ready at {ready} but due at {due}; {advice}"
    _, end_key = window.keys
    table.reject_cell(window.row, end_key, complaint)
