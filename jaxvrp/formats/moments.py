"""Convert a time that a user has typed to the clock of an instance."""

import numbers
from typing import Any

from jaxvrp.errors import InputError
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells.times import TimeReader
from jaxvrp.formats.table.cells.values import Numbers
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.problem.model.hours import depot_opening


def parse_time_cell(cell: Any, instance: BaseInstance) -> float:
    """Return the time in a cell as a number on the instance's clock.

    If that clock has dates, a time without a date is on the day that the first depot opens. An
    error's message begins with a verb ("is not like..."), so the caller must put the cell in front.
    """
    clock = instance.legend.clock
    opening_time = depot_opening(instance)
    if isinstance(cell, numbers.Real) and not isinstance(cell, bool):
        return float(cell)
    number_reader = Numbers([cell], decimal=None, delimiter=None)
    moment = TimeReader([], number_reader, Options()).moment(cell)
    time = moment.on(clock, opening_time)
    if time is None:
        raise InputError(f"is not like the day's times; write it like {clock.show(opening_time)}")
    return time
