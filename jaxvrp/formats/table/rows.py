"""Which rows under the heading are stops. None is left out without a word."""

import math
from typing import TYPE_CHECKING

from jaxvrp.formats.table.cells import as_text, is_numeric, readings
from jaxvrp.formats.table.grid import Row, filled
from jaxvrp.formats.table.vocabulary import WORDS, bare

if TYPE_CHECKING:
    from jaxvrp.formats.table.sheet import Sheet

PLACES = "x", "y", "latitude", "longitude"


def lines(rows: list[Row]) -> str:
    more = f" and {len(rows) - 8} more" if len(rows) > 8 else ""
    return f"line{'s' * (len(rows) > 1)} {', '.join(str(row.line) for row in rows[:8])}{more}"


def is_remark(row: Row) -> bool:
    """Words after a #. An address may begin with one too, but its row has numbers."""
    first, rest = as_text(row.cells[0]), filled(row.cells[1:])
    return first.startswith("#") and (
        not rest or (first[1:2] == " " and not any(char.isdigit() for char in str(rest)))
    )


def switched_off(sheet: "Sheet") -> list[Row]:
    """Whole rows behind a "# ", where the first column is not one whose text may begin so."""
    marked = [row for row in sheet.rows if as_text(row.cells[0]).startswith("# ")]
    roles = {role for role, columns in sheet.candidates.items() if 0 in columns}
    roles |= {role for role, at in sheet.columns.items() if at == 0}
    if roles <= {"name"} or ("id" in roles and 2 * len(marked) >= len(sheet.rows)):
        return [row for row in marked if len(row.cells) < len(sheet.headings) - 1]
    return marked


def ends_with_totals(sheet: "Sheet") -> bool:
    """A petrol station may be called Total, but it has a place of its own."""
    if not any(bare(cell) in WORDS["totals"] for cell in sheet.rows[-1].cells):
        return False
    roles = [role for role in PLACES if role in sheet.columns]
    roles = roles or [role for role in ("position", "demand") if role in sheet.candidates]
    columns = [sheet.cells(sheet.columns.get(r, min(sheet.candidates.get(r, [0])))) for r in roles]
    return all(_is_blank_or_sum(cells) for cells in columns)


def _is_blank_or_sum(cells: list[object]) -> bool:
    *others, last = (
        min(readings(as_text(cell)).values(), key=abs, default=0) if is_numeric(cell) else 0
        for cell in cells
    )
    return (not last and "." not in as_text(cells[-1])) or math.isclose(last, sum(others))
