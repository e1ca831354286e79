"""A table's limits on a route: the working day, driving, distance and stops."""

from collections.abc import Callable
from functools import partial
from typing import Any

from jaxvrp.errors import InputError
from jaxvrp.formats.draft import Draft
from jaxvrp.formats.options import Options
from jaxvrp.formats.table import loads
from jaxvrp.formats.table.cells import Numbers, with_unit
from jaxvrp.formats.table.fleet_sheet import FLEET_WORDS, LIMITS
from jaxvrp.formats.table.sheet import Sheet
from jaxvrp.formats.table.times import Times
from jaxvrp.formats.table.vocabulary import Heading, bare, words_of
from jaxvrp.formats.units import Measure, Unit, unit_of
from jaxvrp.problem.model import vehicle


def read_limits(
    sheet: Sheet, draft: Draft, numbers: Numbers, options: Options
) -> dict[str, list[Any]]:
    """By row, for each limit that has a column. None is no limit."""
    times, roles = Times([], numbers, options), [role for role in LIMITS if role in sheet.columns]
    units = {
        role: unit_in(
            sheet.headings[sheet.columns[role]], "distance" if role == "max_distance" else "time"
        )
        for role in roles
    }
    in_cells = (
        own[1] for cell in sheet.raw("max_distance") if (own := with_unit(cell, "distance"))
    )
    if length := units.get("max_distance") or next(in_cells, None):
        draft.distance_units["max_distance"] = length

    def limit(role: str, cell: Any) -> float:
        if vehicle.LIMITS[role].is_count:
            return whole(numbers.read(cell), 1)
        if role == "max_distance":
            return loads.in_unit(cell, numbers, length, length)
        return loads.amount(times.duration(cell, options.time, units[role] or options.time))

    return {role: sheet.read(role, or_none(partial(limit, role)), None) for role in roles}


def or_none(read: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """For a cell that may be empty, or say that there is no limit."""
    nothing = FLEET_WORDS["unlimited"] | {"", "none"}
    return lambda cell: None if bare(cell) in nothing else read(cell)


def whole(value: float, least: int) -> int:
    if not (least <= value < 1e9 and value.is_integer()):
        raise InputError(f"is not a whole number of {least} or more; give one")
    return int(value)


def unit_in(heading: Heading, measure: Measure) -> Unit | None:
    """Also in "cost per mile" and "max hours"."""
    units = (unit_of(word, measure) for word in [heading.unit, *reversed(words_of(heading.text))])
    return next(filter(None, units), None)
