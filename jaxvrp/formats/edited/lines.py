"""The lines of an exported timetable, and of a driver's sheet."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from jaxvrp.errors import InputError, printable, quoted
from jaxvrp.formats.edited import record as records
from jaxvrp.formats.edited.names import Ids, Spellings
from jaxvrp.formats.edited.record import Place, Record
from jaxvrp.formats.itinerary import Halt
from jaxvrp.formats.moments import time_in
from jaxvrp.formats.table.cells.grid import Row
from jaxvrp.formats.table.cells.values import as_text, readings
from jaxvrp.formats.table.vocabulary import WORDS, bare
from jaxvrp.problem.judge.logbook import Drive, Entry, TakenBreak
from jaxvrp.problem.model.stops import Stops

TIMES = "arrival", "start", "departure"
ACTUAL = "actual", "actual time", "actual start", "actual arrival"
TICKS = "✓✔✅☑√"
DASHES = "-\u2013\u2014☐"  # and the empty box, which say that a stop is not done
MOMENT = r"(?:\d{4}-\d\d-\d\d )?[\d:.]+"
BREAK = re.compile(rf"(?:then )?(.*?) ({MOMENT})-({MOMENT})")
Cells = dict[str, Any]  # a row's cells by their headings in lower case


class Line(NamedTuple):
    halt: Halt
    route: str  # empty if it names none
    number: float | None  # its place in that route, from 0
    is_depot: bool
    vehicle_type: str = ""  # from the column vehicle
    vehicle_name: str = ""  # from the column driver
    is_end: bool = False  # of a route, as far as the line itself tells
    written: Place | None = None  # where it stood in the export, if that is known

    @property
    def is_anchor(self) -> bool:
        """Whether it is the start or the end of a route."""
        return self.is_depot and bool(self.route) and (self.is_end or self.number == 0)

    @property
    def label(self) -> str:
        """The line as messages name it."""
        return f"line {self.halt.line}: {printable(self.halt.id)}"


def headings_of(row: Row) -> list[str]:
    return [as_text(cell).lower() for cell in row.cells]


def cells_by_line(rows: list[Row]) -> Iterator[tuple[int, Cells]]:
    """Yield each row below the heading. Of two columns with one heading, the first is ours."""
    headings = headings_of(rows[0])
    for row in rows[1:]:
        cells = [*row.cells, *[None] * len(headings)]
        yield row.line, dict(reversed(list(zip(headings, cells, strict=False))))


def record_cell(cells: Cells) -> Any:
    """Return a row's cell of the record, though the user may have a column of the same name."""
    cell = cells.get(f"{records.COLUMN} (plan)", cells.get(records.COLUMN))
    return cell if isinstance(cell, str) and cell.startswith("{") else None


class LineReader:
    """Reads lines against a day and a sheet's record. Edits that have no effect get a note."""

    def __init__(self, stops: Stops, record: Record, notes: list[str]) -> None:
        self._stops = stops
        self._record = record
        self._notes = notes
        self._depots = set(map(str, stops.ids[: stops.depots]))
        self._ids = Ids([*map(str, stops.ids), *record.places])
        self._user_columns = {heading.lower() for heading in stops.legend.columns}
        self._minute = 60 / stops.legend.clock.unit
        fleet = stops.model.fleet
        self._driven_by = {vehicle.driver: vehicle.name for vehicle in fleet if vehicle.driver}
        recorded = [name for route in record.routes.values() for name in route[:3]]
        type_names = [vehicle.name for vehicle in fleet]
        self._vehicles = Spellings([*type_names, *recorded, *self._driven_by])

    def timetable(self, rows: list[Row]) -> list[Line]:
        """Return the lines of the routes, without the list of unserved stops below them."""
        filled = [(line, cells) for line, cells in cells_by_line(rows) if cells["id"] is not None]
        last_routed = max((line for line, cells in filled if cells["route"] is not None), default=0)
        lines: list[Line] = []
        for line, cells in filled:
            is_unserved = cells.get("unserved") is not None and cells["route"] is None
            if not (is_unserved and self._is_in_the_list(line > last_routed, lines)):
                lines.append(self._line(line, cells))
            elif (halt := self._halt(line, cells)).is_done:
                self._notes.append(
                    f"line {line}: the mark of {printable(halt.id)} is not used; move its row into "
                    "the route that has served it"
                )
        last_depots = {line.route: line for line in lines if line.is_depot}
        return [
            line._replace(is_end=line.is_end and line is last_depots[line.route]) for line in lines
        ]

    def drivers_sheet(self, rows: list[Row], route: str) -> list[Line]:
        lines = []
        first_heading = headings_of(rows[0])[0]
        for line, cells in cells_by_line(rows):
            is_remark = as_text(cells[first_heading]).startswith(("In all", "Delays"))
            if cells["id"] is not None and not is_remark:
                halt = self._halt(line, cells)
                if times := self._times([cells.get("mark")] * len(TIMES)):
                    halt = halt._replace(is_done=True, actual=times[0])
                elif self._is_marked_by_hand(halt.id, cells):
                    halt = halt._replace(is_done=True)
                lines.append(Line(halt, route, _number(cells.get("no.")), halt.id in self._depots))
        return lines

    def _is_marked_by_hand(self, stop: str, cells: Cells) -> bool:
        """Return whether a driver's sheet has a "done" in its column Mark that we did not write."""
        if not any(bare(word) in WORDS["done"] for word in as_text(cells.get("mark")).split(",")):
            return False
        if not self._record.routes:
            self._notes.append(
                "the column Mark of the drivers' sheets is not read, since the workbook has no "
                "record; to mark stops, add a column done"
            )
        recorded = self._record.entries.get(stop)
        now = self._record.now
        return recorded is not None and (now is None or recorded.departure > now)

    @staticmethod
    def _is_in_the_list(is_below_all_routes: bool, lines_above: list[Line]) -> bool:
        """Return whether an unserved stop's row was left where the export lists it."""
        if is_below_all_routes or not lines_above:
            return True
        return lines_above[-1].is_end or lines_above[-1].halt.entry is None

    def _line(self, line: int, cells: Cells) -> Line:
        halt = self._halt(line, cells)
        number = _number(cells.get("stop"))
        is_depot = halt.id in self._depots
        recorded = self._record.entries.get(halt.id)
        shown = self._shown_entry(halt.id, cells)
        if self._record.routes and not recorded and not self._ids.knows(halt.id):
            shown = None  # its id was typed in, and the figures beside it are another stop's
        if recorded and shown:
            self._note_idle_edits(line, recorded, shown)
        is_history = recorded and self._record.now is not None and recorded.start < self._record.now
        done = bare(cells.get("done"))
        if is_history and done and done in WORDS["no"]:
            self._notes.append(
                f"line {line}: {printable(halt.id)} stays done, since an earlier re-plan has it "
                "so; to undo that, start from the plan before that one"
            )
        return Line(
            halt=halt._replace(entry=recorded or shown),
            route=as_text(cells["route"]),
            number=number,
            is_depot=is_depot,
            vehicle_type=self._vehicle(cells, "vehicle"),
            vehicle_name=self._vehicle(cells, "driver"),
            is_end=is_depot and number != 0 and cells.get("action") != "reload",
            written=self._record.places.get(halt.id),
        )

    def _vehicle(self, cells: Cells, heading: str) -> str:
        """Return our column's cell, though the user's own table may have one of that name."""
        is_renamed = {f"{heading} (plan)", f"{heading} (input)"} & cells.keys()
        if heading in self._user_columns and not is_renamed:
            return ""
        text = as_text(cells.get(f"{heading} (plan)", cells.get(heading)))
        name = next(iter(self._vehicles.meanings(text)), text.removeprefix("'")) if text else ""
        is_a_type = heading == "vehicle" and name in self._driven_by.values()
        return name if is_a_type else self._driven_by.get(name, name)

    def _halt(self, line: int, cells: Cells) -> Halt:
        try:
            stop = self._ids.read(as_text(cells["id"]), records.id_in(record_cell(cells)))
            is_done, actual = self._mark(cells)
        except InputError as error:
            raise InputError(f"line {line}: {error}") from None
        texts = {heading: as_text(cell) for heading, cell in cells.items()}
        texts |= {name.removesuffix(" (input)"): texts[name] for name in texts if "(input)" in name}
        return Halt(stop, None, is_done, actual, texts, line)

    def _mark(self, cells: Cells) -> tuple[bool, float | None]:
        """Return whether the row is marked as done, and when its service began, if known."""
        time = next((cells[name] for name in ACTUAL if cells.get(name) is not None), None)
        done = bare(cells.get("done"))
        if isinstance(time, str) and time.isalpha() and bare(time) in WORDS["yes"] | WORDS["done"]:
            return True, None
        if done in WORDS["cancelled"]:
            raise InputError("a stop is cancelled in the orders, not in the plan; delete it there")
        symbols = "" if done else as_text(cells.get("done"))
        if symbols and symbols[0] not in TICKS + DASHES:
            raise InputError(f"{quoted(symbols)} in the column done is unclear; write yes or no")
        is_ticked = symbols.startswith(tuple(TICKS)) or done in WORDS["yes"] | WORDS["done"]
        if done and not is_ticked and done not in WORDS["no"]:
            time = cells["done"]
        if time is None:
            return is_ticked, None
        try:
            return True, time_in(time, self._stops)
        except InputError as error:
            raise InputError(f"{quoted(as_text(time))} {error}") from None

    def _shown_entry(self, stop: str, cells: Cells) -> Entry | None:
        """Return the entry that the visible cells describe. It lacks its driving time."""
        planned = self._times([cells.get(f"planned {name}") for name in TIMES])
        precise = self._times([cells.get(name) for name in TIMES])
        times = planned or precise
        if planned and precise and np.allclose(planned, precise, rtol=0, atol=self._minute):
            times = precise
        if not times:
            return None
        other_loads = (0.0,) * (self._stops.model.loads - 1)
        delivery = _number(cells.get("demand"))
        pickup = None if cells.get("action") == "pickup" else _number(cells.get("pickup"))
        return Entry(
            "reload" if stop in self._depots else "serve",
            stop,
            *times,
            drive=Drive(_number(cells.get("distance")) or 0.0),
            breaks=tuple(self._breaks(as_text(cells.get("breaks before")))),
            unloaded={stop: (delivery, *other_loads)} if delivery else {},
            loaded={stop: (pickup, *other_loads)} if pickup else {},
        )

    def _times(self, cells: list[Any]) -> tuple[float, float, float] | None:
        """Times are worked out again, so a remark in the place of one does no harm."""
        with suppress(InputError):
            if None not in cells:
                arrival, start, departure = (time_in(cell, self._stops) for cell in cells)
                return arrival, start, departure
        return None

    def _breaks(self, text: str) -> Iterator[TakenBreak]:
        for found in filter(None, map(BREAK.fullmatch, text.split("; "))):
            with suppress(InputError):
                start, end = (time_in(found[group], self._stops) for group in (2, 3))
                yield TakenBreak(found[1], start, end)

    def _note_idle_edits(self, line: int, recorded: Entry, shown: Entry) -> None:
        stop = printable(recorded.stop)
        moved_by = max(abs(getattr(shown, time) - getattr(recorded, time)) for time in TIMES)
        if moved_by > self._minute:
            self._notes.append(
                f"line {line}: the time typed for {stop} is not used; to say when it was served, "
                "add a column actual"
            )
        row = self._stops.row_by_id.get(recorded.stop or "")
        demands = [sum(goods[0] for goods in e.unloaded.values()) for e in (shown, recorded)]
        demands += [] if row is None else [self._stops.demand.item(row)]
        if demands[0] and min(abs(demands[0] - demand) for demand in demands[1:]) > 0.001:
            self._notes.append(
                f"line {line}: the demand typed for {stop} is not used; change it in the orders"
            )


def _number(cell: Any) -> float | None:
    return min(readings(as_text(cell)).values(), default=None)
