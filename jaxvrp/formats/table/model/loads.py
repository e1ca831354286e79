"""Read a table's demands, pickups and capacities, each in the unit of its load.

A load here is a load dimension, such as weight or pallets. A column's role is what it means:
"demand", "pickup" or "capacity". Its key is its role followed by the name of its load, as in
"demand weight".
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from jaxvrp.errors import InputError
from jaxvrp.formats.table.cells.values import Numbers, find_unit_in_cells
from jaxvrp.formats.table.mapping.loads import MAIN_LOAD
from jaxvrp.formats.table.model.role_table import RoleTable, role_of_key
from jaxvrp.formats.table.vocabulary import WORDS, is_pickup_type, normalise_text, parse_heading
from jaxvrp.formats.units import Measure, Unit


class Load(NamedTuple):
    """One dimension of capacity, such as weight or pallets.

    Attributes:
        name: The name that ties its demands, pickups and capacities together.
        heading: The heading of its first column among the stops.
        unit: That column's unit, into which the load's other columns are converted.
    """

    name: str
    heading: str
    unit: Unit | None

    @property
    def word(self) -> str:
        """The word after an amount in a report, such as "kg" or "pallets". It may be empty."""
        if self.unit:
            return self.unit.name
        heading = parse_heading(self.heading)
        # Without a unit, use the heading's first word for pieces, such as "boxes".
        words_not_for_pieces = heading.without("pieces").words
        return next((word for word in heading.words if word not in words_not_for_pieces), "")


def list_loads(stops: RoleTable) -> list[Load]:
    """Return the stops' loads, the main one first. With nothing to carry, there is still one."""
    loads: dict[str, Load] = {}
    for key in [*stops.keys("demand"), *stops.keys("pickup")]:
        series = stops.series[key]
        name = series.meaning.load
        if name not in loads:
            loads[name] = Load(name, series.heading, find_load_unit(stops, key))
    if not loads:
        return [Load(name="", heading="", unit=None)]
    return sorted(loads.values(), key=lambda load: load.name != MAIN_LOAD)


def find_load_unit(table: RoleTable, key: str) -> Unit | None:
    """Return the unit that a column states, or else the first that one of its cells states."""
    measures: list[Measure] = ["mass", "volume"]
    return table.unit(key, *measures) or find_unit_in_cells(table.cells(key), *measures)


def read_amounts(table: RoleTable, numbers: Numbers, role: str, loads: list[Load]) -> np.ndarray:
    """Return the amounts of one role as [rows, loads]. An empty cell or a missing column is 0."""
    return _read_each_load(table, role, loads, numbers.read_amount, default=0.0)


def read_capacities(fleet: RoleTable, numbers: Numbers, loads: list[Load]) -> np.ndarray:
    """Return the vehicles' capacities as [rows, loads]. A load without a column has no limit."""

    def read_capacity(cell: Any, column_unit: Unit | None, target_unit: Unit | None) -> float:
        if cell is None:
            raise InputError("is empty; give the capacity, 0, or any")
        if normalise_text(cell) in WORDS["unlimited"]:
            return math.inf
        return numbers.read_amount(cell, column_unit, target_unit)

    reject_capacities_without_load(fleet, loads)
    return _read_each_load(fleet, "capacity", loads, read_capacity, default=math.inf)


def reject_capacities_without_load(table: RoleTable, loads: list[Load]) -> None:
    """Record an error for each column of capacities whose load the stops do not have."""
    load_names = [load.name for load in loads]
    for key in table.keys("capacity"):
        name = table.series[key].meaning.load
        if name not in load_names:
            table.add_error(
                f"the capacity {table.quote_heading(key)} is for the load {name!r}, which no "
                f"column of the stops holds; give it one of {', '.join(map(repr, load_names))}"
            )


def read_pickup_flags(stops: RoleTable) -> list[bool]:
    """Return for each row whether its type or a flag marks it as a pickup."""
    flags = stops.read(
        "is_pickup", lambda cell: normalise_text(cell) in WORDS["yes"], default=False
    )
    for key in stops.keys("type"):
        cells = stops.cells(key)
        types = set(cells)
        if {"p", "d"} <= set(map(normalise_text, types)):  # P means pickup only if D occurs too
            pickup_types = {cell for cell in types if normalise_text(cell) == "p"}
        else:
            pickup_types = set(filter(is_pickup_type, types))
        flags = [flag or cell in pickup_types for flag, cell in zip(flags, cells, strict=True)]
    return flags


def _read_each_load(
    table: RoleTable, role: str, loads: list[Load], read_cell: Callable[..., float], default: float
) -> np.ndarray:
    """Return one role's columns as [rows, loads], each converted to the unit of its load."""
    columns = []
    for load in loads:
        key = f"{role} {load.name}"
        column_unit = find_load_unit(table, key) or load.unit
        if column_unit and load.unit and column_unit != load.unit:
            _check_conversion(table, key, column_unit, load.unit)
        convert = partial(read_cell, column_unit=column_unit, target_unit=load.unit or column_unit)
        columns.append(table.read(key, convert, default))
    return np.transpose(columns)


def _check_conversion(table: RoleTable, key: str, column_unit: Unit, load_unit: Unit) -> None:
    """Refuse to convert between mass and volume, and warn of a unit with two common sizes."""
    names = {column_unit.name, load_unit.name}
    if column_unit.measure != load_unit.measure:
        table.add_error(
            f"the demand is in {load_unit.name} but the {role_of_key(key)} in {column_unit.name}; "
            f"give both in one measure, or set {table.ignore_option(key)}"
        )
    elif names == {"t", "lb"}:
        table.add_warning(
            "a ton is taken as 1,000 kg; if it is 2,000 lb, convert its column to pounds"
        )
    elif "gal" in names:
        table.add_warning(
            'a gallon is taken as 3.785 litres; for 4.546, map its column with unit = "impgal"'
        )
