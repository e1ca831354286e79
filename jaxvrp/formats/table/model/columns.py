"""A table by its roles. Faults are gathered, so that all can be reported at once."""

import dataclasses
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from jaxvrp.errors import InputError, quoted
from jaxvrp.formats.columns import Column
from jaxvrp.formats.fields import CARRY, LOADS, REPEATABLE
from jaxvrp.formats.table.cells.grid import Row
from jaxvrp.formats.table.cells.tables import Table
from jaxvrp.formats.table.cells.values import Uncomputed, as_text
from jaxvrp.formats.table.mapping.doubts import ignore_option
from jaxvrp.formats.table.model.faults import CellFault
from jaxvrp.formats.table.vocabulary import translated
from jaxvrp.formats.units import Measure, Unit, unit_of


class Origin(NamedTuple):
    """Where a cell was written."""

    table: str
    heading: str
    row: Row
    column: int


class Series(NamedTuple):
    heading: str  # empty if no file has it
    column: Column
    cells: list[Any]
    origins: list[Origin | None]

    def as_written(self) -> list[Any]:
        """Return the cells as they were before a map of values translated them."""
        if not self.column.values:
            return self.cells
        return [
            origin.row.cells[origin.column]
            if origin and origin.column < len(origin.row.cells)
            else None
            for origin in self.origins
        ]

    def taken(self, rows: Sequence[int]) -> "Series":
        """-1 gives an empty cell."""
        cells, origins = [*self.cells, None], [*self.origins, None]
        return self._replace(cells=[cells[r] for r in rows], origins=[origins[r] for r in rows])


class Findings(NamedTuple):
    faults: list[str]
    warnings: list[str]
    notes: list[str]


@dataclass(frozen=True)
class Columns:
    """A key is a role. One that several columns may have is followed by a load, or a heading."""

    series: dict[str, Series]
    rows: list[Row]
    said: Findings

    def __contains__(self, key: str) -> bool:
        return key in self.series

    def __len__(self) -> int:
        return len(self.rows)

    def is_in_a_file(self, key: str) -> bool:
        """Return whether the column exists and was written by the user, not derived from others."""
        return key in self.series and bool(self.series[key].heading)

    def keys(self, *roles: str) -> list[str]:
        return [key for key, own in self.series.items() if own.column.role in roles]

    def raw(self, key: str) -> list[Any]:
        return self.series[key].cells if key in self else [None] * len(self)

    def unit(self, key: str, *measures: Measure) -> Unit | None:
        return unit_of(self.series[key].column.unit, *measures) if key in self else None

    def title(self, key: str) -> str:
        return quoted(self.series[key].heading)

    def ignoring(self, key: str) -> str:
        return ignore_option(self.series[key].heading)

    def read(self, key: str, convert: Callable[[Any], Any], otherwise: Any) -> list[Any]:
        """The cells, converted; `otherwise` where that fails, or if there is no such column."""
        values = [otherwise] * len(self)
        if key not in self:
            return values
        own = self.series[key]
        for index, (cell, origin) in enumerate(zip(own.cells, own.origins, strict=True)):
            try:
                if isinstance(cell, Uncomputed):
                    raise InputError(
                        "is a formula that was never computed; open the workbook in a spreadsheet "
                        "program and save it"
                    )
                # One load for several rows could be each one's, or their total.
                is_merged = origin and origin.column in origin.row.merged
                if is_merged and (cell is None or own.column.role == "demand"):
                    raise InputError("is merged with another; give it a value of its own")
                values[index] = convert(cell)
            except InputError as error:
                self.fault(index, key, str(error))
        return values

    def fault(self, index: int, key: str, complaint: str) -> None:
        origin = self._origin(index, key)
        message = self.about(index, key, complaint)
        column = origin.table, origin.heading
        self.said.faults.append(CellFault(message, column, origin.row.line, complaint))

    def _origin(self, index: int, key: str) -> Origin:
        series = self.series[key]
        return series.origins[index] or Origin("stops", series.heading, self.rows[index], 0)

    def about(self, index: int, key: str, complaint: str) -> str:
        own, origin = self.series[key], self._origin(index, key)
        whose = "" if origin.table == "stops" else f"the {origin.table}: "
        cell = quoted(text) if (text := as_text(own.cells[index])) else "the cell"
        return f"{whose}line {origin.row.line}, column {quoted(origin.heading)}: {cell} {complaint}"

    def taken(self, rows: Sequence[int]) -> "Columns":
        series = {key: own.taken(rows) for key, own in self.series.items()}
        return Columns(series, [self.rows[row] for row in rows], self.said)

    def with_cells(self, key: str, cells: list[Any]) -> "Columns":
        own = self.series.get(key) or Series("", Column(key), cells, [None] * len(self))
        return dataclasses.replace(self, series=self.series | {key: own._replace(cells=cells)})

    def without(self, keys: Iterable[str]) -> "Columns":
        gone = set(keys)
        return dataclasses.replace(
            self, series={k: s for k, s in self.series.items() if k not in gone}
        )


def columns_of(table: Table, mapping: dict[str, Column], said: Findings) -> Columns:
    series: dict[str, Series] = {}
    for at, (heading, column) in enumerate(mapping.items()):
        origins: list[Origin | None] = [Origin(table.kind, heading, row, at) for row in table.rows]
        own = Series(heading, column, translated(table.cells(at), column.values), origins)
        series.setdefault(_key(heading, column), own)
    keys = Counter(_key(*each) for each in mapping.items())
    for key in [key for key, count in keys.items() if count > 1]:
        names = " and ".join(quoted(name) for name in mapping if _key(name, mapping[name]) == key)
        way_out = "give each its own load" if key.split()[0] in LOADS else f"map one to {CARRY}"
        said.faults.append(table.about(f"the columns {names} are each the {key}; {way_out}"))
    return Columns(series, table.rows, said)


def _key(heading: str, column: Column) -> str:
    if column.role in LOADS:
        return f"{column.role} {column.load}"
    return f"{column.role} {heading}" if column.role in REPEATABLE else column.role
