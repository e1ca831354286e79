"""A time that a user types, on the clock of an instance."""

import numbers
from typing import Any

from jaxvrp.errors import InputError
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells.times import Times
from jaxvrp.formats.table.cells.values import Numbers
from jaxvrp.problem.model.hours import opening
from jaxvrp.problem.model.stops import Stops


def time_in(cell: Any, stops: Stops) -> float:
    """Errors complete a sentence about the cell. A time of day is the first from the opening's."""
    clock, first = stops.legend.clock, opening(stops)
    if isinstance(cell, numbers.Real) and not isinstance(cell, bool):
        return float(cell)
    moment = Times([], Numbers([cell], None, None), Options()).moment(cell)
    if (time := moment.on(clock, first)) is None:
        raise InputError(f"is not like the day's times; write it as {clock.show(first)} is")
    return time
