"""Finding the table in a file, and reading it a column at a time."""

import re
from collections.abc import Callable
from contextlib import suppress
from itertools import islice
from typing import Any

from jaxvrp.errors import InputError, quoted, unknown
from jaxvrp.formats.options import Options
from jaxvrp.formats.table import grid, heading
from jaxvrp.formats.table.cells import as_text
from jaxvrp.problem.instance import MOST_CUSTOMERS, require_size

DELIMITERS = ",", ";", "\t", "|", " "
TITLE_ROWS = 30  # searched for the heading
MOST_COLUMNS = 500
TOTAL = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt|totaal|totale)\s*:?", re.IGNORECASE)


class Sheet:
    """The rows under a heading. Faults are gathered, so that all can be reported at once."""

    def __init__(
        self, rows: list[grid.Row], options: Options, delimiter: str | None = None
    ) -> None:
        best, at = _heading_row(rows, options)
        if best < 2:
            seen = quoted(" | ".join(map(as_text, rows[0].cells[:12]))) if rows else "nothing"
            raise InputError(
                f"it is no Solomon or VRPLIB file, and no row names its columns (it begins with "
                f"{seen}); head them id, x, y, demand, ready, due, service, or set --column "
                "ROLE=NAME"
            )
        self.headings = [as_text(cell) for cell in grid.without_blank_end(rows[at].cells)]
        if len(self.headings) > MOST_COLUMNS:
            raise InputError(f"it has over {MOST_COLUMNS} columns; keep those that matter")
        self.rows = [row for row in rows[at + 1 :] if not _is_comment(row)]
        self.delimiter = delimiter
        if not self.rows:
            raise InputError(f"no stops follow the heading on line {rows[at].line}; add them")
        require_size(len(self.rows) - 1)
        self.columns, self.faults = heading.assign(self.headings, options.columns)
        self._require_rectangle()
        last = self.rows[-1]
        if any(isinstance(cell, str) and TOTAL.fullmatch(cell) for cell in last.cells):
            self.faults.append(f"line {last.line} is a row of totals, not a stop; delete it")

    @classmethod
    def of_text(cls, text: str, options: Options) -> "Sheet":
        if declared := re.match(r'"?sep=([,;|\t])"?\n', text):
            delimiter, text = declared[1], text[declared.end() - 1 :]
        else:
            delimiter = max(DELIMITERS, key=lambda mark: _fit(text, mark, options))
        # Reading on past the limit would only waste time.
        rows = list(islice(grid.iter_text(text, delimiter), 2 * MOST_CUSTOMERS))
        if len(rows) == 2 * MOST_CUSTOMERS:
            require_size(text.rstrip().count("\n") - 1)
        return cls(rows, options, delimiter)

    @classmethod
    def of_workbook(cls, content: bytes, options: Options) -> "Sheet":
        sheets = grid.from_workbook(content)
        if options.sheet is not None:
            if options.sheet not in sheets:
                raise unknown("sheet", options.sheet, sheets)
            return cls(sheets[options.sheet], options)
        scores = {name: _heading_row(rows, options)[0] for name, rows in sheets.items()}
        if len(rivals := [name for name in sheets if scores[name] >= 3]) > 1:
            raise InputError(
                f"the sheets {', '.join(map(quoted, rivals))} all list stops; set --sheet"
            )
        return cls(sheets[max(scores, key=scores.__getitem__)] if sheets else [], options)

    def cells(self, column: int | None) -> list[Any]:
        return [
            row.cells[column] if column is not None and column < len(row.cells) else None
            for row in self.rows
        ]

    def raw(self, role: str) -> list[Any]:
        return self.cells(self.columns.get(role))

    def stated_unit(self, role: str) -> float | None:
        """The seconds in the unit of time that a role's heading states, if it does."""
        if role not in self.columns:
            return None
        return heading.understood(self.headings[self.columns[role]])[1]

    def read(self, role: str, convert: Callable[[Any], Any], otherwise: Any) -> list[Any]:
        """A role's cells, converted; `otherwise` where that fails, or if there is no column."""
        values = [otherwise] * len(self.rows)
        for index, cell in enumerate(self.raw(role) if role in self.columns else []):
            try:
                values[index] = convert(cell)
            except InputError as error:
                self.fault(index, role, str(error))
        return values

    def fault(self, index: int, role: str, complaint: str) -> None:
        row, column = self.rows[index], self.columns[role]
        text = as_text(row.cells[column]) if column < len(row.cells) else ""
        cell = quoted(text) if text else "the cell"
        self.faults.append(
            f"line {row.line}, column {quoted(self.headings[column])}: {cell} {complaint}"
        )

    def _require_rectangle(self) -> None:
        """A stray or a lost delimiter would shift values into the wrong columns."""
        needed = [
            at for role, at in self.columns.items() if role not in ("capacity", "vehicles", "name")
        ]
        for row in self.rows:
            too_many = len(grid.without_blank_end(row.cells)) > len(self.headings)
            if self.delimiter and (too_many or len(row.cells) <= max(needed, default=0)):
                raise InputError(
                    f"line {row.line} has {len(row.cells)} cells, but the heading has "
                    f"{len(self.headings)}; "
                    f"keep a {self.delimiter!r} for each empty cell, and quote text that holds one"
                )


def _heading_row(rows: list[grid.Row], options: Options) -> tuple[int, int]:
    scores = [heading.score(row.cells, options.columns) for row in rows[:TITLE_ROWS]] or [0]
    return max(scores), scores.index(max(scores))


def _fit(text: str, delimiter: str, options: Options) -> int:
    """How good a heading this delimiter gives. Spaces split real headings, so they come last."""
    rows: list[grid.Row] = []
    with suppress(InputError):
        rows.extend(islice(grid.iter_text(text[:100_000], delimiter), TITLE_ROWS))
    best, _ = _heading_row(rows, options)
    return min(best, 2) if delimiter == " " else best


def _is_comment(row: grid.Row) -> bool:
    return as_text(row.cells[0]).startswith("#") and (
        len(grid.filled(row.cells)) == 1 or row.cells[0][1:2] == " "
    )
