"""Decide which rows are planned. No row is left out without a note or a warning.

A role, such as "demand" or "date", is what a column means. `PASS_THROUGH` is the role of an unused
column. A key identifies one column of a `RoleTable`, and is usually its role. A table's `kind` says
what its rows are, such as "stops" or "vehicles".
"""

import math
from typing import Any

from jaxvrp.errors import InputError
from jaxvrp.formats.columns import Column
from jaxvrp.formats.fields import AXES, PASS_THROUGH
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells import content
from jaxvrp.formats.table.cells.days import DateColumn
from jaxvrp.formats.table.cells.grid import Row, describe_lines, without_blank_end
from jaxvrp.formats.table.cells.tables import Table
from jaxvrp.formats.table.cells.values import as_text, is_numeric, numeric_readings
from jaxvrp.formats.table.model.role_table import Diagnostics, RoleTable, apply_mapping
from jaxvrp.formats.table.vocabulary import WORDS, normalise_text

# A row of stops may end early if only these roles are cut off.
OMISSIBLE_ROLES = {
    PASS_THROUGH,
    "capacity",
    "vehicles",
    "name",
    "is_depot",
    "date",
    "priority",
    "status",
    "type",
    "shipment",
    "depot",
    "release",
    "excluded",
}
# The roles of columns whose cells may be free text.
LABEL_ROLES = "id", "customer", "order", "place", "name", "type", PASS_THROUGH
DONE_STATUSES = WORDS["done"] | WORDS["yes"]
MIN_NUMBERED_ROWS = 3  # fewer rows do not show that a column holds only plain numbers


def prepare_table(table: Table, meanings: dict[str, Column], diagnostics: Diagnostics) -> RoleTable:
    """Check a table's rows, drop those that are commented out, and return it as a `RoleTable`.

    `meanings` has the meaning of each column, in the order of the columns.
    """
    diagnostics.notes.extend(table.notes)
    diagnostics.warnings.extend(table.warnings)
    roles = [meaning.role for meaning in meanings.values()]
    if not table.is_json:  # JSON has no comments
        table = _drop_commented_rows(table, first_role=roles[0], diagnostics=diagnostics)
    if not table.rows:
        raise InputError(table.prefix_message(f"no {table.kind} follow the heading; add them"))
    require_full_rows(table, roles)
    if hidden := [row for row in table.rows if row.hidden]:
        message = (
            f"the sheet hides {describe_lines(hidden)}, but hidden rows count too; delete one to "
            "leave it out"
        )
        diagnostics.warnings.append(table.prefix_message(message))
    role_table = apply_mapping(table, meanings, diagnostics)
    if _ends_with_totals(role_table):
        message = f"{table.rows[-1].label} is a row of totals; delete it"
        diagnostics.errors.append(table.prefix_message(message))
    return role_table


def select_day(stops: RoleTable, options: Options) -> RoleTable:
    """Return the rows of the day that `--date` names. Without it, refuse rows of several days."""
    keys = stops.keys("date")
    if options.date is not None and not keys:
        keys = [_find_timestamp_key(stops)]
    if not keys:
        return stops
    dates_by_key = {key: DateColumn(stops.cells(key), options) for key in keys}
    # The first column that has several days decides, or else the first column.
    key = next((key for key, dates in dates_by_key.items() if dates.has_several_days), keys[0])
    dates = dates_by_key[key]
    if options.date is not None:
        kept = dates.select_rows(stops.rows)
        stops.add_note(f"left out {len(stops) - len(kept)} of the rows, for other days")
        return stops.select_rows(kept)
    if dates.has_several_days:
        stops.add_error(
            f"the column {stops.quote_heading(key)} has orders for several days: "
            f"{dates.describe_days()}; choose one with --date, or {stops.ignore_option(key)} to "
            "plan all as one day"
        )
    return stops


def read_done_flags(stops: RoleTable) -> list[bool]:
    """Return for each row whether its status says that the order is done."""
    return stops.read("status", lambda cell: normalise_text(cell) in DONE_STATUSES, default=False)


def drop_closed_orders(stops: RoleTable, keeps_done: bool) -> RoleTable:
    """Return the table without cancelled orders. Done orders stay only if `keeps_done`."""
    is_cancelled = stops.read(
        "status", lambda cell: normalise_text(cell) in WORDS["cancelled"], default=False
    )
    is_done = [False] * len(stops) if keeps_done else read_done_flags(stops)
    is_closed = [cancelled or done for cancelled, done in zip(is_cancelled, is_done, strict=True)]
    closed_rows = [row for row in range(len(stops)) if is_closed[row]]
    if not closed_rows:
        return stops
    status = "cancelled" if keeps_done else "done or cancelled"
    stops.add_note(f"left out {len(closed_rows)} of the rows, for their status")
    stops.add_warning(
        f"left out {stops.describe_rows(closed_rows)}: by the column "
        f"{stops.quote_heading('status')} they are {status}; set {stops.ignore_option('status')} "
        "to plan them"
    )
    return stops.select_rows([row for row in range(len(stops)) if not is_closed[row]])


def _find_timestamp_key(stops: RoleTable) -> str:
    for key in stops.keys("ready", "due", "window"):
        if content.most_cells_pass(stops.cells(key), content.is_timestamp):
            return key
    raise InputError("--date was given, but no column holds dates; set --column date=NAME")


def _drop_commented_rows(table: Table, first_role: str, diagnostics: Diagnostics) -> Table:
    commented = _find_commented_rows(table, first_role)
    if not commented:
        return table
    where = describe_lines(commented)
    diagnostics.warnings.append(table.prefix_message(f"left out {where} (it begins with #)"))
    diagnostics.notes.append(table.prefix_message(f"left out {where}, for beginning with #"))
    dropped_lines = {row.label for row in commented}
    return table._replace(rows=[row for row in table.rows if row.label not in dropped_lines])


def _find_commented_rows(table: Table, first_role: str) -> list[Row]:
    """Return the rows that "# " comments out, but not those whose data begins with "# ".

    `first_role` is the role of the first column.
    """
    marked_rows = [row for row in table.rows if as_text(row.cells[0]).startswith("# ")]
    are_half_of_ids_marked = first_role == "id" and 2 * len(marked_rows) >= len(table.rows)
    may_be_data = first_role in (PASS_THROUGH, "name") or are_half_of_ids_marked
    if may_be_data and table.kind != "vehicles":
        # Only a row that is too short for data is then a comment. Data may lack its last cell.
        min_data_cells = len(table.headings) - 1
        return [row for row in marked_rows if len(row.cells) < min_data_cells]

    # In "# 1 Pizza" the sign means "number". Among plain numbers, though, "# 7" is a comment.
    first_cells = [as_text(row.cells[0]) for row in table.rows]
    unmarked_cells = [text for text in first_cells if not text.startswith("# ")]
    # The first row is skipped, since it may be a depot with a name.
    are_numbers = all(text.isdecimal() for text in unmarked_cells[1:])
    is_numbered = are_numbers and len(unmarked_cells) >= MIN_NUMBERED_ROWS
    if first_role in LABEL_ROLES and not is_numbered:
        return [row for row in marked_rows if not _has_digit_after_mark(as_text(row.cells[0]))]
    return marked_rows


def _has_digit_after_mark(text: str) -> bool:
    return text.removeprefix("# ")[:1].isdigit()


def require_full_rows(table: Table, roles: list[str]) -> None:
    """Refuse a row with a stray or a lost delimiter, which shifts values into other columns."""
    if not table.delimiter:  # as in a workbook, whose cells cannot shift
        return
    if table.kind == "vehicles":
        last_needed_column = len(roles) - 1
    else:
        needed = [column for column, role in enumerate(roles) if role not in OMISSIBLE_ROLES]
        last_needed_column = max(needed, default=0)
    for row in table.rows:
        is_too_long = len(without_blank_end(row.cells)) > len(roles)
        is_too_short = len(row.cells) <= last_needed_column
        if is_too_long or is_too_short:
            message = (
                f"{row.label} has {len(row.cells)} cells, but the heading has {len(roles)}; "
                f"keep a {table.delimiter!r} for each empty cell, and quote text that holds one"
            )
            raise InputError(table.prefix_message(message))


def _ends_with_totals(table: RoleTable) -> bool:
    """Return whether the last row sums up the others.

    A word such as "total" is not enough, since a petrol station may be called Total. The row's
    coordinates, or else its demands, must also be blank or be the sums of their columns.
    """
    if WORDS["totals"].isdisjoint(map(normalise_text, table.rows[-1].cells)):
        return False
    keys = table.keys(*AXES) or table.keys("position", "demand")
    return all(_is_last_blank_or_sum(table.cells(key)) for key in keys)


def _is_last_blank_or_sum(cells: list[Any]) -> bool:
    *values, last_value = map(_read_number_or_zero, cells)
    # A 0 counts as blank. A decimal such as 0.0, or a position such as "52.5, 13.4", does not.
    is_blank = not last_value and "." not in as_text(cells[-1])
    return is_blank or math.isclose(last_value, sum(values))


def _read_number_or_zero(cell: Any) -> float:
    if not is_numeric(cell):
        return 0
    # In a text such as 1.234 the point may be decimal or group thousands. Take the smaller value.
    return min(numeric_readings(as_text(cell)).values(), key=abs, default=0)
