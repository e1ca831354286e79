"""Finding the table in a file, and reading it a column at a time."""

import re
from collections.abc import Callable
from contextlib import suppress
from itertools import islice
from typing import Any

from jaxvrp.errors import InputError, quoted, unknown
from jaxvrp.formats.options import Options
from jaxvrp.formats.table import grid, heading
from jaxvrp.formats.table import rows as kinds_of_row
from jaxvrp.formats.table.cells import Uncomputed, as_text, is_numeric
from jaxvrp.formats.table.rows import lines
from jaxvrp.formats.table.vocabulary import Heading, understood
from jaxvrp.formats.units import Measure, Unit, unit_of
from jaxvrp.problem.model.sizes import MOST_CUSTOMERS, require_size

DELIMITERS = ",", ";", "\t", "|", " "
TITLE_ROWS = 30  # searched for the heading
MOST_COLUMNS = 500
MOST_ROWS = 10 * MOST_CUSTOMERS  # a file may hold other days too
MAY_BE_CUT_OFF = "capacity", "vehicles", "name", "is_depot", "date", "priority"  # by a row's end
CHOSEN_LATER = "id", "name", "demand", "capacity", "date", "pickup"  # each by rules of its own


class Sheet:
    """The rows under a heading. Faults are gathered, so that all can be reported at once."""

    def __init__(
        self, rows: list[grid.Row], options: Options, delimiter: str | None = None
    ) -> None:
        self.delimiter, self.faults, self.warnings = delimiter, list[str](), list[str]()
        self.notes: list[str] = []
        at = self._find_heading(rows, options)
        self._leave_out(list(filter(kinds_of_row.is_remark, self.rows)), "comments", self.notes)
        self._assign(options)
        self._leave_out(kinds_of_row.switched_off(self), "it begins with #", self.warnings)
        if not self.rows:
            raise InputError(f"no stops follow the heading on line {rows[at].line}; add them")
        self._require_rectangle()
        if kinds_of_row.ends_with_totals(self):
            self.faults.append(f"{lines(self.rows[-1:])} is a row of totals, not a stop; delete it")

    @classmethod
    def of_text(cls, text: str, options: Options) -> "Sheet":
        if declared := re.match(r'"?sep=([,;|\t])"?\n', text):
            delimiter, text = declared[1], text[declared.end() - 1 :]
        else:
            delimiter = max(DELIMITERS, key=lambda mark: _fit(text, mark, options))
        # Reading on past the limit would only waste time.
        most = MOST_ROWS if options.date else 2 * MOST_CUSTOMERS
        if len(rows := list(islice(grid.from_text(text, delimiter), most))) == most:
            require_size(text.rstrip().count("\n") - 1)
        return cls(rows, options, delimiter)

    def cells(self, column: int | None) -> list[Any]:
        return [
            row.cells[column] if column is not None and column < len(row.cells) else None
            for row in self.rows
        ]

    def raw(self, role: str) -> list[Any]:
        return self.cells(self.columns.get(role))

    def title(self, column: int) -> str:
        """A column's heading, for a message."""
        return quoted(self.headings[column].text or f"column {column + 1}")

    def stated_unit(self, role: str, *measures: Measure) -> Unit | None:
        """The unit that a role's heading states, if it does."""
        known = role in self.columns
        return unit_of(self.headings[self.columns[role]].unit, *measures) if known else None

    def unused(self) -> list[int]:
        """The columns that have no role, and of which the user has said nothing."""
        taken = {*self.columns.values(), *self.excused}
        return [at for at in range(len(self.headings)) if at not in taken]

    def read(self, role: str, convert: Callable[[Any], Any], otherwise: Any) -> list[Any]:
        """A role's cells, converted; `otherwise` where that fails, or if there is no column."""
        values = [otherwise] * len(self.rows)
        for index, cell in enumerate(self.raw(role) if role in self.columns else []):
            try:
                if isinstance(cell, Uncomputed):
                    raise InputError(
                        "is a formula that was never computed; open the workbook in a spreadsheet "
                        "program and save it"
                    )
                merged = self.columns[role] in self.rows[index].merged
                # One load for several rows could be each one's, or their total.
                if merged and (cell is None or role == "demand"):
                    raise InputError("is merged with another; give it a value of its own")
                values[index] = convert(cell)
            except InputError as error:
                self.fault(index, role, str(error))
        return values

    def fault(self, index: int, role: str, complaint: str) -> None:
        self.faults.append(self.about(index, role, complaint))

    def about(self, index: int, role: str, complaint: str) -> str:
        row, column = self.rows[index], self.columns[role]
        text = as_text(row.cells[column]) if column < len(row.cells) else ""
        cell = quoted(text) if text else "the cell"
        return f"line {row.line}, column {self.title(column)}: {cell} {complaint}"

    def _find_heading(self, rows: list[grid.Row], options: Options) -> int:
        best, at = _heading_row(rows, options)
        if best < 2:
            seen = quoted(" | ".join(map(as_text, rows[0].cells[:12]))) if rows else "nothing"
            raise InputError(
                f"it is no Solomon or VRPLIB file, and no row names its columns (it begins with "
                f"{seen}); head them id, x, y, demand, ready, due, service, or set --column "
                "ROLE=NAME"
            )
        self.rows, names = rows[at + 1 :], grid.without_blank_end(rows[at].cells)
        width = max((len(grid.without_blank_end(row.cells)) for row in self.rows), default=0)
        if self.delimiter is None:  # a workbook's cells may lie beyond its headings
            names += [None] * (width - len(names))
        if len(names) > MOST_COLUMNS:
            raise InputError(f"it has over {MOST_COLUMNS} columns; keep those that matter")
        self.headings: list[Heading] = [understood(as_text(cell)) for cell in names]
        if above := [row for row in rows[:at] if sum(map(is_numeric, row.cells)) >= 3]:
            self.warnings.append(
                f"left out {lines(above)}, above the heading on {lines([rows[at]])}"
            )
        return at

    def _leave_out(self, rows: list[grid.Row], reason: str, report: list[str]) -> None:
        if rows:
            report.append(f"left out {lines(rows)} ({reason})")
            gone = {row.line for row in rows}
            self.rows = [row for row in self.rows if row.line not in gone]

    def _assign(self, options: Options) -> None:
        mapped = {heading.role_named(role): name for role, name in options.columns.items()}
        self.columns = {
            role: heading.column_named(self.headings, name) for role, name in mapped.items() if name
        }
        declined = mapped.keys() - self.columns.keys()
        self.settled = {*mapped, *(heading.KIN.get(role, role) for role in declined)}
        self.excused = {heading.column_named(self.headings, name) for name in options.ignore}
        self.ignored, free = set(self.excused), self.unused()
        self.candidates = heading.candidates(
            {at: self.headings[at] for at in free}, {at: self.cells(at) for at in free}
        )
        for role in self.settled & self.candidates.keys():
            self.excused |= set(self.candidates.pop(role))
        for role, columns in self.candidates.items():
            if role not in CHOSEN_LATER:
                self.choose(role, [at for at in columns if columns[at] == min(columns.values())])

    def choose(self, role: str, rivals: list[int]) -> None:
        """Take the first, and ask if there are more."""
        self.columns[role] = rivals[0]
        if len(rivals) > 1:
            self.excused |= set(rivals)
            choices = " or ".join(map(self.title, rivals[:5]))
            self.faults.append(f"is the {role} in the column {choices}? Set --column {role}=NAME")

    def _require_rectangle(self) -> None:
        """A stray or a lost delimiter would shift values into the wrong columns."""
        used = {
            role: next(iter(columns)) for role, columns in self.candidates.items()
        } | self.columns
        needed = [at for role, at in used.items() if role not in MAY_BE_CUT_OFF]
        for row in self.rows if self.delimiter else []:
            too_many = len(grid.without_blank_end(row.cells)) > len(self.headings)
            if too_many or len(row.cells) <= max(needed, default=0):
                raise InputError(
                    f"line {row.line} has {len(row.cells)} cells, but the heading has "
                    f"{len(self.headings)}; "
                    f"keep a {self.delimiter!r} for each empty cell, and quote text that holds one"
                )


def sheet_of_stops(sheets: dict[str, list[grid.Row]], options: Options) -> str:
    if options.sheet is not None:
        if options.sheet not in sheets:
            raise unknown("sheet", options.sheet, sheets)
        return options.sheet
    scores = {name: _heading_row(rows, options)[0] for name, rows in sheets.items()}
    placed = [name for name in sheets if scores[name] >= 3 and _lists_stops(sheets[name])]
    if len(placed) > 1:
        raise InputError(f"the sheets {', '.join(map(quoted, placed))} all list stops; set --sheet")
    return max(placed or scores, key=scores.__getitem__, default="")


def _heading_row(rows: list[grid.Row], options: Options) -> tuple[int, int]:
    scores = [heading.score(row.cells, options.columns) for row in rows[:TITLE_ROWS]] or [0]
    return max(scores), scores.index(max(scores))


def _lists_stops(rows: list[grid.Row]) -> bool:
    """A sheet of vehicles or of contacts has names and times too, but no places and no loads."""
    cells = rows[_heading_row(rows, Options())[1]].cells
    roles = {role for cell in cells for role in heading.roles_of(understood(as_text(cell)))}
    return bool(roles & {"x", "latitude"}) or (
        "demand" in roles and not roles & {"capacity", "skills"}
    )


def _fit(text: str, delimiter: str, options: Options) -> int:
    """How good a heading this delimiter gives. Spaces split real headings, so they come last."""
    rows: list[grid.Row] = []
    with suppress(InputError):
        rows.extend(islice(grid.from_text(text[:100_000], delimiter), TITLE_ROWS))
    best, _ = _heading_row(rows, options)
    return min(best, 2) if delimiter == " " else best
