"""A sheet of stops as the draft of an instance."""

import math
from functools import partial
from typing import Any

import numpy as np

from jaxvrp.errors import InputError, quoted
from jaxvrp.formats.draft import Draft, depot_first
from jaxvrp.formats.numbers import plain_id
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells import Numbers, as_text
from jaxvrp.formats.table.depot import find_depot
from jaxvrp.formats.table.sheet import Sheet
from jaxvrp.formats.table.times import Times
from jaxvrp.formats.table.windows import read_windows, start_of_day
from jaxvrp.problem.stops import Legend

NUMERIC = "x", "y", "latitude", "longitude", "demand", "ready", "due", "service", "capacity"
PARTNERS = {"x": "y", "y": "x", "latitude": "longitude", "longitude": "latitude"}


def parse(sheet: Sheet, options: Options) -> Draft:
    numbers = Numbers(
        (c for role in NUMERIC for c in sheet.raw(role)), options.decimal, sheet.delimiter
    )
    times = Times(sheet.raw("ready") + sheet.raw("due"), numbers, options.date_order)
    ids = _ids(sheet)
    demand = sheet.read(
        "demand", lambda cell: 0.0 if cell is None else _amount(numbers.read(cell)), 0.0
    )
    ready, due, clock = read_windows(sheet, times, options)
    coordinates, geographic = _coordinates(sheet, numbers)
    columns: dict[str, Any] = {
        "demand": demand,
        "ready": ready,
        "due": due,
        "service": _service(sheet, times, options),
    }
    fields = _fleet(sheet, numbers) | _without_demand(sheet, options)
    depot = find_depot(sheet, ids, demand, options.depot)
    for index, cell in enumerate(sheet.raw("demand") if "demand" in sheet.columns else []):
        if cell is None and index != depot:
            sheet.fault(index, "demand", "is empty; give the demand, or 0")
    unused = {
        name or f"column {at + 1}": list(map(as_text, sheet.cells(at)))
        for at, name in enumerate(_distinct(sheet.headings))
        if at not in sheet.columns.values()
        or (at == sheet.columns.get("name") != sheet.columns.get("id"))
    }

    if isinstance(depot, tuple):
        if coordinates is not None:
            coordinates = np.vstack([depot[:: -1 if geographic else 1], coordinates])
        ids = ["depot", *(ids if "id" in sheet.columns else range(1, len(ids) + 1))]
        blank = {"demand": 0, "ready": -math.inf, "due": math.inf, "service": 0}
        columns = {name: np.append(blank[name], values) for name, values in columns.items()}
        unused, depot = {name: ["", *cells] for name, cells in unused.items()}, 0
    order = depot_first(len(ids), depot)
    fields |= {name: np.asarray(values)[order] for name, values in columns.items()}
    fields |= {
        "ids": [ids[at] for at in order],
        "coordinates": None if coordinates is None else coordinates[order],
    }
    opening = (
        fields["ready"][0] if fields["ready"][0] > -math.inf else start_of_day(ready, due, clock)
    )
    fields["ready"] = np.where(
        fields["ready"] > -math.inf, fields["ready"], np.minimum(opening, fields["due"])
    )

    carried = {name: [cells[at] for at in order] for name, cells in unused.items() if any(cells)}
    notes = [f"columns not used: {', '.join(list(carried)[:20])}"] if carried else []
    if options.depot is None and not {"ready", "due", "window"} & sheet.columns.keys():
        notes.insert(0, "no time windows")
    legend = Legend(geographic, "km" if geographic else "", clock, carried)
    return Draft("a table", fields, legend, notes, sheet.faults, order)


def _amount(value: float) -> float:
    if not 0 <= value < math.inf:
        raise InputError(f"is {'negative' if value < 0 else 'not finite'}; give 0 or more")
    return value


def _ids(sheet: Sheet) -> list[str | int]:
    """From the id column, else from names that are all distinct, else the rows counted from 0."""
    names = list(map(as_text, sheet.raw("name")))
    if "id" not in sheet.columns and all(names) and len(set(names)) == len(names):
        sheet.columns["id"] = sheet.columns["name"]
    if "id" not in sheet.columns:
        return list(range(len(sheet.rows)))
    texts, first = list(map(as_text, sheet.raw("id"))), dict[str, int]()
    for index, text in enumerate(texts):
        if not text:
            sheet.fault(index, "id", "is empty; give each stop an id")
        elif first.setdefault(text, index) != index:
            line = sheet.rows[first[text]].line
            sheet.fault(
                index, "id", f"is a repeated id, first on line {line}; give each stop its own"
            )
    return list(map(plain_id, texts))


def _coordinates(sheet: Sheet, numbers: Numbers) -> tuple[np.ndarray | None, bool]:
    for pair, other in (("longitude", "latitude"), ("x", "y")), (("x", "y"), ()):
        if all(role in sheet.columns for role in pair):
            for role in other:
                sheet.columns.pop(role, None)
            geographic = pair[0] == "longitude"
            read = partial(numbers.read, small=geographic)
            return np.transpose([sheet.read(role, read, 0.0) for role in pair]), geographic
    for role, partner in PARTNERS.items():
        if role in sheet.columns:
            sheet.faults.append(
                f"it has a column for {role} but none for {partner}; set --column {partner}=NAME"
            )
    return None, False


def _service(sheet: Sheet, times: Times, options: Options) -> list[float]:
    stated = sheet.stated_unit("service")

    def duration(cell: Any) -> float:
        return (
            0.0
            if cell is None
            else _amount(times.duration(cell, options.unit, stated or options.unit))
        )

    return sheet.read("service", duration, 0.0)


def _fleet(sheet: Sheet, numbers: Numbers) -> dict[str, Any]:
    """The capacity and the fleet limit, from columns that state one value once or on every row."""
    fields = {}
    for role in "capacity", "vehicles":
        values = sheet.read(role, lambda cell: None if cell is None else numbers.read(cell), None)
        stated = sorted({value for value in values if value})
        if len(stated) > 1:
            sheet.faults.append(
                f"the column for {role} holds both {stated[0]:g} and {stated[1]:g}, but all "
                f"vehicles are alike; give one value, or set --column {role}= to ignore it"
            )
        if stated:
            fields[role] = stated[0]
    return fields


def _without_demand(sheet: Sheet, options: Options) -> dict[str, Any]:
    """With nothing to carry, any capacity will do. But a demand must not be overlooked."""
    if "demand" in sheet.columns:
        return {}
    spare = [
        quoted(name) for at, name in enumerate(sheet.headings) if at not in sheet.columns.values()
    ]
    if spare and "demand" not in options.columns:
        sheet.faults.append(
            "no column is called demand; set --column demand=NAME to one of "
            f"{', '.join(spare[:10])}, "
            "or --column demand= if nothing is carried"
        )
    return {"capacity": 1}


def _distinct(headings: list[str]) -> list[str]:
    return [
        f"{name} ({at + 1})" if name and name in headings[:at] else name
        for at, name in enumerate(headings)
    ]
