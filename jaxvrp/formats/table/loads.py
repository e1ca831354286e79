"""A table's demands, and the capacity that they are measured against."""

import math
from typing import Any

from jaxvrp.errors import InputError
from jaxvrp.formats.table import content
from jaxvrp.formats.table.cells import Numbers, with_unit
from jaxvrp.formats.table.rules import says_nothing, way_to_ignore
from jaxvrp.formats.table.sheet import Sheet
from jaxvrp.formats.table.vocabulary import CURRENCY
from jaxvrp.formats.units import Unit
from jaxvrp.problem.model.sizes import MOST

LOADS: Any = "mass", "volume"
ROLES = ["demand", *(f"demand {number}" for number in range(2, MOST["kinds of load"] + 2))]


def load_roles(sheet: Sheet) -> list[str]:
    return [role for role in ROLES if role in sheet.columns] or ["demand"]


def read_loads(sheet: Sheet, numbers: Numbers, role: str, unit: Unit | None) -> list[float]:
    """In this unit, which is also that of a cell that names none and has none in its heading."""
    plain = unit_of_role(sheet, role) or unit
    if plain and unit and plain.measure != unit.measure:
        sheet.faults.append(
            f"the demand is in {unit.name} but the {role} in {plain.name}; set --column "
            f"demand=NAME, or {'--capacity and ' * ('capacity' in role)}"
            f"{way_to_ignore(sheet, sheet.columns[role])}"
        )
    return sheet.read(role, lambda cell: in_unit(cell, numbers, plain, unit or plain), 0.0)


def read_fleet(sheet: Sheet, numbers: Numbers, units: list[Unit | None]) -> dict[str, Any]:
    """The capacities, in the loads' units, and the fleet limit."""
    roles = [role.replace("demand", "capacity") for role in ROLES[: len(units)]]
    capacity = [
        one_value(sheet, r, read_loads(sheet, numbers, r, unit))
        for r, unit in zip(roles, units, strict=True)
    ]
    fields = {
        "vehicles": one_value(sheet, "vehicles", read_loads(sheet, numbers, "vehicles", None))
    }
    fields["capacity"] = capacity[0] if len(units) == 1 else [each or math.inf for each in capacity]
    return {name: value for name, value in fields.items() if value}


def require_stated(sheet: Sheet, idle: list[int]) -> None:
    """Of customers with no load at all, an empty cell may be a slip."""
    cells = sheet.raw("demand")
    for row in [row for row in idle if cells[row] is None and "demand" in sheet.columns]:
        sheet.fault(row, "demand", "is empty; give the demand, or 0")


def one_value(sheet: Sheet, role: str, values: list[Any]) -> Any:
    """What holds for all vehicles may stand on any rows."""
    first = next((index for index, value in enumerate(values) if value), 0)
    for index in [index for index, value in enumerate(values) if value and value != values[first]][
        :1
    ]:
        sheet.fault(
            index,
            role,
            f"differs from line {sheet.rows[first].line}, but holds for all vehicles; give one "
            f"value, list the vehicles in a table for --fleet, or set "
            f"{way_to_ignore(sheet, sheet.columns[role])}",
        )
    return values[first]


def without_demand(sheet: Sheet) -> dict[str, Any]:
    """With nothing to carry, any capacity will do. But a demand must not be overlooked."""
    if sheet.columns.keys() & {"demand", "pickup"}:
        return {}
    spare = [
        sheet.title(at)
        for at in sheet.unused()
        if not sheet.headings[at].harmless and states_loads(sheet.cells(at))
    ]
    if spare and "demand" not in sheet.settled:
        sheet.faults.append(
            f"no column is called demand; set --column demand=NAME to one of "
            f"{', '.join(spare[:10])}, or --column demand= if nothing is carried"
        )
    else:
        sheet.notes.append("no loads")
    return {"capacity": 1}


def money(numbers: Numbers, cell: Any) -> float:
    plain = CURRENCY.sub("", cell).strip() if isinstance(cell, str) else cell
    return 0.0 if cell is None else amount(numbers.read(plain))


def amount(value: float) -> float:
    if not 0 <= value < math.inf:
        raise InputError(f"is {'negative' if value < 0 else 'not finite'}; give 0 or more")
    return value


def states_loads(cells: list[Any]) -> bool:
    return content.fits("demand", cells) and not all(map(says_nothing, cells))


def unit_of_role(sheet: Sheet, role: str) -> Unit | None:
    in_cells = (stated[1] for cell in sheet.raw(role) if (stated := with_unit(cell, *LOADS)))
    return sheet.stated_unit(role, *LOADS) or next(in_cells, None)


def in_unit(cell: Any, numbers: Numbers, plain: Unit | None, wanted: Unit | None) -> float:
    if cell is None:
        return 0.0
    if wanted and (stated := with_unit(cell, wanted.measure)):
        cell, plain = stated
    value = numbers.read(cell)
    return amount(
        value * plain.size / wanted.size if plain and wanted and plain != wanted else value
    )
