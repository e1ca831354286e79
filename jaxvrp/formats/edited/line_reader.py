"""Read the rows of a timetable, or of a driver's sheet, as lines.

A `SheetLine` is one visit to a stop or a depot, and its `halt` holds its id, mark and times.
The "record" is the file's exact copy of the plan as it was exported, whereas the "visible" cells
are rounded and may have been edited. A "mark" says that a stop is done.
"""

from jaxvrp.errors import InputError, printable
from jaxvrp.formats.edited.driver_layout import FOOTER_STARTS
from jaxvrp.formats.edited.lines import (
    RowCells,
    SheetLine,
    cells_by_line,
    exported_cell,
    headings_of,
    number_in,
    record_cell,
)
from jaxvrp.formats.edited.marks import is_marked_not_done, mark_says_done, parse_mark
from jaxvrp.formats.edited.names import Spellings, resolve_id
from jaxvrp.formats.edited.record import PlanRecord, recorded_id
from jaxvrp.formats.edited.visible import TIME_COLUMNS, one_minute, optional_time, visible_entry
from jaxvrp.formats.itinerary import Halt
from jaxvrp.formats.table.cells.grid import Row
from jaxvrp.formats.table.cells.values import as_text
from jaxvrp.problem.checker.logbook import LogEntry
from jaxvrp.problem.model.base_instance import BaseInstance

DEMAND_TOLERANCE = 0.001  # a shown demand may be rounded by this much


class LineReader:
    """A reader of rows that knows the instance and the file's record.

    It adds a sentence to `notes` for each edit that has no effect.
    """

    def __init__(self, instance: BaseInstance, record: PlanRecord, notes: list[str]) -> None:
        self._instance = instance
        self._record = record
        self._notes = notes
        self._depot_ids = set(map(str, instance.ids[: instance.depots]))
        # `Spellings.meanings` finds the names that a text may stand for, after a spreadsheet has
        # reformatted it.
        self._known_ids = Spellings([*map(str, instance.ids), *record.positions])
        self._user_columns = {heading.lower() for heading in instance.legend.columns}
        fleet = instance.model.fleet
        self._vehicle_of_driver = {
            vehicle.driver: vehicle.name for vehicle in fleet if vehicle.driver
        }
        vehicle_names = [vehicle.name for vehicle in fleet]
        for route in record.routes.values():
            vehicle_names += [route.name, route.vehicle_type, route.shown_type]
        self._known_vehicles = Spellings([*vehicle_names, *self._vehicle_of_driver])

    def read_timetable(self, rows: list[Row]) -> list[SheetLine]:
        """Return the lines of the routes, without the list of unserved stops below them."""
        rows_with_id = [
            (line_number, cells)
            for line_number, cells in cells_by_line(rows)
            if cells["id"] is not None
        ]
        last_line_with_route = max(
            (line_number for line_number, cells in rows_with_id if cells["route"] is not None),
            default=0,
        )
        lines: list[SheetLine] = []
        for line_number, cells in rows_with_id:
            was_unserved = cells.get("unserved") is not None and cells["route"] is None
            # An unserved stop joins a route only if its row was moved into the middle of one.
            is_inside_route = line_number <= last_line_with_route and _ends_inside_route(lines)
            if was_unserved and not is_inside_route:
                self._note_mark_on_unserved(line_number, cells)
            else:
                lines.append(self._read_line(line_number, cells))
        # Only a route's last depot can be its end.
        last_depots = {line.route: line for line in lines if line.is_depot}
        return [
            line._replace(is_end=line.is_end and line is last_depots[line.route]) for line in lines
        ]

    def read_driver_sheet(self, rows: list[Row], route: str) -> list[SheetLine]:
        """Return the lines of a driver's sheet, whose column Mark may say what is done."""
        lines = []
        first_heading = headings_of(rows[0])[0]
        for line_number, cells in cells_by_line(rows):
            if cells["id"] is None or as_text(cells[first_heading]).startswith(FOOTER_STARTS):
                continue
            halt = self._read_halt(line_number, cells)
            marked_time = optional_time(cells.get("mark"), self._instance)
            if marked_time is not None:
                halt = halt._replace(is_done=True, actual=marked_time)
            elif self._is_marked_by_hand(halt.id, cells):
                halt = halt._replace(is_done=True)
            is_depot = halt.id in self._depot_ids
            lines.append(SheetLine(halt, route, number_in(cells.get("no.")), is_depot))
        return lines

    def _is_marked_by_hand(self, stop_id: str, cells: RowCells) -> bool:
        """Return whether the column Mark has a "done" that the export did not write itself.

        Without a record that cannot be told, so the mark is ignored with a note.
        """
        if not mark_says_done(cells):
            return False
        if not self._record.routes:
            self._notes.append(
                "the column Mark of the drivers' sheets is not read, since the workbook has no "
                "record; to mark stops, add a column done"
            )
        recorded = self._record.entries.get(stop_id)
        replanned_at = self._record.now
        # The export of a re-plan itself writes "done" for the stops that were finished by then.
        return recorded is not None and (replanned_at is None or recorded.departure > replanned_at)

    def _read_line(self, line_number: int, cells: RowCells) -> SheetLine:
        """Return a row of the timetable as a line, and note the edits in it that have no effect."""
        halt = self._read_halt(line_number, cells)
        number_in_route = number_in(cells.get("stop"))  # the start of a route has the number 0
        is_depot = halt.id in self._depot_ids
        recorded = self._record.entries.get(halt.id)
        visible = visible_entry(halt.id, is_depot, cells, self._instance)
        if self._record.routes and not recorded and not self._known_ids.meanings(halt.id):
            visible = None  # the id overwrote another stop's, whose figures are still there
        if recorded and visible:
            self._note_edited_times(line_number, recorded, visible)
            self._note_edited_demand(line_number, recorded, visible)
        if recorded and is_marked_not_done(cells):
            self._note_undone_history(line_number, halt.id, recorded)
        return SheetLine(
            halt=halt._replace(entry=recorded or visible),
            route=as_text(cells["route"]),
            number=number_in_route,
            is_depot=is_depot,
            vehicle_type=self._read_vehicle(cells, "vehicle"),
            vehicle_name=self._read_vehicle(cells, "driver"),
            is_end=is_depot and number_in_route != 0 and cells.get("action") != "reload",
            exported=self._record.positions.get(halt.id),
        )

    def _read_halt(self, line_number: int, cells: RowCells) -> Halt:
        """Return the row's id, mark and texts as a halt, without the times of its visit."""
        try:
            exported_id = recorded_id(record_cell(cells))
            stop_id = resolve_id(as_text(cells["id"]), self._known_ids, exported_id)
            is_done, actual_start = parse_mark(cells, self._instance)
        except InputError as error:
            raise InputError(f"line {line_number}: {error}") from None
        texts = {heading: as_text(cell) for heading, cell in cells.items()}
        # The export adds "(input)" to a user's column whose name it needs itself.
        texts |= {name.removesuffix(" (input)"): texts[name] for name in texts if "(input)" in name}
        return Halt(stop_id, is_done=is_done, actual=actual_start, cells=texts, line=line_number)

    def _read_vehicle(self, cells: RowCells, heading: str) -> str:
        """Return the name in the column "vehicle" or "driver", or "" if there is none.

        The name of a driver is replaced by the name of that driver's vehicle.
        """
        # If both the export and the user have a column of this name, one of them gets a suffix.
        has_both_columns = {f"{heading} (plan)", f"{heading} (input)"} & cells.keys()
        if heading in self._user_columns and not has_both_columns:
            return ""  # the column is the user's, not the export's
        text = as_text(exported_cell(cells, heading))
        if not text:
            return ""
        meanings = self._known_vehicles.meanings(text)
        # The best match comes first. A leading apostrophe only marks a cell as text.
        name = meanings[0] if meanings else text.removeprefix("'")
        if heading == "vehicle" and name in self._vehicle_of_driver.values():
            return name  # even if a driver has the same name
        return self._vehicle_of_driver.get(name, name)

    def _note_mark_on_unserved(self, line_number: int, cells: RowCells) -> None:
        halt = self._read_halt(line_number, cells)
        if halt.is_done:
            self._notes.append(
                f"line {line_number}: the mark of {printable(halt.id)} is not used; move its row "
                "into the route that has served it"
            )

    def _note_undone_history(self, line_number: int, stop_id: str, recorded: LogEntry) -> None:
        """Add a note if a stop that is marked as not done had begun before the last re-plan."""
        if self._record.now is not None and recorded.start < self._record.now:
            self._notes.append(
                f"line {line_number}: {printable(stop_id)} stays done, since an earlier re-plan "
                "has it so; to undo that, start from the plan before that one"
            )

    def _note_edited_times(self, line_number: int, recorded: LogEntry, visible: LogEntry) -> None:
        differences = [
            abs(getattr(visible, time) - getattr(recorded, time)) for time in TIME_COLUMNS
        ]
        if max(differences) > one_minute(self._instance):
            self._notes.append(
                f"line {line_number}: the time entered for {printable(recorded.stop)} is not used; "
                "to say when it was served, add a column actual"
            )

    def _note_edited_demand(self, line_number: int, recorded: LogEntry, visible: LogEntry) -> None:
        """Add a note if the row's demand is neither the exported one nor the order's."""
        entered_demand = _delivered_amount(visible)
        known_demands = [_delivered_amount(recorded)]
        stop_index = self._instance.row_by_id.get(recorded.stop or "")
        if stop_index is not None:
            known_demands.append(self._instance.demand.item(stop_index))
        if entered_demand and all(
            abs(entered_demand - demand) > DEMAND_TOLERANCE for demand in known_demands
        ):
            self._notes.append(
                f"line {line_number}: the demand entered for {printable(recorded.stop)} is not "
                "used; change it in the orders"
            )


def _ends_inside_route(lines: list[SheetLine]) -> bool:
    """Return whether a row just below these lines stands in the middle of a route."""
    return bool(lines) and not lines[-1].is_end and lines[-1].halt.entry is not None


def _delivered_amount(entry: LogEntry) -> float:
    """Return how much of the first load dimension is unloaded."""
    return sum(amounts[0] for amounts in entry.unloaded.values())
