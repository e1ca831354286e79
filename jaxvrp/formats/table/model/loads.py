"""A table's deliveries and pickups, and the capacities that they are measured against."""

import math
from typing import Any, NamedTuple

import numpy as np

from jaxvrp.errors import InputError
from jaxvrp.formats.table.cells.values import Numbers, with_unit
from jaxvrp.formats.table.mapping.loads import MAIN
from jaxvrp.formats.table.model.columns import Columns
from jaxvrp.formats.table.vocabulary import WORDS, bare, is_pickup, understood
from jaxvrp.formats.units import Unit


class Load(NamedTuple):
    name: str
    heading: str
    unit: Unit | None

    @property
    def word(self) -> str:
        """What follows an amount of it."""
        heading = understood(self.heading)
        pieces = [word for word in heading.words if word not in heading.without("pieces").words]
        return self.unit.name if self.unit else pieces[0] if pieces else ""


def loads_of(stops: Columns) -> list[Load]:
    """The main one first. With nothing to carry there is still one."""
    found: dict[str, Load] = {}
    for key in [*stops.keys("demand"), *stops.keys("pickup")]:
        own = stops.series[key]
        found.setdefault(
            own.column.load, Load(own.column.load, own.heading, unit_of_key(stops, key))
        )
    return sorted(found.values(), key=lambda load: load.name != MAIN) or [Load("", "", None)]


def unit_of_key(table: Columns, key: str) -> Unit | None:
    in_cells = (
        stated[1] for cell in table.raw(key) if (stated := with_unit(cell, "mass", "volume"))
    )
    return table.unit(key, "mass", "volume") or next(in_cells, None)


def read_amounts(
    table: Columns, numbers: Numbers, role: str, loads: list[Load], read_blank: Any = None
) -> np.ndarray:
    """[rows, loads], each in its load's unit. `read_blank` is for cells that hold no figure."""
    columns = []
    for load in loads:
        key = f"{role} {load.name}"
        own = unit_of_key(table, key) or load.unit
        if own and load.unit and own != load.unit:
            _compare_units(table, key, own, load.unit)

        def read(
            cell: Any, own: Unit | None = own, wanted: Unit | None = load.unit or own
        ) -> float:
            if read_blank and (cell is None or bare(cell) in WORDS["unlimited"]):
                return read_blank(cell)
            return numbers.in_unit(cell, own, wanted)

        columns.append(table.read(key, read, math.inf if read_blank else 0.0))
    return np.transpose(columns)


def read_capacities(fleet: Columns, numbers: Numbers, loads: list[Load]) -> np.ndarray:
    def unlimited(cell: Any) -> float:
        if cell is None:
            raise InputError("is empty; give the capacity, 0, or any")
        return math.inf

    require_loads(fleet, loads)
    return read_amounts(fleet, numbers, "capacity", loads, unlimited)


def require_loads(table: Columns, loads: list[Load]) -> None:
    for key in table.keys("capacity"):
        name = table.series[key].column.load
        if name not in (load.name for load in loads):
            known = ", ".join(repr(load.name) for load in loads)
            table.said.faults.append(
                f"the capacity {table.title(key)} is for the load {name!r}, which no column of the "
                f"stops holds; give it one of {known}"
            )


def are_pickups(stops: Columns) -> list[bool]:
    """By row, whether its type or a flag says so."""
    marked = stops.read("is_pickup", lambda cell: bare(cell) in WORDS["yes"], False)
    for cells in map(stops.raw, stops.keys("type")):
        kinds = {cell: is_pickup(cell) for cell in set(cells)}
        if {"p", "d"} <= set(map(bare, kinds)):
            kinds = {cell: bare(cell) == "p" for cell in kinds}
        marked = [own or kinds[cell] for own, cell in zip(marked, cells, strict=True)]
    return marked


def one_value(stops: Columns, key: str, values: list[Any]) -> Any:
    """What holds for all vehicles may stand on any rows."""
    stated = [row for row, value in enumerate(values) if value]
    for row in [row for row in stated if values[row] != values[stated[0]]][:1]:
        stops.fault(
            row,
            key,
            f"differs from line {stops.rows[stated[0]].line}, but holds for all vehicles; give one "
            f"value, list the vehicles in a table for --fleet, or set {stops.ignoring(key)}",
        )
    return values[stated[0]] if stated else None


def _compare_units(table: Columns, key: str, own: Unit, wanted: Unit) -> None:
    if own.measure != wanted.measure:
        table.said.faults.append(
            f"the demand is in {wanted.name} but the {key.split()[0]} in {own.name}; give both in "
            f"one measure, or set {table.ignoring(key)}"
        )
    elif {own.name, wanted.name} == {"t", "lb"}:
        table.said.warnings.append(
            "a ton is taken as 1,000 kg; if it is 2,000 lb, convert its column to pounds"
        )
    elif "gal" in (own.name, wanted.name):
        table.said.warnings.append(
            'a gallon is taken as 3.785 litres; for 4.546, map its column with unit = "impgal"'
        )
