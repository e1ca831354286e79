"""The exact copy of a plan that its workbook and its CSV carry beside the visible cells.

Each line of the timetable has one cell of JSON. The copy gives a re-plan the unrounded events, and
it shows which of the visible cells a dispatcher has changed. docs/formats.md has the layout.
"""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from jaxvrp.formats.itinerary import listed
from jaxvrp.formats.versions import RECORD_FORMAT, expecting, require_format
from jaxvrp.problem.judge.logbook import Entry, Logbook

COLUMN = "record"  # of the CSV
SHEET = "jaxvrp record"  # of the workbook, where it is hidden
LONGEST_CELL = 32_000  # characters; a spreadsheet would cut a longer one
MOST_ROUTES = 100_000


class Place(NamedTuple):
    """Where a line was written."""

    route: str
    number: float | None  # its place in that route, from 0


class RecordedRoute(NamedTuple):
    """A route as it was written. If some of its cells are lost, `entries` ends at the first gap."""

    name: str
    vehicle_type: str
    shown_type: str  # the text of its cells in the column `vehicle`
    is_out_of_service: bool
    entries: list[Entry]

    @property
    def logbook(self) -> Logbook:
        return Logbook(self.name, self.vehicle_type, self.entries, self.is_out_of_service)


class Record(NamedTuple):
    """All that the cells of a sheet record. It is empty if the sheet has none."""

    routes: dict[str, RecordedRoute]  # by their numbers
    places: dict[str, Place]  # of the customers' lines, by id
    entries: dict[str, Entry]  # of the customers, by id
    unlisted: list[Logbook]  # of the vehicles that have no line
    now: float | None
    route_count: int = 0  # as it was written

    @property
    def lost_routes(self) -> list[str]:
        """The numbers of the routes that the cells no longer record from start to end."""
        whole = {
            number
            for number, route in self.routes.items()
            if route.entries and route.entries[-1].action == "end"
        }
        numbers = map(str, range(1, self.route_count + 1))
        return [number for number in numbers if number not in whole]


def cells_of(
    logbooks: Sequence[Logbook], shown_types: Sequence[str], now: float | None
) -> list[str]:
    """Return a cell for each line of the timetable, followed by one for a line of its own."""
    unlisted = [logbook.as_json() for logbook in logbooks if not listed(logbook.entries)]
    about_the_plan = {"format": RECORD_FORMAT, "now": now, "unlisted": unlisted}
    about_the_plan["routes"] = len(logbooks) - len(unlisted)
    about_the_plan = {
        key: value for key, value in about_the_plan.items() if value not in (None, [])
    }
    cells = []
    for route, (logbook, shown_type) in enumerate(zip(logbooks, shown_types, strict=False), 1):
        vehicle = [logbook.name, logbook.vehicle_type, shown_type, logbook.is_out_of_service]
        lines = [list(map(Entry.as_json, line)) for line in _entries_by_line(logbook.entries)]
        for number, entries in enumerate(lines):
            cell = {"line": [route, number], "entries": entries}
            if number in (0, len(lines) - 1):
                cell |= about_the_plan | {"vehicle": vehicle}
            # Deleting a row of a CSV deletes its cell, so the first line repeats all the others.
            with_copies = _as_text(cell | {"later lines": lines[1:]}) if number == 0 else ""
            cells.append(with_copies or _as_text(cell))
    return [*cells, _as_text(about_the_plan)]


def _as_text(cell: dict[str, Any]) -> str:
    """Return a cell as JSON, or nothing if it is too long."""
    text = json.dumps(cell, separators=(",", ":"))
    return text if len(text) <= LONGEST_CELL else ""


def record_in(cells: Iterable[Any]) -> Record:
    """Return what these cells record. They may be in any order, and some may be missing."""
    way_out = f"delete the column {COLUMN}, or export the plan again"
    with expecting(f"the plan's record is damaged ({{}}); {way_out}"):
        return _record([json.loads(cell) for cell in cells if cell])


def id_in(cell: Any) -> str | None:
    """Return the id of the line for which this cell was written, if it can be read."""
    try:
        return listed(list(map(Entry.from_json, json.loads(cell)["entries"])))[0].stop
    except (ValueError, TypeError, LookupError, AttributeError):
        return None


def _entries_by_line(entries: Sequence[Entry]) -> Iterator[list[Entry]]:
    """Yield each line's entry with the unlisted ones before it. The last also has those after."""
    lines_left = len(listed(entries))
    group: list[Entry] = []
    for entry in entries:
        group.append(entry)
        if lines_left > 1 and listed([entry]):
            yield group
            group = []
            lines_left -= 1
    if lines_left:
        yield group


def _record(cells: list[dict[str, Any]]) -> Record:
    record = Record({}, {}, {}, [], None)
    lines: dict[str, dict[int, list[Entry]]] = defaultdict(dict)
    vehicles = {}
    for cell in cells:
        if "format" in cell:
            require_format("its record", cell["format"], RECORD_FORMAT)
            now = float(cell["now"]) if "now" in cell else None
            route_count = min(int(cell.get("routes", 0)), MOST_ROUTES)
            unlisted = list(map(Logbook.from_json, cell.get("unlisted", ())))
            record = record._replace(now=now, unlisted=unlisted, route_count=route_count)
        if "line" not in cell:
            continue
        route = str(cell["line"][0])
        stored_lines = [cell["entries"], *cell.get("later lines", ())]
        for number, stored in enumerate(stored_lines, int(cell["line"][1])):
            if number not in lines[route]:
                lines[route][number] = list(map(Entry.from_json, stored))
            for entry in lines[route][number]:
                if entry.action == "serve":
                    record.places[str(entry.stop)] = Place(route, number)
                    record.entries[str(entry.stop)] = entry
        if "vehicle" in cell:
            vehicles[route] = cell["vehicle"]
    for route, (*names, is_out_of_service) in sorted(vehicles.items(), key=_by_number):
        name, vehicle_type, shown_type = map(str, names)
        entries = _up_to_the_first_gap(lines[route])
        record.routes[route] = RecordedRoute(
            name, vehicle_type, shown_type, bool(is_out_of_service), entries
        )
    return record


def _by_number(item: tuple[str, Any]) -> int:
    return int(item[0])


def _up_to_the_first_gap(lines: dict[int, list[Entry]]) -> list[Entry]:
    entries = []
    for number in range(len(lines)):
        if number not in lines:
            break
        entries += lines[number]
    return entries
