"""A table's time windows. A slot and opening hours both hold; a second window adds to the first."""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells.times import DAY, Times
from jaxvrp.formats.table.model.columns import Columns
from jaxvrp.formats.table.model.time_columns import Stated, one_clock, stated_windows
from jaxvrp.problem.model import spans
from jaxvrp.problem.model.clock import Clock
from jaxvrp.problem.model.spans import ALWAYS, Span

HOUR = 3600
LATEST_CLOSING = 6 * HOUR  # of a place that opened in the morning before


def read_windows(
    table: Columns, times: Times, options: Options, depots: list[int]
) -> tuple[list[list[Span]], Clock]:
    """Each row's windows in the instance's unit, with -inf and inf for an open end."""
    stated = stated_windows(table, times)
    clock, by_row = one_clock(table, stated, options), defaultdict(list)
    for window in stated:
        by_row[window.row].append(window)
    windows, hours = [ALWAYS] * len(table.rows), ALWAYS[0]
    for index in [index for index in depots if index in by_row]:
        windows[index] = _of_row(table, by_row.pop(index), clock, hours, is_depot=True)
    if depots:
        hours = min(windows[at][0][0] for at in depots), max(windows[at][-1][1] for at in depots)
    for index, own in by_row.items():
        windows[index] = _of_row(table, own, clock, hours, is_depot=False)
    return windows, clock


def window_fields(windows: list[list[Span]], depots: int, clock: Clock) -> dict[str, Any]:
    """As keywords of `Instance`. An open beginning becomes the opening of the day."""
    ready, due = np.array([(row[0][0], row[-1][1]) for row in windows]).T
    opening = ready[:depots].min()
    opening = opening if opening > -math.inf else _start_of_day(windows, clock)
    ready = np.where(ready > -math.inf, ready, np.minimum(opening, due))
    fields: dict[str, Any] = {"ready": ready, "due": due}
    if any(len(row) > 1 for row in windows):
        firsts = zip(ready.tolist(), windows, strict=True)
        fields["windows"] = [
            [(min(first, own[0][1]), own[0][1]), *own[1:]] for first, own in firsts
        ]
    return fields


def _start_of_day(windows: list[list[Span]], clock: Clock) -> float:
    """When a depot with no ready time opens: at 0, or at midnight before the first timestamp."""
    earliest = min((x for row in windows for x in row[0] if math.isfinite(x)), default=0.0)
    if clock.kind != "timestamp":
        return min(earliest, 0.0)
    offset = clock.utc_offset or 0
    return ((earliest * clock.unit + offset) // DAY * DAY - offset) / clock.unit


def _of_row(
    table: Columns, stated: list[Stated], clock: Clock, hours: Span, is_depot: bool
) -> list[Span]:
    by_kind: dict[str, list[Span]] = defaultdict(list)
    for window in stated:
        begin, end = _span(table, window, clock)
        if clock.kind == "time":
            begin, end = _past_midnight(window, (begin, end), hours, DAY / clock.unit, is_depot)
        if end < begin:
            _refuse_reversed(table, window, clock, (begin, end))
            return ALWAYS
        by_kind[window.roles[0].split()[0]].append((begin, end))
    found = ALWAYS
    for kind, own in by_kind.items():
        closed = kind.startswith("closed")
        found = spans.common(found, spans.outside(own) if closed else spans.joined(own))
    role = stated[-1].roles[bool(stated[-1].ends[1])]
    if not found:
        table.fault(stated[0].row, role, _no_common_time(table, stated[0].row, role))
    elif (
        len(found := [span for span in found if spans.common([span], [hours])] or found[:1]) > 1
        and is_depot
    ):
        table.fault(
            stated[0].row,
            role,
            "gives a depot a second window; keep one and give the vehicles shifts, or set "
            f"{table.ignoring(role)}",
        )
    return found or ALWAYS


def _no_common_time(table: Columns, row: int, role: str) -> str:
    """Return the complaint about a row's windows. Some of them may come from its place."""
    origin = table.series[role].origins[row]
    if origin and origin.row is not table.rows[row]:
        return f"leaves no time that the order on line {table.rows[row].line} allows too"
    return "leaves no time that the row's other times allow too"


def _span(table: Columns, window: Stated, clock: Clock) -> Span:
    def value(end: int) -> float:
        if (moment := window.ends[end]) is None:
            return ALWAYS[0][end]
        stated = table.unit(window.roles[end], "time")
        seconds = (stated.size if stated else clock.unit) if clock.kind == "number" else 1
        return moment.value / (clock.unit / seconds)

    return value(0), value(1)


def _past_midnight(window: Stated, span: Span, hours: Span, day: float, is_depot: bool) -> Span:
    """A window of clock times, on the day on which the depot is open for it."""
    (begin, end), (opens, closes) = span, hours
    if end < begin:
        # 9:00 to 5:00 may mean the afternoon, and 15:00 to 14:00 is more likely a slip.
        own_hours = is_depot or window.roles[0] in ("opens", "hours")
        small_hours = end <= LATEST_CLOSING * day / DAY and (
            begin >= day / 2 or (own_hours and end <= day / 8)
        )
        if end == 0 or small_hours or end + day - begin <= day / 2 or day < closes < math.inf:
            end += day
            if min(end - day, closes) - max(opens, 0) > min(end, closes) - max(begin, opens):
                return 0, end - day  # the depot's day has more of this morning than of tonight
    elif day < closes < math.inf or opens >= 0.75 * day:  # a night shift
        open_ended = end == math.inf and begin < opens and begin + day <= closes < math.inf
        return (begin + day, end + day) if end < opens or open_ended else span
    return begin, end


def _refuse_reversed(table: Columns, window: Stated, clock: Clock, span: Span) -> None:
    advice = {
        "time": "write 17:00 for the afternoon, or 26:00 for two at night",
        "number": "a window cannot close before it opens",
    }
    table.fault(
        window.row,
        window.roles[1],
        f"makes the stop ready at {clock.show(span[0])} but due at {clock.show(span[1])}; "
        f"{advice.get(clock.kind, advice['number'])}",
    )
