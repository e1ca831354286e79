"""Write and read the record: the exact copy of a plan in its workbook or its CSV.

The timetable is the sheet with a line for each visit. Each line has one cell of JSON in the record.
The record gives a re-plan the unrounded events, and it shows which of the visible cells a
dispatcher has changed. docs/formats.md has the layout.

A logbook lists the timed events of one route, as entries. An entry or a vehicle is "unlisted" if it
has no line in the timetable.
"""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from jaxvrp.formats.itinerary import listed_entries
from jaxvrp.formats.versions import RECORD_FORMAT, require_format, reraise_as_input_error
from jaxvrp.problem.checker.logbook import Logbook, LogEntry

COLUMN = "record"  # in a CSV, this column holds the record
SHEET = "jaxvrp record"  # in a workbook, this hidden sheet holds it
MAX_CELL_LENGTH = 32_000  # a spreadsheet would cut a cell with more characters
MAX_ROUTES = 100_000  # the stated number of routes is capped, in case the record is damaged

# This maps the index of a line within its route, from 0, to the entries stored for that line.
EntriesByLine = dict[int, list[LogEntry]]


class ExportedPosition(NamedTuple):
    """Where a line stood when the plan was exported."""

    route: str  # the route's number, from 1
    number: float | None  # the line's index within that route, from 0, if that is known


class RecordedRoute(NamedTuple):
    """A route as it was exported. If some cells are lost, `entries` ends at the first gap."""

    name: str
    vehicle_type: str
    shown_type: str  # the text of its cells in the column `vehicle`
    is_out_of_service: bool
    entries: list[LogEntry]

    @property
    def logbook(self) -> Logbook:
        """The route as a logbook."""
        return Logbook(self.name, self.vehicle_type, self.entries, self.is_out_of_service)


class PlanRecord(NamedTuple):
    """A plan as its record describes it. It is empty if the file has no record.

    Attributes:
        routes: The routes, by their numbers.
        positions: Where each customer's line stood, by its id.
        entries: Each customer's visit, by its id.
        unlisted: The logbooks of the vehicles that have no line in the timetable.
        now: When the plan was made, if that was during the day.
        route_count: The number of routes that were exported.
        objectives: The names of the objectives that were chosen for the plan's search, if any.
    """

    routes: dict[str, RecordedRoute]
    positions: dict[str, ExportedPosition]
    entries: dict[str, LogEntry]
    unlisted: list[Logbook]
    now: float | None
    route_count: int = 0
    objectives: tuple[str, ...] = ()

    @property
    def lost_routes(self) -> list[str]:
        """The numbers of the routes that are no longer recorded from start to end."""
        complete = {
            number
            for number, route in self.routes.items()
            if route.entries and route.entries[-1].action == "end"
        }
        numbers = map(str, range(1, self.route_count + 1))
        return [number for number in numbers if number not in complete]


def cells_of(
    logbooks: Sequence[Logbook],
    shown_types: Sequence[str],
    now: float | None,
    objectives: Sequence[str] = (),
) -> list[str]:
    """Return the record: a cell for each line of the timetable, then one for the whole plan.

    `shown_types` has each route's text in the column `vehicle`, and `now` is the time of a re-plan.
    `objectives` are the names of any chosen objectives.
    """
    unlisted = [logbook.as_json() for logbook in logbooks if not listed_entries(logbook.entries)]
    plan_facts: dict[str, Any] = {"format": RECORD_FORMAT}
    if now is not None:
        plan_facts["now"] = now
    if objectives:
        plan_facts["objectives"] = list(objectives)
    if unlisted:
        plan_facts["unlisted"] = unlisted
    plan_facts["routes"] = len(logbooks) - len(unlisted)

    cells = []
    # Unlisted vehicles come last, and need no shown type.
    for route, (logbook, shown_type) in enumerate(
        zip(logbooks, shown_types, strict=False), start=1
    ):
        vehicle = [logbook.name, logbook.vehicle_type, shown_type, logbook.is_out_of_service]
        lines = [list(map(LogEntry.as_json, line)) for line in _group_by_line(logbook.entries)]
        for number, entries in enumerate(lines):
            cell = {"line": [route, number], "entries": entries}
            # The first and the last line both hold the general facts, in case one is deleted.
            if number in (0, len(lines) - 1):
                cell |= plan_facts | {"vehicle": vehicle}
            # Deleting a line of a CSV deletes its cell, so the first line repeats all the others.
            # If that makes its cell too long, `_encode` returns "", and the copies are left out.
            with_copies = _encode(cell | {"later lines": lines[1:]}) if number == 0 else ""
            cells.append(with_copies or _encode(cell))
    return [*cells, _encode(plan_facts)]


def _group_by_line(entries: Sequence[LogEntry]) -> Iterator[list[LogEntry]]:
    """Yield each line's entries: the unlisted entries before the line, then the line's entry.

    The last line also gets the unlisted entries that follow it.
    """
    lines_left = len(listed_entries(entries))
    group: list[LogEntry] = []
    for entry in entries:
        group.append(entry)
        is_last_line = lines_left <= 1
        if not is_last_line and listed_entries([entry]):
            yield group
            group = []
            lines_left -= 1
    if lines_left:
        yield group


def _encode(cell: dict[str, Any]) -> str:
    """Return a cell as JSON, or "" if it is too long."""
    text = json.dumps(cell, separators=(",", ":"))
    return text if len(text) <= MAX_CELL_LENGTH else ""


def recorded_id(cell: Any) -> str | None:
    """Return the id of the line for which this cell was written, if it can be read."""
    try:
        entries = list(map(LogEntry.from_json, json.loads(cell)["entries"]))
        return listed_entries(entries)[0].stop
    except (ValueError, TypeError, LookupError, AttributeError):
        return None


def parse_record(cells: Iterable[Any]) -> PlanRecord:
    """Return the record in these cells. They may be in any order, and some may be missing."""
    remedy = f"delete the column {COLUMN}, or export the plan again"
    # The empty braces are filled with the cause of the error.
    with reraise_as_input_error(f"the plan's record is damaged ({{}}); {remedy}"):
        return _assemble_record([json.loads(cell) for cell in cells if cell])


def _assemble_record(cells: list[dict[str, Any]]) -> PlanRecord:
    record = PlanRecord(routes={}, positions={}, entries={}, unlisted=[], now=None)
    lines_by_route: dict[str, EntriesByLine] = defaultdict(dict)
    vehicle_by_route = {}
    for cell in cells:
        if "format" in cell:
            record = _with_plan_facts(record, cell)
        if "line" in cell:
            route = str(cell["line"][0])  # "line" holds [route, index within the route]
            _add_lines(cell, route, lines_by_route[route], record)
            if "vehicle" in cell:
                vehicle_by_route[route] = cell["vehicle"]
    for route in sorted(vehicle_by_route, key=int):
        *names, is_out_of_service = vehicle_by_route[route]
        name, vehicle_type, shown_type = map(str, names)
        entries = _entries_before_first_gap(lines_by_route[route])
        record.routes[route] = RecordedRoute(
            name, vehicle_type, shown_type, bool(is_out_of_service), entries
        )
    return record


def _with_plan_facts(record: PlanRecord, cell: dict[str, Any]) -> PlanRecord:
    require_format("its record", cell["format"], RECORD_FORMAT)
    return record._replace(
        now=float(cell["now"]) if "now" in cell else None,
        route_count=min(int(cell.get("routes", 0)), MAX_ROUTES),
        objectives=tuple(map(str, cell.get("objectives", ()))),
        unlisted=list(map(Logbook.from_json, cell.get("unlisted", ()))),
    )


def _add_lines(cell: dict[str, Any], route: str, lines: EntriesByLine, record: PlanRecord) -> None:
    """Add the lines that a cell holds to those of its route, and their customers to the record."""
    stored_lines = [cell["entries"], *cell.get("later lines", ())]
    first_number = int(cell["line"][1])  # "line" holds [route, index within the route]
    for number, stored_entries in enumerate(stored_lines, first_number):
        if number not in lines:
            lines[number] = list(map(LogEntry.from_json, stored_entries))
        for entry in lines[number]:
            if entry.action == "serve":
                record.positions[str(entry.stop)] = ExportedPosition(route, number)
                record.entries[str(entry.stop)] = entry


def _entries_before_first_gap(lines: EntriesByLine) -> list[LogEntry]:
    entries = []
    for number in range(len(lines)):
        if number not in lines:
            break
        entries += lines[number]
    return entries
