"""Read the vehicles' shifts, and put them and other times on the clock of the stops.

The clock says whether times are plain numbers, times of day or timestamps, and gives their unit.
A moment is a point in time as one cell states it. The draft is the instance that is being read.
"""

import dataclasses
import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from jaxvrp.errors import InputError
from jaxvrp.formats.draft import Draft
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells.ranges import share_suffix, split_ranges
from jaxvrp.formats.table.cells.times import DAY, HOUR, Moment, TimeReader
from jaxvrp.formats.table.cells.values import Numbers
from jaxvrp.formats.table.model.limits import make_optional
from jaxvrp.formats.table.model.role_table import RoleTable
from jaxvrp.formats.table.model.time_columns import list_range_ends
from jaxvrp.formats.units import Unit
from jaxvrp.problem.model.clock import Clock

# A shift that ends before it starts runs past midnight, unless it would then be longer than this.
# For example, 9:00 to 5:00 is more likely a mistake for 17:00 than a shift of 20 hours.
LONGEST_NIGHT_SHIFT = 14 * HOUR


def read_shifts(
    fleet: RoleTable, draft: Draft, numbers: Numbers, options: Options
) -> dict[str, list[Any]]:
    """Return each row's `ready` and `due`, from a column each or from a column of ranges."""
    range_bounds = list_range_ends(fleet.cells("shift"))
    time_reader = TimeReader(
        [*fleet.cells("ready"), *fleet.cells("due"), *range_bounds], numbers, options
    )
    if _has_no_clock(draft):
        possible_starts = [*fleet.cells("ready"), *range_bounds]
        _start_clock_at_earliest_timestamp(possible_starts, time_reader, draft, options)

    def make_reader(role: str) -> Callable[[Any], float | None]:
        unit = fleet.unit(role, "time")
        return make_optional(
            lambda cell: put_on_clock(time_reader.moment(cell), draft, options, unit)
        )

    def read_range(cell: Any) -> list[float | None]:
        ranges = split_ranges(cell)
        if len(ranges) != 1:
            raise InputError(
                "is not one shift; write it as 08:00-16:00. For a shift's length, "
                "use the heading 'max day'"
            )
        start_and_end = share_suffix(*ranges[0])  # in "1-3pm", the suffix applies to both
        return list(map(make_reader("shift"), start_and_end))

    ready = fleet.read("ready", make_reader("ready"), default=None)
    due = fleet.read("due", make_reader("due"), default=None)
    shifts = fleet.read("shift", make_optional(read_range), default=None)
    clock = draft.legend.clock  # reading the cells may have changed it
    for row, shift in enumerate(shifts):
        shift_start, shift_end = shift or (None, None)
        if ready[row] is None:
            ready[row] = shift_start
        if due[row] is None:
            due[row] = shift_end
        if _is_night_shift(ready[row], due[row], clock):
            due[row] += DAY / clock.unit
    return {"ready": ready, "due": due}


def put_on_clock(moment: Moment, draft: Draft, options: Options, unit: Unit | None) -> float:
    """Return a moment on the stops' clock. If the stops have no times, the moment sets the clock.

    `unit` is the one that the moment's column states for plain numbers.
    """
    if unit and moment.kind == "number":
        moment = moment._replace(
            value=moment.value * unit.in_base_units / options.instance_time_unit.in_base_units
        )
    if moment.kind != "number" and _has_no_clock(draft):
        _start_clock(moment, draft, options)
    clock = draft.legend.clock
    opening = draft.fields.get("ready", [0])[0]  # the first depot's ready time
    time = moment.on(clock, opening)
    if time is None:
        raise InputError(f"is not like the stops' times; write it as {clock.show(opening)} is")
    return time


def _is_night_shift(ready: float | None, due: float | None, clock: Clock) -> bool:
    if clock.kind == "number" or ready is None or due is None:
        return False
    seconds_if_overnight = DAY - (ready - due) * clock.unit
    return 0 < seconds_if_overnight <= LONGEST_NIGHT_SHIFT


def _has_no_clock(draft: Draft) -> bool:
    """Return whether no time has been read yet, so that any kind of clock would suit the stops."""
    if draft.legend.clock.kind != "number" or any(draft.fields.get("ready", [])):
        return False
    return not any(map(math.isfinite, draft.fields.get("due", [])))


def _start_clock_at_earliest_timestamp(
    cells: list[Any], time_reader: TimeReader, draft: Draft, options: Options
) -> None:
    """Start the clock at the midnight before the earliest timestamp, which may be on any row."""
    moments = []
    for cell in cells:
        with suppress(InputError):  # the cell is reported when its row is read
            moments.append(time_reader.moment(cell))
    if timestamps := [moment for moment in moments if moment.kind == "timestamp"]:
        _start_clock(min(timestamps, key=lambda moment: moment.value), draft, options)


def _start_clock(moment: Moment, draft: Draft, options: Options) -> None:
    """Give the draft a clock of this moment's kind.

    For a timestamp, all stops also become ready at the midnight before it.
    """
    clock = Clock(moment.kind, options.instance_time_unit.in_base_units, moment.utc_offset)
    draft.legend = dataclasses.replace(draft.legend, clock=clock)
    if moment.kind == "timestamp":
        midnight = Moment("time", 0).on(clock, moment.value / clock.unit)
        draft.fields["ready"] = [midnight] * len(draft.fields["ids"])
