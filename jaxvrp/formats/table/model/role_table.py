"""A table whose columns are found by their roles.

A column's *heading* is its title in the file, and its *role*, such as "demand" or "due", is what it
means. Its *key* identifies it in the table. The key is usually just the role. If several columns
may have the role, a load dimension or the heading follows: "demand weight", "skills Tail Lift".

A `row: int` is an index into the table, while a `Row` is a line as it stands in the file.

Errors in the cells are collected instead of raised, so that the user sees all of them at once.
"""

import dataclasses
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from jaxvrp.errors import InputError, quoted
from jaxvrp.formats.columns import Column
from jaxvrp.formats.fields import LOAD_ROLES, PASS_THROUGH, REPEATABLE
from jaxvrp.formats.table.cells.grid import Row, describe_lines
from jaxvrp.formats.table.cells.tables import Table, message_prefix
from jaxvrp.formats.table.cells.values import UncomputedFormula, as_text
from jaxvrp.formats.table.mapping.ambiguities import format_ignore_option
from jaxvrp.formats.table.model.cell_errors import CellError
from jaxvrp.formats.table.vocabulary import translate_cells
from jaxvrp.formats.units import Measure, Unit, unit_of

NO_ROW = -1  # `Series.select_rows` gives an empty cell for this index
ID_ROLES = "id", "customer", "order"  # the roles that can identify a stop
# The keys of two columns that the reader adds to the stops.
ADDED_DEPOT = "added"  # the name of a depot that is not a row of the stops' file
FILE_POSITION = "place in the file"  # the stop's index in its file, for an unlabelled matrix


class Origin(NamedTuple):
    """Where a cell was written."""

    table: str  # "stops", "vehicles", "depots" or "places"
    heading: str
    row: Row
    column: int  # the cell's index in that row


class Series(NamedTuple):
    """One column of a `RoleTable`.

    Attributes:
        heading: The heading in the file, or an empty text if the reader added the column.
        meaning: The role, with its unit, load or skill.
        cells: One cell for each row, after any translation by the user, such as "Express" to 90.
        origins: Where each cell was written. After a join, that may be in another table.
    """

    heading: str
    meaning: Column
    cells: list[Any]
    origins: list[Origin | None]

    def written_cells(self) -> list[Any]:
        """Return the cells as the file has them, before any translation."""
        if not self.meaning.values:
            return self.cells
        return list(map(_look_up_cell, self.origins))

    def select_rows(self, rows: Sequence[int]) -> "Series":
        """Return the column with these rows, in this order. `NO_ROW` gives an empty cell."""
        cells = [*self.cells, None]  # `NO_ROW` is -1, so it selects the appended None
        origins = [*self.origins, None]
        return self._replace(
            cells=[cells[row] for row in rows], origins=[origins[row] for row in rows]
        )


def _look_up_cell(origin: Origin | None) -> Any:
    if origin and origin.column < len(origin.row.cells):
        return origin.row.cells[origin.column]
    return None


class Diagnostics(NamedTuple):
    """What the reader has to say about all the tables of an instance.

    Attributes:
        errors: What must be corrected before the instance can be solved.
        warnings: What was read, but looks wrong.
        notes: Sentences for the summary of what was read.
    """

    errors: list[str]
    warnings: list[str]
    notes: list[str]


@dataclass(frozen=True)
class RoleTable:
    """A table of stops, vehicles, depots or places, with its columns by key.

    Attributes:
        series: The columns by key.
        rows: The rows of the file, for their line numbers.
        diagnostics: The messages so far, which all the tables of an instance share.
    """

    series: dict[str, Series]
    rows: list[Row]
    diagnostics: Diagnostics

    def __contains__(self, key: str) -> bool:
        """Return whether a column has this key."""
        return key in self.series

    def __len__(self) -> int:
        """Return the number of rows."""
        return len(self.rows)

    def is_in_a_file(self, key: str) -> bool:
        """Return whether the column exists and was written by the user, not derived from others."""
        return key in self.series and bool(self.series[key].heading)

    def keys(self, *roles: str) -> list[str]:
        """Return the keys of the columns that have any of these roles, in the table's order."""
        return [key for key, series in self.series.items() if series.meaning.role in roles]

    def first_key(self, *keys: str) -> str | None:
        """Return the first of these keys that the table has."""
        return next((key for key in keys if key in self.series), None)

    def cells(self, key: str) -> list[Any]:
        """Return a column's cells, or empty cells if there is no such column."""
        return self.series[key].cells if key in self else [None] * len(self)

    def unit(self, key: str, *measures: Measure) -> Unit | None:
        """Return the column's unit, if it states one that measures one of these, such as "time"."""
        return unit_of(self.series[key].meaning.unit, *measures) if key in self else None

    def read(self, key: str, convert: Callable[[Any], Any], default: Any) -> list[Any]:
        """Return a column's cells, converted. If there is no such column, all are `default`.

        Where `convert` raises an `InputError`, the error is recorded and the value is `default`.
        """
        values = [default] * len(self)
        if key not in self:
            return values
        series = self.series[key]
        is_demand = series.meaning.role == "demand"
        for row, (cell, origin) in enumerate(zip(series.cells, series.origins, strict=True)):
            try:
                if isinstance(cell, UncomputedFormula):
                    raise InputError(
                        "is a formula that was never computed; open the workbook in a spreadsheet "
                        "program and save it"
                    )
                is_merged = origin and origin.column in origin.row.merged
                # A cell that is merged across columns has its value only in the first of them. A
                # demand that is merged across rows could be each row's demand, or their total.
                if is_merged and (cell is None or is_demand):
                    raise InputError("is merged with another; give it a value of its own")
                values[row] = convert(cell)
            except InputError as error:
                self.reject_cell(row, key, str(error))
        return values

    def select_rows(self, rows: Sequence[int]) -> "RoleTable":
        """Return the table with these rows, in this order."""
        series = {key: column.select_rows(rows) for key, column in self.series.items()}
        return RoleTable(series, [self.rows[row] for row in rows], self.diagnostics)

    def with_series(self, series: dict[str, Series]) -> "RoleTable":
        """Return the table with these columns added or replaced."""
        return dataclasses.replace(self, series=self.series | series)

    def with_cells(self, key: str, cells: list[Any]) -> "RoleTable":
        """Return the table with new cells in a column, which is added if it is missing."""
        series = self.series.get(key) or Series(
            heading="", meaning=Column(role=key), cells=cells, origins=[None] * len(self)
        )
        return self.with_series({key: series._replace(cells=cells)})

    def without(self, keys: Iterable[str]) -> "RoleTable":
        """Return the table without these columns."""
        dropped = set(keys)
        series = {key: column for key, column in self.series.items() if key not in dropped}
        return dataclasses.replace(self, series=series)

    def add_error(self, message: str) -> None:
        """Record an error, which stops the run once all tables are read."""
        self.diagnostics.errors.append(message)

    def add_warning(self, message: str) -> None:
        """Record a warning."""
        self.diagnostics.warnings.append(message)

    def add_note(self, message: str) -> None:
        """Record a sentence for the summary of what was read."""
        self.diagnostics.notes.append(message)

    def reject_cell(self, row: int, key: str, complaint: str) -> None:
        """Record an error in one cell. The complaint completes a sentence about the cell."""
        origin = self._find_origin(row, key)
        message = self.describe_cell(row, key, complaint)
        table_and_heading = origin.table, origin.heading
        self.add_error(CellError(message, table_and_heading, origin.row, complaint))

    def describe_cell(self, row: int, key: str, complaint: str) -> str:
        """Return a message such as "line 3, column 'kg': 'x' is not a number"."""
        origin = self._find_origin(row, key)
        text = as_text(self.series[key].cells[row])
        blank_subject = "the value" if origin.row.path else "the cell"
        subject = quoted(text) if text else blank_subject
        noun = "key" if origin.row.path else "column"
        where = f"{origin.row.label}, {noun} {quoted(origin.heading)}"
        return f"{message_prefix(origin.table)}{where}: {subject} {complaint}"

    def describe_rows(self, rows: Iterable[int]) -> str:
        """Return the lines of these rows in words, such as "lines 3, 7"."""
        return describe_lines([self.rows[row] for row in rows])

    def quote_heading(self, key: str) -> str:
        """Return the column's heading in quotes, for a message."""
        return quoted(self.series[key].heading)

    def ignore_option(self, key: str) -> str:
        """Return the option that would ignore the column, for a message."""
        return format_ignore_option(self.series[key].heading)

    def _find_origin(self, row: int, key: str) -> Origin:
        """Return where a cell was written. One that the reader added is blamed on the stops."""
        series = self.series[key]
        return series.origins[row] or Origin("stops", series.heading, self.rows[row], column=0)


def apply_mapping(table: Table, meanings: dict[str, Column], diagnostics: Diagnostics) -> RoleTable:
    """Return a table's columns by key, and record an error if two have the same key.

    `meanings` has one for each heading, in the order of the columns.
    """
    series: dict[str, Series] = {}
    headings_by_key: dict[str, list[str]] = {}
    for column, (heading, meaning) in enumerate(meanings.items()):
        key = _make_key(heading, meaning)
        cells = translate_cells(table.column_cells(column), meaning.values)
        origins: list[Origin | None] = [
            Origin(table.kind, heading, row, column) for row in table.rows
        ]
        series.setdefault(key, Series(heading, meaning, cells, origins))
        headings_by_key.setdefault(key, []).append(heading)

    for key, headings in headings_by_key.items():
        if len(headings) > 1:
            names = " and ".join(map(quoted, headings))
            advice = (
                "give each its own load"
                if role_of_key(key) in LOAD_ROLES
                else f"map one to {PASS_THROUGH}"
            )
            message = f"the columns {names} are each the {key}; {advice}"
            diagnostics.errors.append(table.prefix_message(message))
    return RoleTable(series, table.rows, diagnostics)


def role_of_key(key: str) -> str:
    """Return the role with which a key begins, such as "due" for "due 2"."""
    return key.split()[0]


def _make_key(heading: str, meaning: Column) -> str:
    if meaning.role in LOAD_ROLES:
        return f"{meaning.role} {meaning.load}"
    return f"{meaning.role} {heading}" if meaning.role in REPEATABLE else meaning.role
