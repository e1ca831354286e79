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

    A number is taken as it is. If the clock has dates, a time without a date is on the day that the
    first depot opens.

    Raises:
        InputError: The cell holds no time that fits the clock. The message lacks its subject ("is
            not like..."), so the caller must put the cell's name in front.
    """
    clock = instance.legend.clock
    opening_time = depot_opening(instance)
    if isinstance(cell, numbers.Real) and not isinstance(cell, bool):
        return float(cell)
    number_reader = Numbers([cell], decimal=None, delimiter=None)
    # There are no other cells from which to infer how dates and times are written.
    time_reader = TimeReader(cells=[], numbers=number_reader, options=Options())
    time = time_reader.moment(cell).on(clock, opening_time)
    if time is None:  # such as a time of day on a clock of bare numbers
        raise InputError(f"is not like the other times; write it like {clock.show(opening_time)}")
    return time
