"""Read the plan in a workbook or a CSV, from its timetable and its drivers' sheets.

The timetable has a line for each visit of every route, and a driver's sheet repeats one route. The
"record" is the file's exact copy of the plan as it was exported. A `route` is a route's number, as
the text in the column "route".
"""

import re

from jaxvrp.errors import InputError
from jaxvrp.formats.edited.driver_sheets import apply_driver_sheets
from jaxvrp.formats.edited.line_reader import LineReader
from jaxvrp.formats.edited.lines import SheetLine, cells_by_line, headings_of, record_cell
from jaxvrp.formats.edited.placing import place_lines
from jaxvrp.formats.edited.record import SHEET as RECORD_SHEET
from jaxvrp.formats.edited.record import PlanRecord, parse_record
from jaxvrp.formats.edited.surroundings import find_surrounding_routes, infer_exported_routes
from jaxvrp.formats.edited.vehicles import RouteVehicles, VehicleLabel
from jaxvrp.formats.edited.visible import visible_route
from jaxvrp.formats.itinerary import EarlierPlan, Itinerary
from jaxvrp.formats.table.cells import grid
from jaxvrp.formats.table.cells.grid import Row
from jaxvrp.formats.table.cells.layout import find_delimiter, find_header_row
from jaxvrp.formats.table.cells.values import as_text
from jaxvrp.formats.table.cells.workbook import ZIP, from_workbook
from jaxvrp.formats.text import decode
from jaxvrp.problem.model.base_instance import BaseInstance

REQUIRED_HEADINGS = {"route", "id"}
HEADER_SEARCH_LENGTH = 8192  # the header row of a CSV must be within this many characters
# The first cell of a driver's sheet begins like "Route 3". The header row is below that title.
DRIVER_SHEET_TITLE = re.compile(r"Route (?P<route>\d+)\b")


def is_sheet(content: bytes) -> bool:
    """Return whether a file is a workbook, or a CSV with the headings of a timetable."""
    if content.startswith(ZIP):
        return True
    # UTF-16 takes two bytes for a character, and reads as ASCII once its zero bytes are removed.
    opening = content[: 2 * HEADER_SEARCH_LENGTH].replace(b"\0", b"").decode("ascii", "ignore")
    return _timetable_delimiter(opening) is not None


def read_sheet_plan(content: bytes, instance: BaseInstance, notes: list[str]) -> EarlierPlan:
    """Return the plan in a file, with all its edits. `notes` gets a sentence on each edit."""
    plan, _ = read_plan_and_record(content, instance, notes)
    return plan


def read_plan_and_record(
    content: bytes, instance: BaseInstance, notes: list[str]
) -> tuple[EarlierPlan, PlanRecord]:
    """Return the plan like `read_sheet_plan`, and the record of how it was exported."""
    sheets = _read_sheets(content)
    # A workbook keeps the record on a sheet of its own, and a CSV in a column of the timetable.
    record_cells = [row.cells[0] for row in sheets.pop(RECORD_SHEET, [])]
    timetable_rows = _find_timetable(sheets)
    record_cells += [record_cell(cells) for _, cells in cells_by_line(timetable_rows)]
    record = parse_record(record_cells)

    reader = LineReader(instance, record, notes)
    timetable = reader.read_timetable(timetable_rows)
    # A line may have been dragged among the lines of another route, which then gets it.
    surrounding_routes = find_surrounding_routes(timetable)
    timetable = infer_exported_routes(timetable, surrounding_routes)
    vehicles = RouteVehicles(instance, timetable, record)
    routes = place_lines(timetable, surrounding_routes, vehicles, notes)
    driver_sheets = {
        route: reader.read_driver_sheet(rows[1:], route)  # without its title
        for rows in sheets.values()
        if (route := _route_of_driver_sheet(rows))
    }
    routes = apply_driver_sheets(routes, driver_sheets, timetable, record, notes)

    out_of_service = _listed_as_out_of_service(sheets.get("Changes", []))
    itineraries = []
    for route in dict.fromkeys([*routes, *record.routes]):
        itinerary = _build_itinerary(route, routes.get(route, []), vehicles, record)
        if not record.routes and itinerary.name in out_of_service:
            itinerary = itinerary._replace(is_out_of_service=True)
        itineraries.append(itinerary)
    # These vehicles are in the record, but have no line in the timetable.
    unlisted = list(map(Itinerary.from_logbook, record.unlisted))
    is_record_incomplete = record.lost_routes or not record.routes
    if is_record_incomplete:
        return EarlierPlan(
            itineraries + unlisted, record.now, lost_routes=record.lost_routes
        ), record
    exported = [Itinerary.from_logbook(route.logbook) for route in record.routes.values()]
    return EarlierPlan(itineraries + unlisted, record.now, exported=exported + unlisted), record


def _read_sheets(content: bytes) -> dict[str, list[Row]]:
    """Return the rows of each sheet by its name. A CSV is one sheet without a name."""
    if content.startswith(ZIP):
        return from_workbook(content, hidden=RECORD_SHEET)
    text, _ = decode(content)
    return {"": list(grid.from_text(text, _timetable_delimiter(text) or ","))}


def _timetable_delimiter(text: str) -> str | None:
    """Return the delimiter between a timetable's headings, or None if the text has no such row."""

    def reveals_headings(rows: list[Row], delimiter: str) -> int:
        if delimiter == " ":  # no timetable is delimited by spaces
            return False
        has_headings, _ = find_header_row(rows, _is_timetable_header)
        return has_headings

    is_found, delimiter = find_delimiter(text[:HEADER_SEARCH_LENGTH], reveals_headings)
    return delimiter if is_found else None


def _is_timetable_header(row: Row) -> bool:
    return set(headings_of(row)) >= REQUIRED_HEADINGS


def _find_timetable(sheets: dict[str, list[Row]]) -> list[Row]:
    """Return the rows of the first timetable among the sheets, from its headings on."""
    for rows in sheets.values():
        if not rows or DRIVER_SHEET_TITLE.match(as_text(rows[0].cells[0])):
            continue
        is_found, header_row = find_header_row(rows, _is_timetable_header)
        if is_found:
            return rows[header_row:]
    raise InputError("no sheet has the columns route and id; give one that jaxvrp exported")


def _route_of_driver_sheet(rows: list[Row]) -> str:
    """Return the number of the route if this is a driver's sheet, and otherwise ""."""
    title = DRIVER_SHEET_TITLE.match(as_text(rows[0].cells[0])) if len(rows) > 1 else None
    return title["route"] if title and "id" in headings_of(rows[1]) else ""


def _listed_as_out_of_service(changes: list[Row]) -> set[str]:
    """Return the vehicles that the sheet of changes calls out of service.

    A workbook without a record names such vehicles only there. Each row begins with a vehicle's
    name, and ends with a sentence about its change.
    """
    return {
        as_text(row.cells[0])
        for row in changes
        if as_text(row.cells[-1]).startswith("is out of service")
    }


def _build_itinerary(
    route: str, lines: list[SheetLine], vehicles: RouteVehicles, record: PlanRecord
) -> Itinerary:
    """Return a route as it now stands, with its exact record or else its rounded visible times."""
    vehicle = vehicles.current.get(route, VehicleLabel())
    exported_vehicle = vehicles.exported.get(route, vehicle)
    halts = [line.halt for line in lines]
    recorded = record.routes.get(route)
    if not recorded:
        return Itinerary(
            vehicle_type=vehicle.vehicle_type or None,
            halts=halts,
            name=vehicle.vehicle_name,
            recorded=visible_route(lines, route),
            has_new_type=vehicle.vehicle_type != exported_vehicle.vehicle_type,
        )
    # An unedited vehicle takes its names from the record, as the sheet may show its type otherwise.
    if vehicle == exported_vehicle:
        vehicle = VehicleLabel(recorded.vehicle_type, recorded.name)
    return Itinerary(
        vehicle_type=vehicle.vehicle_type or None,
        halts=halts,
        name=vehicle.vehicle_name,
        recorded=recorded.entries,
        is_exact=True,
        is_out_of_service=recorded.is_out_of_service and vehicle.vehicle_name == recorded.name,
        has_new_type=vehicle.vehicle_type not in (recorded.vehicle_type, recorded.shown_type),
    )
