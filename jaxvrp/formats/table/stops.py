"""A sheet of stops as the draft of an instance."""

import dataclasses
import math
from typing import Any, NamedTuple

import numpy as np

from jaxvrp.formats.draft import Draft, Use, depots_first
from jaxvrp.formats.options import Options
from jaxvrp.formats.table import loads, moments
from jaxvrp.formats.table.cells import Numbers, as_text
from jaxvrp.formats.table.days import keep_one_day
from jaxvrp.formats.table.depot import find_depots, names_of_rows
from jaxvrp.formats.table.fleet import FleetReader
from jaxvrp.formats.table.fleet_sheet import FleetSheet
from jaxvrp.formats.table.ids import read_ids
from jaxvrp.formats.table.needs import (
    read_common_limits,
    read_releases,
    read_vehicle_needs,
    read_worth,
)
from jaxvrp.formats.table.pairing import choose_loads
from jaxvrp.formats.table.pickups import read_amounts
from jaxvrp.formats.table.places import read_places
from jaxvrp.formats.table.rows import PLACES, lines
from jaxvrp.formats.table.rules import ask_about_unused_columns
from jaxvrp.formats.table.sheet import Sheet
from jaxvrp.formats.table.times import Times
from jaxvrp.formats.table.vocabulary import NAMES
from jaxvrp.formats.table.windows import read_windows, start_of_day
from jaxvrp.formats.understanding import TIMES
from jaxvrp.formats.units import Unit
from jaxvrp.problem.model.clock import Clock
from jaxvrp.problem.model.sizes import require_size
from jaxvrp.problem.model.spans import ALWAYS, Span
from jaxvrp.problem.model.stops import Legend

NOT_NUMERIC = "id", "name", "date", "position", "is_depot", "skills", "allowed"


class Order(NamedTuple):
    """From the sheet's rows to the instance's, in which the depots come first."""

    rows: list[int]  # -1 for a depot that was given as a position, and so has no row

    def of(self, values: Any, blank: Any) -> list[Any]:
        return [blank if row < 0 else values[row] for row in self.rows]


def parse(sheet: Sheet, fleet: FleetSheet | None, options: Options) -> Draft:
    file_rows, places_in_file = len(sheet.rows), keep_one_day(sheet, options)
    require_size(len(sheet.rows) - 1)
    if hidden := [row for row in sheet.rows if row.hidden]:
        sheet.warnings.append(
            f"the sheet hides {lines(hidden)}, but hidden rows are planned too; delete a row to "
            "leave it out"
        )
    ids, limited_by = read_ids(sheet), choose_loads(sheet, fleet, options)
    moments.drop_labels_of_slots(sheet)
    figures = (
        cell for role in sheet.columns if role not in NOT_NUMERIC for cell in sheet.raw(role)
    )
    numbers = Numbers(figures, options.decimal, sheet.delimiter)
    times = moments.times_of(sheet, numbers, options)
    demand, pickup, units, shipments = amounts = read_amounts(sheet, numbers, ids)
    coordinates, geographic = read_places(sheet, numbers, options)
    names, busy = names_of_rows(sheet, ids), amounts.busy()
    found = find_depots(sheet, names, busy, options.depot, fleet.homes() if fleet else set())
    depots = found if isinstance(found, list) else []
    loads.require_stated(
        sheet, [row for row in range(len(ids)) if not busy[row] and row not in depots]
    )
    windows, clock = read_windows(sheet, times, options, depots)

    added = not depots
    order = Order([-1, *range(len(ids))] if added else depots_first(len(ids), depots))
    columns: dict[str, Any] = {"demand": demand if len(units) > 1 else demand[:, 0]}
    columns |= {"pickup": pickup} if pickup.any() else {}
    columns |= {
        "service": _service(sheet, times, options),
        **read_worth(sheet, numbers, depots, options),
    }
    fields: dict[str, Any] = {
        name: np.array(order.of(values, np.zeros_like(values[0])), float)
        for name, values in columns.items()
    }
    fields |= _times_of_rows(order.of(windows, ALWAYS), len(depots) or 1, clock)
    fields["ids"] = (
        order.of(ids, "depot")
        if "id" in sheet.columns or not added
        else ["depot", *range(1, len(ids) + 1)]
    )
    position = found[:: -1 if geographic and "x" not in sheet.columns else 1]
    fields["coordinates"] = (
        None if coordinates is None else np.array(order.of(coordinates, position))
    )
    draft = Draft(
        format="a table",
        fields=fields | ({"depots": len(depots)} if len(depots) > 1 else {}),
        legend=Legend(geographic, "km" if geographic else "", clock),
        notes=sheet.notes,
        warnings=sheet.warnings,
        questions=sheet.faults,
        plane_unit=sheet.stated_unit("x", "distance"),
        file_order=order.of([place + added for place in places_in_file], 0),
        file_rows=file_rows + added,
    )
    called = [names[at][:2] for at in depots] or [["depot"]]
    if fleet:
        FleetReader(fleet, draft, options).add_kinds(
            list(zip(limited_by, units, strict=False)), called
        )
    read_common_limits(sheet, draft, numbers, options)
    for name, needs in read_vehicle_needs(sheet, draft, depots, called).items():
        draft.fields[name] = order.of(needs, [])
    if shipments:
        rows = {row: place for place, row in enumerate(order.rows)}
        draft.fields["shipments"] = [(rows[a], rows[b], amount) for a, b, amount in shipments]
    if release := read_releases(sheet, draft, numbers, options):
        draft.fields["release"] = order.of(release, None)
    draft.fields |= loads.without_demand(sheet) | loads.read_fleet(sheet, numbers, units)
    ask_about_unused_columns(sheet, depots)
    _describe(draft, sheet, order, units, options)
    return draft


def _describe(
    draft: Draft, sheet: Sheet, order: Order, units: list[Unit | None], options: Options
) -> None:
    """Add what was used and what was not, for people to read."""
    carried = {name: order.of(cells, "") for name, cells in _carried(sheet).items()}
    if not moments.time_roles(sheet):
        draft.notes.append("no time windows")
    if unused := [name for name in carried if name not in _headings_in_use(sheet)]:
        draft.notes.append(f"columns not used: {', '.join(unused[:20])}")
    roles = loads.load_roles(sheet) if len(units) > 1 else []
    named = [sheet.headings[sheet.columns[role]].text for role in roles]
    draft.legend = legend = dataclasses.replace(draft.legend, columns=carried, loads=named)
    draft.uses[:0] = _uses(sheet, legend.clock, legend.geographic, units[0], options)


def _times_of_rows(windows: list[list[Span]], depots: int, clock: Clock) -> dict[str, Any]:
    """The depots come first. An open beginning becomes the opening of the day."""
    ready, due = np.array([(row[0][0], row[-1][1]) for row in windows]).T
    opening = ready[:depots].min()
    opening = opening if opening > -math.inf else start_of_day(windows, clock)
    fields = {"ready": np.where(ready > -math.inf, ready, np.minimum(opening, due)), "due": due}
    if any(len(row) > 1 for row in windows):
        firsts = zip(fields["ready"].tolist(), windows, strict=True)
        return fields | {
            "windows": [[(min(first, row[0][1]), row[0][1]), *row[1:]] for first, row in firsts]
        }
    return fields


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

    roles = sorted(
        sheet.columns, key=lambda role: ([*NAMES, role.split()[0]].index(role.split()[0]), role)
    )
    return [Use(role, sheet.headings[sheet.columns[role]].text, unit(role)) for role in roles]
