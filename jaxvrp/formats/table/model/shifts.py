"""The vehicles' shifts, on the clock of the stops."""

import dataclasses
import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from jaxvrp.errors import InputError
from jaxvrp.formats.draft import Draft
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells.ranges import split_ranges, with_shared_suffix
from jaxvrp.formats.table.cells.times import DAY, Moment, Times
from jaxvrp.formats.table.cells.values import Numbers
from jaxvrp.formats.table.model.columns import Columns
from jaxvrp.formats.table.model.limits import or_none
from jaxvrp.formats.units import Unit
from jaxvrp.problem.model.clock import Clock

LONGEST_NIGHT = 14 * 3600  # of a shift that ends before it begins; 9:00 to 5:00 is rather a slip


def read_shifts(
    table: Columns, draft: Draft, numbers: Numbers, options: Options
) -> dict[str, list[Any]]:
    """By row, `ready` and `due`: from a column each, or from one of ranges."""
    ends = [end for cell in table.raw("shift") for pair in split_ranges(cell) for end in pair]
    times = Times([*table.raw("ready"), *table.raw("due"), *ends], numbers, options)
    if draft.legend.clock.kind == "number" and _has_no_times(draft):
        _start_clock_at_first_timestamp([*table.raw("ready"), *ends], times, draft, options)

    def reader_of(role: str) -> Callable[[Any], float | None]:
        unit = table.unit(role, "time")
        return or_none(lambda cell: on_the_clock(times.moment(cell), draft, options, unit))

    def both(cell: Any) -> list[float | None]:
        if len(ranges := split_ranges(cell)) != 1:
            raise InputError("is not one shift; write it as 08:00-16:00, or head a length max day")
        return list(map(reader_of("shift"), with_shared_suffix(*ranges[0])))

    found = {role: table.read(role, reader_of(role), None) for role in ("ready", "due")}
    for row, shift in enumerate(table.read("shift", or_none(both), None)):
        for own, end in zip(found.values(), shift or [], strict=False):
            own[row] = end if own[row] is None else own[row]
        ready, due, clock = found["ready"][row], found["due"][row], draft.legend.clock
        timed = clock.kind != "number" and None not in (ready, due)
        if timed and 0 < DAY - (ready - due) * clock.unit <= LONGEST_NIGHT:
            found["due"][row] += DAY / clock.unit
    return found


def on_the_clock(moment: Moment, draft: Draft, options: Options, unit: Unit | None) -> float:
    """Return a moment on the stops' clock. If they have no times, the first moment sets it.

    `unit` is the one that the moment's column states for plain numbers.
    """
    if unit and moment.kind == "number":
        moment = moment._replace(value=moment.value * unit.size / options.time.size)
    if draft.legend.clock.kind == "number" != moment.kind and _has_no_times(draft):
        _start_clock(moment, draft, options)
    clock, opening = draft.legend.clock, draft.fields.get("ready", [0])[0]
    if (time := moment.on(clock, opening)) is None:
        raise InputError(f"is not like the stops' times; write it as {clock.show(opening)} is")
    return time


def _has_no_times(draft: Draft) -> bool:
    is_due = map(math.isfinite, draft.fields.get("due", []))
    return not any(draft.fields.get("ready", [])) and not any(is_due)


def _start_clock_at_first_timestamp(
    cells: list[Any], times: Times, draft: Draft, options: Options
) -> None:
    """The day must open before the earliest shift, which need not be on the first row."""
    moments = []
    for cell in cells:
        with suppress(InputError):  # the cell is reported when its row is read
            moments.append(times.moment(cell))
    if timestamps := [moment for moment in moments if moment.kind == "timestamp"]:
        _start_clock(min(timestamps, key=lambda moment: moment.value), draft, options)


def _start_clock(moment: Moment, draft: Draft, options: Options) -> None:
    """Give the draft the clock of this moment, with a day that opens at midnight before it."""
    clock = Clock(moment.kind, options.time.size, moment.utc_offset)
    draft.legend = dataclasses.replace(draft.legend, clock=clock)
    if moment.kind == "timestamp":
        midnight = Moment("time", 0).on(clock, moment.value / clock.unit)
        draft.fields["ready"] = [midnight] * len(draft.fields["ids"])
