"""Read the route limits, the fleet size and the capacity from columns of the table of stops.

Each such column states one value, which applies to all vehicles. The draft is the instance that is
being read, and a `Load` is one load dimension, such as weight.
"""

import math
from typing import Any

from jaxvrp.formats.draft import Draft
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells.values import Numbers
from jaxvrp.formats.table.model.limits import read_limits
from jaxvrp.formats.table.model.loads import Load, read_amounts, reject_capacities_without_load
from jaxvrp.formats.table.model.role_table import RoleTable


def read_fleet_wide_values(
    stops: RoleTable, draft: Draft, loads: list[Load], numbers: Numbers, options: Options
) -> None:
    """Enter the limits, the fleet size and the capacities into the draft."""
    for role, values in read_limits(stops, draft, numbers, options).items():
        if limit := _find_common_value(stops, role, values):
            draft.for_all_vehicles[role] = limit

    fleet_sizes = stops.read("vehicles", numbers.read_amount, default=0.0)
    if fleet_size := _find_common_value(stops, "vehicles", fleet_sizes):
        draft.fields["vehicles"] = fleet_size

    has_load_columns = bool(stops.keys("demand", "pickup"))
    if not has_load_columns:  # with nothing to carry, any capacity will do
        stops.add_note("no loads")
        draft.fields["capacity"] = 1
    reject_capacities_without_load(stops, loads)
    amounts_by_load = read_amounts(stops, numbers, "capacity", loads).T.tolist()
    capacities = [
        _find_common_value(stops, f"capacity {load.name}", values)
        for load, values in zip(loads, amounts_by_load, strict=True)
    ]
    if any(capacities):
        by_load = [capacity or math.inf for capacity in capacities]  # an unstated one is unlimited
        draft.fields["capacity"] = by_load if len(by_load) > 1 else by_load[0]


def _find_common_value(stops: RoleTable, column_key: str, values: list[Any]) -> Any:
    """Return the value that a column's rows state, and record an error if they disagree.

    A row with 0 or None states nothing. If no row states a value, return None.
    """
    rows = [row for row, value in enumerate(values) if value]
    if not rows:
        return None
    first_row = rows[0]
    if differing_rows := [row for row in rows if values[row] != values[first_row]]:
        complaint = (
            f"differs from {stops.rows[first_row].label}, but holds for all vehicles; give one "
            "value, list the vehicles in a table for --fleet, or set "
            f"{stops.ignore_option(column_key)}"
        )
        stops.reject_cell(differing_rows[0], column_key, complaint)
    return values[first_row]
