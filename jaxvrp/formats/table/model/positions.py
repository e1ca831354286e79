"""Read the coordinates of a table's rows.

They are in two columns, one for each axis, or in one column "position" with cells such as
"52.52, 13.40". A column is found by its key, which here is its role, such as "latitude".
"""

from functools import partial
from typing import Any

import numpy as np

from jaxvrp.errors import InputError
from jaxvrp.formats.fields import POSITION_ROLES
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells.content import POSITION
from jaxvrp.formats.table.cells.values import Numbers, as_text
from jaxvrp.formats.table.model.added_depots import PositionCells
from jaxvrp.formats.table.model.role_table import RoleTable
from jaxvrp.formats.table.vocabulary import WORDS, normalise_text

GEOGRAPHIC_AXES = "longitude", "latitude"
PLANE_AXES = "x", "y"
MISSING_COORDINATE = WORDS["missing"] | {""}


def read_coordinates(
    stops: RoleTable, numbers: Numbers, options: Options
) -> tuple[np.ndarray | None, bool]:
    """Return the coordinates, and whether they are longitude and latitude.

    The array has the shape [rows, 2]. It is None if the table has no coordinates.
    """
    keys = _find_position_keys(stops)
    if not keys:
        _reject_lone_axes(stops)
        return None, False
    unit = stops.series[keys[0]].meaning.unit  # for "position", the order of the two numbers
    if keys == ("position",):
        positions = stops.read("position", partial(_parse_position, order=unit), default=(0.0, 0.0))
        return np.array(positions), True
    is_geographic = keys == GEOGRAPHIC_AXES or options.degrees or unit == "degrees"
    read_coordinate = partial(_read_coordinate, numbers, is_geographic)
    axes = [stops.read(key, read_coordinate, default=0.0) for key in keys]
    return np.transpose(axes), is_geographic


def fill_missing_positions(stops: RoleTable, depot_count: int) -> tuple[RoleTable, list[int]]:
    """Give each customer without coordinates those of the first depot, which is row 0.

    Return the new table, and the rows of those customers.
    """
    keys = _find_position_keys(stops)
    unlocated_rows = [
        row
        for row in range(depot_count, len(stops))
        if any(normalise_text(stops.cells(key)[row]) in MISSING_COORDINATE for key in keys)
    ]
    # If no customer has coordinates, the cells stay empty and are reported when they are read.
    if not unlocated_rows or len(unlocated_rows) == len(stops) - depot_count:
        return stops, []
    # The cells are copied with their place in the file, so that any error is blamed on the depot.
    source_rows = list(range(len(stops)))
    for row in unlocated_rows:
        source_rows[row] = 0
    stops = stops.with_series({key: stops.series[key].select_rows(source_rows) for key in keys})
    stops.add_note(
        f"no coordinates on {stops.describe_rows(unlocated_rows)}, so no vehicle goes there"
    )
    return stops, unlocated_rows


def read_prefixed_positions(
    table: RoleTable, prefix: str, stops: RoleTable | None = None
) -> list[PositionCells]:
    """Return each row's position from columns such as `start_x`, by role without the prefix.

    A row without a position gets an empty dict. An error is recorded if these positions are plane
    and the stops' positions are geographic, or the reverse. Omit `stops` if `table` is the table of
    stops.
    """
    if stops is None:
        stops = table
    roles = [key.removeprefix(prefix) for key in table.series if key.startswith(prefix)]
    roles = [role for role in roles if role in POSITION_ROLES]
    if not roles:
        return [{} for _ in table.rows]
    if ("x" in roles) != ("x" in stops) and has_coordinates(stops):
        stops.add_error(
            f"{table.quote_heading(prefix + roles[0])} and the stops' positions are of two kinds; "
            "map both to x and y, or both to latitude and longitude"
        )
    if "position" in roles:
        key = f"{prefix}position"
        order = table.series[key].meaning.unit
        pairs = table.read(key, lambda cell: cell and _parse_position(cell, order), default=None)
        return [dict(zip(GEOGRAPHIC_AXES, pair, strict=True)) if pair else {} for pair in pairs]
    positions: list[PositionCells] = [{} for _ in table.rows]
    for role in roles:
        for position, cell in zip(positions, table.cells(prefix + role), strict=True):
            if cell is not None:
                position[role] = cell
    return positions


def has_coordinates(stops: RoleTable) -> bool:
    """Return whether the table has coordinates of any kind."""
    return bool(stops.keys("x", "latitude", "position"))


def _find_position_keys(stops: RoleTable) -> tuple[str, ...]:
    for keys in GEOGRAPHIC_AXES, PLANE_AXES, ("position",):
        if all(key in stops for key in keys):
            return keys
    return ()


def _reject_lone_axes(stops: RoleTable) -> None:
    """Record an error for each axis that the table has. It must have no complete pair of axes."""
    other_axis_by_axis = {"longitude": "latitude", "x": "y", "latitude": "longitude", "y": "x"}
    for axis, other_axis in other_axis_by_axis.items():
        if axis in stops:
            stops.add_error(
                f"it has a column for {axis} but none for {other_axis}; "
                f"set --column {other_axis}=NAME"
            )


def _read_coordinate(numbers: Numbers, is_in_degrees: bool, cell: Any) -> float:
    if cell is None:
        raise InputError(
            "is empty; fill it in, or set --partial to list such customers as unserved"
        )
    # Degrees are below 1,000, so the mark in "52,520" must be a decimal one.
    return numbers.read(cell, is_below_thousand=is_in_degrees)


def _parse_position(cell: Any, order: str) -> tuple[float, float]:
    """Return the longitude and the latitude in a cell. `order` is "lat,lon" or "lon,lat"."""
    match = POSITION.fullmatch(as_text(cell))
    if not match:
        raise InputError("is not a position; write the latitude and the longitude, as 52.52, 13.40")
    is_wkt_point = match["point"]  # POINT (13.40 52.52) always has the longitude first
    first = float(match["first"])
    second = float(match["second"])
    return (first, second) if order == "lon,lat" or is_wkt_point else (second, first)
