"""A table's demands, and the capacity that they are measured against."""

import math
from typing import Any

from jaxvrp.errors import InputError
from jaxvrp.formats.options import Options
from jaxvrp.formats.table import content
from jaxvrp.formats.table.cells import Numbers, with_unit
from jaxvrp.formats.table.rules import says_nothing, way_to_ignore
from jaxvrp.formats.table.sheet import Sheet
from jaxvrp.formats.table.vocabulary import OWN
from jaxvrp.formats.units import Unit

LOADS: Any = "mass", "volume"


def choose_columns(sheet: Sheet, options: Options) -> None:
    """Of several loads, the demand is the one that the capacity is for."""
    if capacities := list(sheet.candidates.get("capacity", {})):
        sheet.columns["capacity"] = capacities[0]
    if not (named := sheet.candidates.get("demand", {})):
        return
    loads = [at for at in named if _states_loads(sheet.cells(at))]
    matching = [at for at in loads if _is_limited(sheet, at)]
    if own := [at for at in named if named[at] == OWN]:
        sheet.choose("demand", own)
        for at in [at for at in loads if at not in own]:
            _second_load(sheet, at, limited=at in matching and own[0] not in matching)
    else:
        sheet.choose(
            "demand", matching if matching and options.capacity is None else loads or [*named]
        )
    sheet.excused |= set(named)


def read_demand(sheet: Sheet, numbers: Numbers) -> tuple[list[float], Unit | None]:
    """In the unit of the heading, or else of the first cell that names one."""
    unit = _unit(sheet, "demand")
    demand = sheet.read("demand", lambda cell: _load(cell, numbers, unit, unit), 0.0)
    return demand, unit


def read_fleet(sheet: Sheet, numbers: Numbers, unit: Unit | None) -> dict[str, Any]:
    """The capacity, in the demand's unit, and the fleet limit. Each is one value, on any rows."""
    own = _unit(sheet, "capacity")
    if own and unit and own.measure != unit.measure:
        sheet.faults.append(
            f"the demand is in {unit.name} but the capacity in {own.name}; set --column "
            f"demand=NAME, or --capacity and {way_to_ignore(sheet, sheet.columns['capacity'])}"
        )
        return {}
    columns = {
        "capacity": sheet.read("capacity", lambda cell: _load(cell, numbers, own, unit or own), 0),
        "vehicles": sheet.read("vehicles", lambda cell: _load(cell, numbers, None, None), 0),
    }
    fields: dict[str, Any] = {}
    for role, values in columns.items():
        for index, value in enumerate(values):
            if value and fields.setdefault(role, value) != value:
                first = sheet.rows[values.index(fields[role])].line
                sheet.fault(
                    index,
                    role,
                    f"differs from line {first}, but all vehicles are alike; give one value, or "
                    f"set {way_to_ignore(sheet, sheet.columns[role])}",
                )
                break
    return fields


def without_demand(sheet: Sheet) -> dict[str, Any]:
    """With nothing to carry, any capacity will do. But a demand must not be overlooked."""
    if "demand" in sheet.columns:
        return {}
    spare = [
        sheet.title(at)
        for at in sheet.unused()
        if not sheet.headings[at].harmless and _states_loads(sheet.cells(at))
    ]
    if spare and "demand" not in sheet.settled:
        sheet.faults.append(
            f"no column is called demand; set --column demand=NAME to one of "
            f"{', '.join(spare[:10])}, or --column demand= if nothing is carried"
        )
    else:
        sheet.notes.append("no loads")
    return {"capacity": 1}


def amount(value: float) -> float:
    if not 0 <= value < math.inf:
        raise InputError(f"is {'negative' if value < 0 else 'not finite'}; give 0 or more")
    return value


def _states_loads(cells: list[Any]) -> bool:
    return content.fits("demand", cells) and not all(map(says_nothing, cells))


def _is_limited(sheet: Sheet, column: int) -> bool:
    """Whether the capacity's heading names this load, or its measure."""
    if "capacity" not in sheet.columns:
        return False
    load, capacity = sheet.headings[column], sheet.headings[sheet.columns["capacity"]]
    measure = content.measure_of(capacity)
    stem = load.words[-1].removesuffix("s") if load.words else "?"
    named = any(word.startswith(stem) for word in [*capacity.words, *capacity.aside])
    return content.measure_of(load) == measure if measure else named


def _second_load(sheet: Sheet, column: int, limited: bool) -> None:
    about = f"the column {sheet.title(column)} seems to hold a second load"
    if limited:
        sheet.faults.append(
            f"{about}, which {sheet.title(sheet.columns['capacity'])} limits; set --column "
            f"demand=NAME to the one that binds, or {way_to_ignore(sheet, column)}"
        )
    else:  # without a capacity of its own it cannot bind
        sheet.warnings.append(
            f"{about}, but only {sheet.title(sheet.columns['demand'])} counts against the "
            f"capacity; set --column demand=NAME to change that, or {way_to_ignore(sheet, column)}"
        )


def _unit(sheet: Sheet, role: str) -> Unit | None:
    in_cells = (stated[1] for cell in sheet.raw(role) if (stated := with_unit(cell, *LOADS)))
    return sheet.stated_unit(role, *LOADS) or next(in_cells, None)


def _load(cell: Any, numbers: Numbers, plain: Unit | None, wanted: Unit | None) -> float:
    if cell is None:
        return 0.0
    if wanted and (stated := with_unit(cell, wanted.measure)):
        cell, plain = stated
    value = numbers.read(cell)
    return amount(
        value * plain.size / wanted.size if plain and wanted and plain != wanted else value
    )
