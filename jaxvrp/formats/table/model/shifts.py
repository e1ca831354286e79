"""The vehicles' shifts, on the clock of the stops."""

import dataclasses
import math
from typing import Any

from jaxvrp.errors import InputError
from jaxvrp.formats.draft import Draft
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells.ranges import split_ranges, with_shared_suffix
from jaxvrp.formats.table.cells.times import DAY, Moment, Times
from jaxvrp.formats.table.cells.values import Numbers
from jaxvrp.formats.table.model.columns import Columns
from jaxvrp.formats.table.model.limits import or_none

LONGEST_NIGHT = 14 * 3600  # of a shift that ends before it begins; 9:00 to 5:00 is rather a slip


def read_shifts(
    table: Columns, draft: Draft, numbers: Numbers, options: Options
) -> dict[str, list[Any]]:
    """By row, `ready` and `due`: from a column each, or from one of ranges."""
    ends = [end for cell in table.raw("shift") for pair in split_ranges(cell) for end in pair]
    times = Times([*table.raw("ready"), *table.raw("due"), *ends], numbers, options)
    time = or_none(lambda cell: on_the_clock(times.moment(cell), draft, options))

    def both(cell: Any) -> list[float | None]:
        if len(ranges := split_ranges(cell)) != 1:
            raise InputError("is not one shift; write it as 08:00-16:00, or head a length max day")
        return list(map(time, with_shared_suffix(*ranges[0])))

    found = {role: table.read(role, time, None) for role in ("ready", "due")}
    for row, shift in enumerate(table.read("shift", or_none(both), None)):
        for own, end in zip(found.values(), shift or [], strict=False):
            own[row] = end if own[row] is None else own[row]
        ready, due, clock = found["ready"][row], found["due"][row], draft.legend.clock
        timed = clock.kind != "number" and None not in (ready, due)
        if timed and 0 < DAY - (ready - due) * clock.unit <= LONGEST_NIGHT:
            found["due"][row] += DAY / clock.unit
    return found


def on_the_clock(moment: Moment, draft: Draft, options: Options) -> float:
    """Where the stops have no times, the shifts set the clock."""
    clock, ready = draft.legend.clock, draft.fields.get("ready", [0])
    timeless = not any(ready) and not any(map(math.isfinite, draft.fields.get("due", [])))
    if (clock.kind, moment.kind) == ("number", "time") and timeless:
        clock = dataclasses.replace(clock, kind="time", unit=options.time.size)
        draft.legend = dataclasses.replace(draft.legend, clock=clock)
    if moment.kind == clock.kind:
        return moment.value / (1 if clock.kind == "number" else clock.unit)
    if (clock.kind, moment.kind) == ("timestamp", "time"):
        offset = clock.utc_offset or 0
        midnight = (ready[0] * clock.unit + offset) // DAY * DAY - offset
        return (midnight + moment.value) / clock.unit
    raise InputError(f"is not like the stops' times; write it as {clock.show(ready[0])} is")
