"""Add depots to the table of stops: those of another table, or those given only as positions.

A `RoleTable` keeps each column as a `Series`, under a key. The key is usually the column's role:
what it means, such as "demand". The role "position" has both coordinates in one cell.
"""

from typing import Any

from jaxvrp.errors import InputError
from jaxvrp.formats.fields import POSITION_ROLES
from jaxvrp.formats.table.cells.grid import Row
from jaxvrp.formats.table.model.merging import keep_service_unit
from jaxvrp.formats.table.model.role_table import (
    ADDED_DEPOT,
    FILE_POSITION,
    NO_ROW,
    RoleTable,
    Series,
)

PositionCells = dict[str, Any]  # by role, as in {"x": 3, "y": 4}


def add_depots(stops: RoleTable, depots: RoleTable, names: list[str] | None = None) -> RoleTable:
    """Return the stops with the depots' rows before them.

    Without `names`, each depot is named after its id, or else its name or its number.
    """
    if not len(depots):
        return stops
    if names is None:
        names = _name_depots(depots)
    depots = depots.without(["id", "customer"])  # the column `ADDED_DEPOT` names them instead
    depots = _match_positions(depots, stops)
    depots = _match_units(depots, stops)
    depots = depots.with_cells(ADDED_DEPOT, names)
    # `FILE_POSITION` is each row's index in a matrix without labels. The added depots come first.
    depots = depots.with_cells(FILE_POSITION, list(range(len(depots))))
    shifted_indices = [index + len(depots) for index in stops.cells(FILE_POSITION)]
    return _concatenate(depots, stops.with_cells(FILE_POSITION, shifted_indices))


def add_depots_at_positions(stops: RoleTable, positions: dict[str, PositionCells]) -> RoleTable:
    """Return the stops with a depot of each name at the given position."""
    placeholder_row = Row(line=0, cells=[])  # these depots stand on no line of a file
    no_columns: dict[str, Series] = {}
    depots = RoleTable(no_columns, [placeholder_row] * len(positions), stops.diagnostics)
    distinct_roles = dict.fromkeys(role for cells in positions.values() for role in cells)
    for role in distinct_roles:
        depots = depots.with_cells(role, [cells.get(role) for cells in positions.values()])
    return add_depots(stops, depots, names=list(positions))


def _name_depots(depots: RoleTable) -> list[Any]:
    if key := depots.first_key("id", "customer", "name"):
        return depots.cells(key)
    return [f"depot {row + 1}" for row in range(len(depots))]


def _concatenate(depots: RoleTable, stops: RoleTable) -> RoleTable:
    """Return one table with all columns of both. A shared column keeps the stops' heading."""
    columns: dict[str, Series] = {}
    for key in stops.series | depots.series:
        template = stops.series.get(key) or depots.series[key]
        # A table that lacks the column gets empty cells, which `NO_ROW` selects.
        top = depots.series.get(key) or template.select_rows([NO_ROW] * len(depots))
        bottom = stops.series.get(key) or template.select_rows([NO_ROW] * len(stops))
        columns[key] = template._replace(
            cells=top.cells + bottom.cells, origins=top.origins + bottom.origins
        )
    return RoleTable(columns, depots.rows + stops.rows, stops.diagnostics)


def _match_positions(depots: RoleTable, stops: RoleTable) -> RoleTable:
    """Return the depots with their positions in the form that the stops use."""
    if "position" in stops and "latitude" in depots and "longitude" in depots:
        axes = [depots.cells("longitude"), depots.cells("latitude")]
        if stops.series["position"].meaning.unit == "lat,lon":
            axes.reverse()
        cells = [f"{first}, {second}" for first, second in zip(*axes, strict=True)]
        depots = depots.without(POSITION_ROLES).with_cells("position", cells)
    if ("x" in depots and "latitude" in stops) or ("latitude" in depots and "x" in stops):
        raise InputError(
            "the positions of the depots and of the stops are of two kinds; map both to x and y, "
            "or both to latitude and longitude, as with --column depots.x=NAME"
        )
    return depots


def _match_units(depots: RoleTable, stops: RoleTable) -> RoleTable:
    """Return the depots, ready to share the stops' columns although their units may differ.

    A service time in another unit gets that unit written into its cell. In any other column, a
    different unit is an error.
    """
    for key, depot_column in depots.series.items():
        if key not in stops:
            continue
        stop_column = stops.series[key]
        depot_unit = depot_column.meaning.unit
        stop_unit = stop_column.meaning.unit
        is_from_file = bool(depot_column.heading)
        if key == "service":
            cells = [
                keep_service_unit(cell, depot_column, stop_column) for cell in depot_column.cells
            ]
            depots = depots.with_cells(key, cells)
        elif key in ("x", "y") and stop_unit:
            continue  # `find_mixed_units` has compared two stated units already
        elif is_from_file and depot_unit and depot_unit != stop_unit:
            in_stop_unit_or_not = f"in {stop_unit}" if stop_unit else "not"
            stops.add_error(
                f"the depots' {depots.quote_heading(key)} is in {depot_unit}, but the stops' "
                f"{stops.quote_heading(key)} is {in_stop_unit_or_not}; give both in one unit"
            )
    return depots
