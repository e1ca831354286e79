"""Which rows are planned. None is left out without a word."""

import math
from itertools import compress
from typing import Any

from jaxvrp.errors import InputError
from jaxvrp.formats.columns import Column
from jaxvrp.formats.fields import AXES, CARRY
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells import content
from jaxvrp.formats.table.cells.days import Days
from jaxvrp.formats.table.cells.grid import Row, lines, without_blank_end
from jaxvrp.formats.table.cells.tables import Table
from jaxvrp.formats.table.cells.values import as_text, is_numeric, readings
from jaxvrp.formats.table.model.columns import Columns, Findings, columns_of
from jaxvrp.formats.table.vocabulary import WORDS, bare

# By a row's end, in a table of stops.
MAY_BE_CUT_OFF = {CARRY, "capacity", "vehicles", "name", "is_depot", "date", "priority", "status"}
MAY_BE_CUT_OFF |= {"type", "shipment", "depot", "release", "excluded"}


def rows_in_use(table: Table, mapping: dict[str, Column], said: Findings) -> Columns:
    said.notes.extend(table.notes)
    said.warnings.extend(table.warnings)
    roles = [column.role for column in mapping.values()]
    if off := _switched_off(table, roles[0]):
        said.warnings.append(table.about(f"left out {lines(off)} (it begins with #)"))
        said.notes.append(table.about(f"left out {lines(off)}, for beginning with #"))
        gone = {row.line for row in off}
        table = table._replace(rows=[row for row in table.rows if row.line not in gone])
    if not table.rows:
        raise InputError(table.about(f"no {table.kind} follow the heading; add them"))
    _require_rectangle(table, roles)
    if hidden := [row for row in table.rows if row.hidden]:
        words = f"the sheet hides {lines(hidden)}, but hidden rows count too"
        said.warnings.append(table.about(f"{words}; delete one to leave it out"))
    columns = columns_of(table, mapping, said)
    if _ends_with_totals(columns):
        said.faults.append(table.about(f"{lines(table.rows[-1:])} is a row of totals; delete it"))
    return columns


def of_the_day(stops: Columns, options: Options) -> Columns:
    keys = stops.keys("date")
    if options.date is not None and not keys:
        times = stops.keys("ready", "due", "window")
        keys = [key for key in times if content.mostly(stops.raw(key), content.is_stamp)][:1]
        if not keys:
            raise InputError("--date was given, but no column holds dates; set --column date=NAME")
    days = {key: Days(stops.raw(key), options) for key in keys}
    key = max(days, key=lambda key: days[key].differ, default="")
    if options.date is not None:
        kept = days[key].kept(stops.rows)
        stops.said.notes.append(f"left out {len(stops) - len(kept)} of the rows, for other days")
        return stops.taken(kept)
    if days and days[key].differ:
        stops.said.faults.append(
            f"the column {stops.title(key)} has orders for several days: {days[key].listed}; "
            f"choose one with --date, or {stops.ignoring(key)} to plan all as one day"
        )
    return stops


def are_done(stops: Columns) -> list[bool]:
    return stops.read("status", lambda cell: bare(cell) in WORDS["done"] | WORDS["yes"], False)


def still_open(stops: Columns, keeps_done: bool) -> Columns:
    """Return the table without its cancelled orders, and without the done ones unless they stay."""
    is_closed = stops.read("status", lambda cell: bare(cell) in WORDS["cancelled"], False)
    if not keeps_done:
        is_closed = list(map(max, is_closed, are_done(stops)))
    closed_rows = list(compress(stops.rows, is_closed))
    if not closed_rows:
        return stops
    stops.said.notes.append(f"left out {len(closed_rows)} of the rows, for their status")
    stops.said.warnings.append(
        f"left out {lines(closed_rows)}: by the column {stops.title('status')} they are "
        f"{'cancelled' if keeps_done else 'done or cancelled'}; set {stops.ignoring('status')} to "
        "plan them"
    )
    return stops.taken([row for row in range(len(stops)) if not is_closed[row]])


def _switched_off(table: Table, first_role: str) -> list[Row]:
    """Whole rows behind a "# ", where the first column is not one whose text may begin so."""
    marked = [row for row in table.rows if as_text(row.cells[0]).startswith("# ")]
    is_text = first_role in (CARRY, "name") or (
        first_role == "id" and 2 * len(marked) >= len(table.rows)
    )
    if is_text and table.kind != "vehicles":
        return [row for row in marked if len(row.cells) < len(table.headings) - 1]
    # In "# 1 Pizza" the sign means "number". Among plain numbers, though, "# 7" is a comment.
    is_label = first_role in ("id", "customer", "order", "place", "name", "type", CARRY)
    labels = [as_text(row.cells[0]) for row in table.rows]
    plain = [label for label in labels if not label.startswith("# ")]
    is_numbered = len(plain) > 2 and all(label.isdecimal() for label in plain[1:])
    if is_label and not is_numbered:
        return [row for row in marked if not as_text(row.cells[0])[2:3].isdigit()]
    return marked


def _require_rectangle(table: Table, roles: list[str]) -> None:
    """A stray or a lost delimiter would shift values into the wrong columns."""
    needed = [at for at, role in enumerate(roles) if role not in MAY_BE_CUT_OFF]
    last = len(roles) - 1 if table.kind == "vehicles" else max(needed, default=0)
    for row in table.rows if table.delimiter else []:
        if len(without_blank_end(row.cells)) > len(roles) or len(row.cells) <= last:
            words = (
                f"line {row.line} has {len(row.cells)} cells, but the heading has {len(roles)}; "
                f"keep a {table.delimiter!r} for each empty cell, and quote text that holds one"
            )
            raise InputError(table.about(words))


def _ends_with_totals(columns: Columns) -> bool:
    """A petrol station may be called Total, but it has a place of its own."""
    if not WORDS["totals"].intersection(map(bare, columns.rows[-1].cells)):
        return False
    keys = columns.keys(*AXES) or columns.keys("position", "demand")
    return all(_is_blank_or_sum(columns.raw(key)) for key in keys)


def _is_blank_or_sum(cells: list[Any]) -> bool:
    *others, last = (
        min(readings(as_text(cell)).values(), key=abs, default=0) if is_numeric(cell) else 0
        for cell in cells
    )
    return (not last and "." not in as_text(cells[-1])) or math.isclose(last, sum(others))
