"""Read a table's limits on a route, and its prices per unit of time.

A role, such as "max_day" (the longest route duration), is what a column means.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from jaxvrp.formats.draft import Draft
from jaxvrp.formats.fields import LIMIT_ROLES
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells.times import TimeReader
from jaxvrp.formats.table.cells.values import (
    Numbers,
    find_unit_in_cells,
    require_amount,
    require_whole_number,
)
from jaxvrp.formats.table.model.role_table import RoleTable
from jaxvrp.formats.table.vocabulary import WORDS, normalise_text
from jaxvrp.formats.units import Unit

NO_LIMIT_WORDS = WORDS["unlimited"] | {"", "none"}


def read_limits(
    table: RoleTable, draft: Draft, numbers: Numbers, options: Options
) -> dict[str, list[Any]]:
    """Return, by role, the limit in each row of the table. None is no limit.

    Durations are in the instance's unit. Distances stay in the column's unit, which is recorded in
    the draft, because the instance's unit may not be known until its matrices are read.
    """
    times = TimeReader(cells=[], numbers=numbers, options=options)
    distance_unit = table.unit("max_distance", "distance") or find_unit_in_cells(
        table.cells("max_distance"), "distance"
    )
    if distance_unit:
        draft.distance_units["max_distance"] = distance_unit

    def read_limit(role: str, cell: Any) -> float:
        if role == "max_stops":
            return require_whole_number(numbers.read(cell), minimum=1)
        if role == "max_distance":
            return numbers.read_amount(cell, column_unit=distance_unit, target_unit=distance_unit)
        column_unit = table.unit(role, "time") or options.instance_time_unit
        return require_amount(times.duration(cell, options.instance_time_unit, column_unit))

    roles = table.keys(*LIMIT_ROLES, "max_overtime")
    return {
        role: table.read(role, make_optional(partial(read_limit, role)), default=None)
        for role in roles
    }


def read_time_prices(
    table: RoleTable, role: str, numbers: Numbers, options: Options, default_unit: Unit
) -> list[float]:
    """Return each row's price per unit of the instance's time.

    The cells are prices per `default_unit`, unless their column states another unit.
    """
    column_unit = table.unit(role, "time") or default_unit
    factor = options.instance_time_unit.in_base_units / column_unit.in_base_units
    return [factor * price for price in table.read(role, numbers.read_money, default=0.0)]


def make_optional(read_cell: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Return a reader of cells that gives None for an empty cell, or for a word such as "any"."""
    return lambda cell: None if normalise_text(cell) in NO_LIMIT_WORDS else read_cell(cell)
