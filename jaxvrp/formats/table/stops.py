"""A sheet of stops as the draft of an instance."""

import math
from typing import Any

import numpy as np

from jaxvrp.formats.draft import Draft, Use, depot_first
from jaxvrp.formats.options import Options
from jaxvrp.formats.table import loads, moments
from jaxvrp.formats.table.cells import Numbers, as_text
from jaxvrp.formats.table.days import keep_one_day
from jaxvrp.formats.table.depot import find_depot
from jaxvrp.formats.table.ids import read_ids
from jaxvrp.formats.table.places import read_places
from jaxvrp.formats.table.rows import PLACES, lines
from jaxvrp.formats.table.rules import ask_about_unused_columns
from jaxvrp.formats.table.sheet import Sheet
from jaxvrp.formats.table.times import Times
from jaxvrp.formats.table.vocabulary import NAMES
from jaxvrp.formats.table.windows import read_windows, start_of_day
from jaxvrp.formats.understanding import TIMES
from jaxvrp.formats.units import Unit
from jaxvrp.problem.clock import Clock
from jaxvrp.problem.instance import require_size
from jaxvrp.problem.stops import Legend

NOT_NUMERIC = "id", "name", "date", "position", "is_depot"


def parse(sheet: Sheet, options: Options) -> Draft:
    file_rows, places_in_file = len(sheet.rows), keep_one_day(sheet, options)
    require_size(len(sheet.rows) - 1)
    if hidden := [row for row in sheet.rows if row.hidden]:
        sheet.warnings.append(
            f"the sheet hides {lines(hidden)}, but hidden rows are planned too; delete a row to "
            "leave it out"
        )
    ids = read_ids(sheet)
    loads.choose_columns(sheet, options)
    moments.drop_labels_of_slots(sheet)
    figures = (
        cell for role in sheet.columns if role not in NOT_NUMERIC for cell in sheet.raw(role)
    )
    numbers = Numbers(figures, options.decimal, sheet.delimiter)
    times = moments.times_of(sheet, numbers, options)
    demand, load_unit = loads.read_demand(sheet, numbers)
    coordinates, geographic = read_places(sheet, numbers, options)
    depot = find_depot(sheet, ids, demand, options.depot)
    depot_row = depot if isinstance(depot, int) else None
    windows, clock = read_windows(sheet, times, options, depot_row)
    columns: dict[str, Any] = {
        "demand": demand,
        "ready": [row[0][0] for row in windows],
        "due": [row[-1][1] for row in windows],
        "service": _service(sheet, times, options),
    }
    fields = loads.without_demand(sheet) | loads.read_fleet(sheet, numbers, load_unit)
    for index, cell in enumerate(sheet.raw("demand") if "demand" in sheet.columns else []):
        if cell is None and index != depot:
            sheet.fault(index, "demand", "is empty; give the demand, or 0")
    ask_about_unused_columns(sheet, depot_row)
    carried = _carried(sheet)

    if isinstance(depot, tuple):
        if coordinates is not None:
            coordinates = np.vstack(
                [depot[:: -1 if geographic and "x" not in sheet.columns else 1], coordinates]
            )
        ids = ["depot", *(ids if "id" in sheet.columns else range(1, len(ids) + 1))]
        blank = {"demand": 0, "ready": -math.inf, "due": math.inf, "service": 0}
        columns = {name: [blank[name], *values] for name, values in columns.items()}
        carried = {name: ["", *cells] for name, cells in carried.items()}
        file_rows, places_in_file = file_rows + 1, [0, *(at + 1 for at in places_in_file)]
    order = depot_first(len(ids), depot_row or 0)
    fields |= {name: np.array(values, float)[order] for name, values in columns.items()}
    fields["ids"] = [ids[at] for at in order]
    fields["coordinates"] = None if coordinates is None else coordinates[order]
    ready = fields["ready"]
    opening = ready[0] if ready[0] > -math.inf else start_of_day(windows, clock)
    fields["ready"] = np.where(ready > -math.inf, ready, np.minimum(opening, fields["due"]))

    carried = {name: [cells[at] for at in order] for name, cells in carried.items()}
    if not moments.time_roles(sheet):
        sheet.notes.append("no time windows")
    if unused := [name for name in carried if name not in _headings_in_use(sheet)]:
        sheet.notes.append(f"columns not used: {', '.join(unused[:20])}")
    return Draft(
        format="a table",
        fields=fields,
        legend=Legend(geographic, "km" if geographic else "", clock, carried),
        uses=_uses(sheet, clock, geographic, load_unit, options),
        notes=sheet.notes,
        warnings=sheet.warnings,
        questions=sheet.faults,
        plane_unit=sheet.stated_unit("x", "distance"),
        file_order=[places_in_file[at] for at in order],
        file_rows=file_rows,
    )


def _service(sheet: Sheet, times: Times, options: Options) -> list[float]:
    stated = sheet.stated_unit("service", "time") or options.time

    def duration(cell: Any) -> float:
        return 0.0 if cell is None else loads.amount(times.duration(cell, options.time, stated))

    return sheet.read("service", duration, 0.0)


def _headings_in_use(sheet: Sheet) -> set[str]:
    return {sheet.headings[at].text for at in sheet.columns.values()}


def _carried(sheet: Sheet) -> dict[str, list[str]]:
    """The columns that a schedule does not show in another form."""
    shown = {"id", *PLACES, "demand", "service", "capacity", "vehicles"}
    timed = moments.time_roles(sheet)
    shown |= set(timed) if len(timed) <= 2 else {"ready", "due"}
    hidden = {at for role, at in sheet.columns.items() if role in shown}
    texts = [heading.text for heading in sheet.headings]
    names = [
        f"column {at + 1}" if not text else f"{text} ({at + 1})" if text in texts[:at] else text
        for at, text in enumerate(texts)
    ]
    columns = {
        name: list(map(as_text, sheet.cells(at)))
        for at, name in enumerate(names)
        if at not in hidden
    }
    return {name: cells for name, cells in columns.items() if any(cells)}


def _uses(
    sheet: Sheet, clock: Clock, geographic: bool, load_unit: Unit | None, options: Options
) -> list[Use]:
    def unit(role: str) -> str:
        time = (sheet.stated_unit(role, "time") or options.time).name
        if role in moments.time_roles(sheet):
            return time if clock.kind == "number" else TIMES[clock.kind]
        if role in (*PLACES, "position"):
            stated = sheet.stated_unit(role, "distance") or options.length
            return "degrees" if geographic else stated.name if stated else ""
        if role in ("demand", "capacity"):
            stated = sheet.stated_unit(role, "mass", "volume") or load_unit
            return stated.name if stated else ""
        return time if role == "service" else ""

    roles = sorted(sheet.columns, key=lambda role: (list(NAMES).index(role.split()[0]), role))
    return [Use(role, sheet.headings[sheet.columns[role]].text, unit(role)) for role in roles]
