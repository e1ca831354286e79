"""Read the columns of the stops that hold for all vehicles: limits, fleet size and capacity."""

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

    fleet_sizes = stops.read("vehicles", numbers.read_amount, 0.0)
    if fleet_size := _find_common_value(stops, "vehicles", fleet_sizes):
        draft.fields["vehicles"] = fleet_size

    if not stops.keys("demand", "pickup"):  # with nothing to carry, any capacity will do
        stops.add_note("no loads")
        draft.fields["capacity"] = 1
    reject_capacities_without_load(stops, loads)
    columns = read_amounts(stops, numbers, "capacity", loads).T.tolist()
    capacities = [
        _find_common_value(stops, f"capacity {load.name}", values)
        for load, values in zip(loads, columns, strict=True)
    ]
    if any(capacities):
        limits = [capacity or math.inf for capacity in capacities]
        draft.fields["capacity"] = limits if len(limits) > 1 else limits[0]


def _find_common_value(stops: RoleTable, key: str, values: list[Any]) -> Any:
    """Return the one value that any number of rows state, or None. Rows with 0 state nothing."""
    rows = [row for row, value in enumerate(values) if value]
    if not rows:
        return None
    first = rows[0]
    if differing := [row for row in rows if values[row] != values[first]]:
        complaint = (
            f"differs from line {stops.rows[first].line}, but holds for all vehicles; give one "
            f"value, list the vehicles in a table for --fleet, or set {stops.ignore_option(key)}"
        )
        stops.reject_cell(differing[0], key, complaint)
    return values[first]
