"""The lines of an exported plan, which a dispatcher may have edited in a spreadsheet.

A `Row` holds the raw cells of a line, and a `SheetLine` says what they mean. The "record" is the
file's exact copy of the plan as it was exported, which is stored as JSON in a column of its own.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

from jaxvrp.errors import printable
from jaxvrp.formats.edited.record import COLUMN as RECORD_COLUMN
from jaxvrp.formats.edited.record import ExportedPosition
from jaxvrp.formats.itinerary import Halt
from jaxvrp.formats.table.cells.grid import Row
from jaxvrp.formats.table.cells.values import as_text, numeric_readings

RowCells = dict[str, Any]  # a row's cells by their headings in lower case


class SheetLine(NamedTuple):
    """One visit, as a line of a sheet now states it.

    Attributes:
        halt: The stop or depot, with its times and whether it is marked as done.
        route: The text in the column `route`, or "" if there is none.
        number: The position in that route that the line states, from 0.
        is_depot: Whether it visits a depot.
        vehicle_type: The name in the column `vehicle`.
        vehicle_name: The name in the column `driver`.
        is_end: Whether its own cells show that it ends a route.
        exported: Where it stood in the export, if that is known.
    """

    halt: Halt
    route: str
    number: float | None
    is_depot: bool
    vehicle_type: str = ""
    vehicle_name: str = ""
    is_end: bool = False
    exported: ExportedPosition | None = None

    @property
    def is_start_or_end(self) -> bool:
        """Whether it is the depot at the start or at the end of a route."""
        return self.is_depot and bool(self.route) and (self.is_end or self.number == 0)

    @property
    def is_start(self) -> bool:
        """Whether it is the depot at the start of a route."""
        return self.is_start_or_end and not self.is_end

    @property
    def exported_or_stated_route(self) -> str:
        """The route in which it was exported, or if that is unknown, the one in its cell."""
        return self.exported.route if self.exported else self.route

    @property
    def number_in_file(self) -> int:
        """The line's number in its sheet or its CSV file."""
        return self.halt.line

    @property
    def label(self) -> str:
        """The line as messages name it."""
        return f"line {self.number_in_file}: {printable(self.halt.id)}"


LinesByRoute = dict[str, list[SheetLine]]


def ids_of(lines: list[SheetLine]) -> list[str]:
    """Return the id of the stop or depot on each line."""
    return [line.halt.id for line in lines]


def headings_of(row: Row) -> list[str]:
    """Return the headings in a header row, in lower case."""
    return [as_text(cell).lower() for cell in row.cells]


def cells_by_line(rows: list[Row]) -> Iterator[tuple[int, RowCells]]:
    """Yield the line number and the cells of each row below the header, which is `rows[0]`."""
    headings = headings_of(rows[0])
    padding = [None] * len(headings)
    for row in rows[1:]:
        pairs = list(zip(headings, [*row.cells, *padding], strict=False))
        # If two columns share a heading, the first is the export's. Reversing lets that one win.
        yield row.line, dict(reversed(pairs))


def exported_cell(cells: RowCells, heading: str) -> Any:
    """Return the cell in one of the export's columns.

    If the user's table has a column of that name too, the export's column is "<heading> (plan)".
    """
    return cells.get(f"{heading} (plan)", cells.get(heading))


def record_cell(cells: RowCells) -> str | None:
    """Return the row's part of the record, which is a JSON object, if it has one."""
    cell = exported_cell(cells, RECORD_COLUMN)
    return cell if isinstance(cell, str) and cell.startswith("{") else None


def number_in(cell: Any) -> float | None:
    """Return the number in a cell, if it has one. An ambiguous 1,250 is taken as 1.25."""
    return min(numeric_readings(as_text(cell)).values(), default=None)
