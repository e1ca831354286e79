"""The plan in a workbook or a CSV: from its timetable, or from its drivers' sheets."""

import re
from itertools import groupby, pairwise

from jaxvrp.errors import InputError
from jaxvrp.formats.edited import record as records
from jaxvrp.formats.edited.lines import Line, LineReader, cells_by_line, headings_of, record_cell
from jaxvrp.formats.edited.placing import routes_of
from jaxvrp.formats.edited.record import Record
from jaxvrp.formats.edited.standing import routes_by_position, with_inferred_places
from jaxvrp.formats.edited.vehicles import Assigned, Roster
from jaxvrp.formats.itinerary import EarlierPlan, Halt, Itinerary, listed
from jaxvrp.formats.table.cells import grid
from jaxvrp.formats.table.cells.grid import Row
from jaxvrp.formats.table.cells.layout import find_delimiter, find_heading
from jaxvrp.formats.table.cells.values import as_text
from jaxvrp.formats.table.cells.workbook import ZIP, from_workbook
from jaxvrp.formats.text import decode
from jaxvrp.problem.judge.logbook import Entry
from jaxvrp.problem.model.stops import Stops

NEEDED = {"route", "id"}
HEAD = 8192  # characters of a CSV in which its headings are looked for
TITLE = re.compile(r"Route (\d+)\b")
Routes = dict[str, list[Line]]


def is_sheet(content: bytes) -> bool:
    # Without its zero bytes, UTF-16 reads as ASCII.
    head = content[: 2 * HEAD].replace(b"\0", b"").decode("ascii", "ignore")
    return content.startswith(ZIP) or _delimiter(head) is not None


def plan_in(content: bytes, stops: Stops, notes: list[str]) -> EarlierPlan:
    """Return the plan with all its edits. `notes` gets a sentence on how each was read."""
    is_workbook = content.startswith(ZIP)
    sheets = from_workbook(content, hidden=records.SHEET) if is_workbook else {"": _csv(content)}
    record_cells = [row.cells[0] for row in sheets.pop(records.SHEET, [])]
    timetable = next(filter(None, map(_from_its_headings, sheets.values())), None)
    if not timetable:
        raise InputError("no sheet has the columns route and id; give one that jaxvrp exported")
    record_cells += [record_cell(cells) for _, cells in cells_by_line(timetable)]
    record = records.record_in(record_cells)

    reader = LineReader(stops, record, notes)
    lines = reader.timetable(timetable)
    homes = routes_by_position(lines)
    lines = with_inferred_places(lines, homes)
    roster = Roster(stops, lines, record)
    routes = routes_of(lines, homes, roster, notes)
    driver_sheets = {
        route: reader.drivers_sheet(rows[1:], route)
        for rows in sheets.values()
        if (route := _route_of_driver_sheet(rows))
    }
    routes = _with_driver_sheet_edits(routes, driver_sheets, lines, record, notes)

    out_of_service = _listed_as_out_of_service(sheets.get("Changes", []))
    itineraries = []
    for route in dict.fromkeys([*routes, *record.routes]):
        itinerary = _itinerary(route, routes.get(route, []), roster, record)
        is_listed_so = not record.routes and itinerary.name in out_of_service
        itineraries.append(itinerary._replace(is_gone=True) if is_listed_so else itinerary)
    unlisted = list(map(Itinerary.from_logbook, record.unlisted))
    if record.lost_routes or not record.routes:
        return EarlierPlan(itineraries + unlisted, record.now, (), record.lost_routes)
    exported = [Itinerary.from_logbook(route.logbook) for route in record.routes.values()]
    return EarlierPlan(itineraries + unlisted, record.now, exported + unlisted)


def _csv(content: bytes) -> list[Row]:
    text, _ = decode(content, None)
    return list(grid.from_text(text, _delimiter(text) or ","))


def _delimiter(text: str) -> str | None:
    """Return the delimiter that parts a timetable's headings, if the text has them."""
    is_found, delimiter = find_delimiter(
        text[:HEAD], lambda rows, mark: mark != " " and find_heading(rows, _heads_a_timetable)[0]
    )
    return delimiter if is_found else None


def _heads_a_timetable(row: Row) -> bool:
    return set(headings_of(row)) >= NEEDED


def _from_its_headings(rows: list[Row]) -> list[Row]:
    """Return a timetable without any title above it, or nothing if the sheet is no timetable."""
    if not rows or TITLE.match(as_text(rows[0].cells[0])):
        return []
    is_found, at = find_heading(rows, _heads_a_timetable)
    return rows[at:] if is_found else []


def _route_of_driver_sheet(rows: list[Row]) -> str:
    """Return the number of the route, if this is a driver's sheet."""
    title = TITLE.match(as_text(rows[0].cells[0])) if len(rows) > 1 else None
    return title[1] if title and "id" in headings_of(rows[1]) else ""


def _listed_as_out_of_service(changes: list[Row]) -> set[str]:
    """A workbook without a record names such vehicles only in its list of changes."""
    return {
        as_text(row.cells[0])
        for row in changes
        if as_text(row.cells[-1]).startswith("is out of service")
    }


def _with_driver_sheet_edits(
    routes: Routes, driver_sheets: Routes, lines: list[Line], record: Record, notes: list[str]
) -> Routes:
    """Return the routes with any edits and marks that were made on the drivers' sheets."""
    edited_sheets = {
        route: _in_typed_order(sheet, routes.get(route, []))
        for route, sheet in driver_sheets.items()
        if _is_edited(sheet, route, record)
    }
    edited_sheets = {
        route: sheet
        for route, sheet in edited_sheets.items()
        if _ids(sheet) != _ids(routes.get(route, []))
    }
    if edited_sheets and not _is_untouched(lines, routes):
        raise InputError(
            "both the first sheet and the drivers' sheets were edited, and they differ; make them "
            "agree, or delete the drivers' sheets"
        )
    if edited_sheets:
        notes.append("the plan is read from the drivers' sheets, which were edited")
    elif any(_ids(sheet) != _ids(routes.get(route, [])) for route, sheet in driver_sheets.items()):
        notes.append(
            "the first sheet was edited, so the drivers' sheets are out of date and not read"
        )

    halts = {line.halt.id: line.halt for line in lines if not line.is_depot}
    for mark in (
        line.halt for sheet in driver_sheets.values() for line in sheet if line.halt.is_done
    ):
        if mark.id in halts:
            actual = halts[mark.id].actual if mark.actual is None else mark.actual
            halts[mark.id] = halts[mark.id]._replace(is_done=True, actual=actual)
    return {
        route: [line._replace(halt=halts.get(line.halt.id, line.halt)) for line in members]
        for route, members in (routes | edited_sheets).items()
    }


def _ids(lines: list[Line]) -> list[str]:
    return [line.halt.id for line in lines]


def _is_edited(sheet: list[Line], route: str, record: Record) -> bool:
    numbers = [line.number for line in sheet if not line.is_depot]
    if numbers != list(range(1, len(numbers) + 1)):
        return True
    recorded = record.routes.get(route)
    return recorded is not None and _ids(sheet) != [
        entry.stop for entry in listed(recorded.entries)
    ]


def _in_typed_order(sheet: list[Line], route: list[Line]) -> list[Line]:
    """Return a driver's sheet with each stop whose number was changed at that place."""
    stops = [line for line in sheet if not line.is_depot]
    exported = _ids([line for line in route if not line.is_depot])
    old_numbers = {stop: number for number, stop in enumerate(exported, 1)}
    numbers = [line.number for line in stops if line.number is not None]
    if all(earlier < later for earlier, later in pairwise(numbers)):
        return sheet
    if _ids(sheet) == _ids(route) and len(numbers) == len(stops):
        numbered = sorted(enumerate(stops, 1), key=lambda pair: (pair[1].number, -pair[0]))
        stops = [line for _, line in numbered]
    else:
        renumbered = [
            line
            for line in stops
            if line.number is not None and old_numbers.get(line.halt.id, line.number) != line.number
        ]
        stops = [line for line in stops if line not in renumbered]
        for line in renumbered:
            are_later = [
                other.halt.id in old_numbers and (other.number or 0) >= (line.number or 0)
                for other in stops
            ]
            stops.insert([*are_later, True].index(True), line)
    in_order = iter(stops)
    return [line if line.is_depot else next(in_order) for line in sheet]


def _is_untouched(lines: list[Line], routes: Routes) -> bool:
    """Return whether each route's lines stand together, numbered as they were written."""
    blocks = [list(block) for _, block in groupby(lines, key=lambda line: line.route)]
    are_numbered = all(line.number == at for block in blocks for at, line in enumerate(block))
    return are_numbered and list(map(_ids, blocks)) == list(map(_ids, routes.values()))


def _itinerary(route: str, members: list[Line], roster: Roster, record: Record) -> Itinerary:
    vehicle = roster.current.get(route, Assigned())
    written = roster.written.get(route, vehicle)
    halts = [line.halt for line in members]
    recorded = record.routes.get(route)
    if not recorded:
        entries = _shown_entries(members, route)
        has_new_type = vehicle.vehicle_type != written.vehicle_type
        return Itinerary(
            vehicle.vehicle_type or None,
            halts,
            vehicle.vehicle_name,
            entries,
            has_new_type=has_new_type,
        )
    if vehicle == written:
        vehicle = Assigned(recorded.vehicle_type, recorded.name)
    return Itinerary(
        kind=vehicle.vehicle_type or None,
        halts=halts,
        name=vehicle.vehicle_name,
        recorded=recorded.entries,
        is_exact=True,
        is_gone=recorded.is_out_of_service and vehicle.vehicle_name == recorded.name,
        has_new_type=vehicle.vehicle_type not in (recorded.vehicle_type, recorded.shown_type),
    )


def _shown_entries(members: list[Line], route: str) -> list[Entry]:
    """Return a route's entries from its visible cells. Of an edited route, only its start."""
    entries = [line.halt.entry for line in members if line.halt.entry]
    if not members or not members[0].halt.entry or members[0].number != 0:
        return []
    if members[0].is_depot:
        start = entries.pop(0)._replace(action="start")
    else:
        start = Entry.open_end("start", entries[0].arrival)
    is_whole = all(_is_in_its_place(line, route, number) for number, line in enumerate(members))
    if not is_whole or any(one.start > other.start for one, other in pairwise([start, *entries])):
        return [start]
    if not members[-1].is_end:
        entries.append(Entry.open_end("end", (entries or [start])[-1].departure))
    entries[-1] = entries[-1]._replace(action="end")
    linked = [start]
    for entry in entries:
        resting = sum(taken.end - taken.start for taken in entry.breaks)
        duration = max(entry.arrival - linked[-1].departure - resting, 0.0)
        drive = entry.drive._replace(duration=duration)
        linked.append(entry._replace(origin=linked[-1].stop, drive=drive))
    return linked


def _is_in_its_place(line: Line, route: str, number: int) -> bool:
    halt: Halt = line.halt
    written = line.written.route if line.written else line.route
    return halt.entry is not None and written == route and line.number == number
