"""The itineraries in a workbook or a CSV: from its timetable, or from its drivers' sheets."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from jaxvrp.errors import InputError, printable, quoted
from jaxvrp.formats.edited.placing import Line, is_untouched, routes_of
from jaxvrp.formats.itinerary import Halt, Itinerary
from jaxvrp.formats.moments import time_in
from jaxvrp.formats.table.cells import grid
from jaxvrp.formats.table.cells.grid import Row
from jaxvrp.formats.table.cells.values import as_text, readings
from jaxvrp.formats.table.cells.workbook import ZIP, from_workbook
from jaxvrp.formats.table.vocabulary import WORDS, bare
from jaxvrp.formats.text import decode
from jaxvrp.problem.model.stops import Stops

NEEDED = {"route", "id"}
HEAD = 8192  # characters of a CSV in which its headings are looked for
TITLE = re.compile(r"Route (\d+)\b")
PLANNED = "arrival", "start", "departure"
ACTUAL = "actual", "actual time", "actual start", "actual arrival"
Record = dict[str, Any]  # a row's cells by their headings


def is_sheet(content: bytes) -> bool:
    # Without its zero bytes, UTF-16 reads as ASCII.
    head = content[: 2 * HEAD].replace(b"\0", b"").decode("ascii", "ignore")
    return content.startswith(ZIP) or _delimiter(head) is not None


def itineraries_in(content: bytes, stops: Stops, notes: list[str]) -> list[Itinerary]:
    sheets = list(from_workbook(content).values()) if content.startswith(ZIP) else [_csv(content)]
    timetables = list(filter(None, map(_from_its_headings, sheets)))
    if not timetables:
        raise InputError("no sheet has the columns route and id; give one that jaxvrp exported")
    reader = _Reader(stops)
    lines = _with_typed_vehicles(list(reader.lines(timetables[0])))
    routes = routes_of(lines, notes)
    tabs = {label: own for label, *own in map(reader.tab, sheets) if label}
    if tabs and _ids(tabs) != _ids(routes):
        routes = _the_edited_one(routes, tabs, is_untouched(lines), notes)
    for label, own in tabs.items():
        marks = {line.halt.id: line.halt for line in own if line.halt.is_done}
        routes[label] = [_with_mark(line, marks) for line in routes.get(label, [])]
    return [_itinerary(label, own, lines) for label, own in routes.items()]


class _Reader:
    def __init__(self, stops: Stops) -> None:
        self._stops = stops
        ids = list(map(str, stops.ids))
        self._depots = set(ids[: stops.depots])
        # As our exports and spreadsheets write them.
        self._ids = {
            form: own for own in ids for form in (own.lstrip("0"), f"'{own}", printable(own))
        }
        self._ids |= {own: own for own in ids}
        self._users = {name.lower() for name in stops.legend.columns}

    def lines(self, rows: list[Row]) -> Iterator[Line]:
        records = [(line, own) for line, own in _records(rows) if own.get("id") is not None]
        routed = [at for at, (_, own) in enumerate(records) if own.get("route") is not None]
        last = {
            as_text(own.get("route")): line
            for line, own in records
            if self._id(own) in self._depots
        }
        for at, (line, own) in enumerate(records):
            if (
                own.get("unserved") is not None
                and own.get("route") is None
                and at > max(routed, default=-1)
            ):
                continue
            halt, route = self._halt(line, own), as_text(own.get("route"))
            number, is_depot = _number(own.get("stop")), halt.id in self._depots
            is_end = (
                is_depot and last[route] == line and number != 0 and own.get("action") != "reload"
            )
            vehicle = self._own(own, "vehicle")
            yield Line(halt, route, number, is_depot, vehicle, self._own(own, "driver"), is_end)

    def tab(self, rows: list[Row]) -> list[Any]:
        """The route's label and its lines, if this is a driver's sheet."""
        title = TITLE.match(as_text(rows[0].cells[0])) if len(rows) > 1 else None
        if not title or "id" not in _names(rows[1]):
            return [""]
        found = []
        for line, own in _records(rows[1:]):
            if own.get("id") is not None and not as_text(own.get("no.")).startswith(
                ("In all", "Delays")
            ):
                halt = self._halt(line, own)
                found.append(Line(halt, title[1], _number(own.get("no.")), halt.id in self._depots))
        return [title[1], *found]

    def _id(self, record: Record) -> str:
        text = as_text(record["id"])
        return self._ids.get(text, text)

    def _own(self, record: Record, name: str) -> str:
        """Our column, though the user's own table has one of that name."""
        cell = record.get(f"{name} (plan)", record.get(name))
        is_users = name in self._users and not {f"{name} (plan)", f"{name} (input)"} & record.keys()
        return "" if is_users else as_text(cell).removeprefix("'")

    def _halt(self, line: int, record: Record) -> Halt:
        planned = [record.get(f"planned {name}", record.get(name)) for name in PLANNED]
        stated = next((record[name] for name in ACTUAL if record.get(name) is not None), None)
        done = bare(record.get("done"))
        is_ticked = done in WORDS["yes"] | WORDS["done"] or (not done and bool(record.get("done")))
        if done and not is_ticked and done not in WORDS["no"]:
            stated = record["done"]  # the time at which it was
        actual = None if stated is None else self._time(line, stated)
        times: Any = None
        with suppress(InputError):  # they are worked out again, so a note in their place is no harm
            times = tuple(time_in(each, self._stops) for each in planned)
        loaded = [_number(record.get("demand")) or 0.0]
        return Halt(self._id(record), times, is_ticked or actual is not None, actual, loaded, line)

    def _time(self, line: int, cell: Any) -> float:
        try:
            return time_in(cell, self._stops)
        except InputError as error:
            raise InputError(f"line {line}: {quoted(as_text(cell))} {error}") from None


def _csv(content: bytes) -> list[Row]:
    text, _ = decode(content, None)
    return list(grid.from_text(text, _delimiter(text) or ","))


def _delimiter(text: str) -> str | None:
    """The one that parts a timetable's headings, if the text has them."""
    for line in text[:HEAD].lower().splitlines():
        for delimiter in ",;\t":
            if {cell.strip(' "') for cell in line.split(delimiter)} >= NEEDED:
                return delimiter
    return None


def _from_its_headings(rows: list[Row]) -> list[Row]:
    """A timetable without any title above it. Nothing, if the sheet is no timetable."""
    if not rows or TITLE.match(as_text(rows[0].cells[0])):  # a driver's sheet
        return []
    for at, row in enumerate(rows):
        if set(_names(row)) >= NEEDED:
            return rows[at:]
    return []


def _names(row: Row) -> list[str]:
    return [as_text(cell).lower() for cell in row.cells]


def _records(rows: list[Row]) -> Iterator[tuple[int, Record]]:
    """Of two columns with one heading, the first is ours."""
    names = _names(rows[0])
    for row in rows[1:]:
        cells = [*row.cells, *[None] * len(names)]
        yield row.line, dict(reversed(list(zip(names, cells, strict=False))))


def _number(cell: Any) -> float | None:
    return min(readings(as_text(cell)).values(), default=None)


def _usual(lines: list[Line], label: str, field: str) -> str:
    """What the route's depots say, or else most of its lines."""
    own = [line for line in lines if line.route == label and getattr(line, field)]
    named = Counter(getattr(line, field) for line in [each for each in own if each.is_depot] or own)
    return max(named, key=named.__getitem__, default="")


def _with_typed_vehicles(lines: list[Line]) -> list[Line]:
    """A stop with another vehicle typed in goes to that vehicle's route, or to a new one."""
    labels = list(dict.fromkeys(line.route for line in lines if line.route))
    for field in "driver", "vehicle":
        usual = {label: _usual(lines, label, field) for label in labels}
        for at, line in enumerate(lines):
            name = getattr(line, field)
            if not name or line.is_depot or name == usual.get(line.route, name):
                continue
            found = [label for label in labels if usual[label] == name]
            if len(found) > 1:
                raise InputError(
                    f"line {line.halt.line}: routes {', '.join(found)} each have a {quoted(name)}; "
                    f"type the number of the one that is to serve {printable(line.halt.id)}"
                )
            lines[at] = line._replace(route=found[0] if found else f"of the {name}")
    return lines


def _ids(routes: dict[str, list[Line]]) -> dict[str, list[str]]:
    return {label: [line.halt.id for line in own] for label, own in routes.items()}


def _the_edited_one(
    routes: dict[str, list[Line]],
    tabs: dict[str, list[Line]],
    is_as_written: bool,
    notes: list[str],
) -> dict[str, list[Line]]:
    """Of the timetable and the drivers' sheets, which differ."""
    numbers = [[line.number for line in own if not line.is_depot] for own in tabs.values()]
    are_numbered = all(own == list(range(1, len(own) + 1)) for own in numbers)
    if is_as_written and not are_numbered:
        notes.append("the plan is read from the drivers' sheets, which were edited")
        return routes | tabs
    if not are_numbered:
        raise InputError(
            "both the first sheet and the drivers' sheets were edited, and they differ; make them "
            "agree, or delete the drivers' sheets"
        )
    notes.append("the plan is read from the first sheet; the drivers' sheets differ from it")
    return routes


def _with_mark(line: Line, marks: dict[str, Halt]) -> Line:
    mark = None if line.is_depot else marks.get(line.halt.id)
    return (
        line._replace(halt=line.halt._replace(is_done=True, actual=mark.actual)) if mark else line
    )


def _itinerary(label: str, own: list[Line], lines: list[Line]) -> Itinerary:
    kind, name = (_usual(lines, label, field) for field in ("vehicle", "driver"))
    return Itinerary(kind or None, [line.halt for line in own], name)
