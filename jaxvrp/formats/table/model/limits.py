"""A table's limits on a route, and its prices of time."""

from collections.abc import Callable
from functools import partial
from typing import Any

from jaxvrp.formats.draft import Draft
from jaxvrp.formats.fields import LIMITS
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells.times import Times
from jaxvrp.formats.table.cells.values import Numbers, amount, whole, with_unit
from jaxvrp.formats.table.model.columns import Columns
from jaxvrp.formats.table.vocabulary import WORDS, bare
from jaxvrp.formats.units import Unit
from jaxvrp.problem.model import vehicle


def read_limits(
    table: Columns, draft: Draft, numbers: Numbers, options: Options
) -> dict[str, list[Any]]:
    """By row, for each limit that has a column. None is no limit."""
    times = Times([], numbers, options)
    in_cells = (
        own[1] for cell in table.raw("max_distance") if (own := with_unit(cell, "distance"))
    )
    if length := table.unit("max_distance", "distance") or next(in_cells, None):
        draft.distance_units["max_distance"] = length

    def limit(role: str, cell: Any) -> float:
        if role in vehicle.LIMITS and vehicle.LIMITS[role].is_count:
            return whole(numbers.read(cell), 1)
        if role == "max_distance":
            return numbers.in_unit(cell, length, length)
        return amount(times.duration(cell, options.time, table.unit(role, "time") or options.time))

    roles = table.keys(*LIMITS, "max_overtime")
    return {role: table.read(role, or_none(partial(limit, role)), None) for role in roles}


def per_time(
    table: Columns, role: str, numbers: Numbers, options: Options, usual: Unit
) -> list[float]:
    """Prices for the instance's unit of time."""
    factor = options.time.size / (table.unit(role, "time") or usual).size
    return [factor * each for each in table.read(role, numbers.money, 0.0)]


def or_none(read: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """For a cell that may be empty, or say that there is no limit."""
    nothing = WORDS["unlimited"] | {"", "none"}
    return lambda cell: None if bare(cell) in nothing else read(cell)
