"""Pairs in a table: two rows that share a label, or of which one names the other."""

from collections.abc import Sequence

import numpy as np

from jaxvrp.formats.table.cells import as_text
from jaxvrp.formats.table.rows import lines
from jaxvrp.formats.table.rules import says_nothing
from jaxvrp.formats.table.sheet import Sheet

Pair = tuple[int, int, list[float]]  # the sheet's rows, and the amounts


def pair_columns(sheet: Sheet) -> list[int]:
    return [
        at
        for at, heading in enumerate(sheet.headings)
        if heading.mentions("pairs") and not heading.mentions("types") and at not in sheet.ignored
        if at not in sheet.columns.values() or at == sheet.columns.get("name")
    ]


def drop_minus_signs(sheet: Sheet, roles: list[str]) -> list[int]:
    """Beside pairs, a negative demand marks a delivery. Returns those rows."""
    marked = set()
    for at in [sheet.columns[r] for r in roles if r in sheet.columns and pair_columns(sheet)]:
        for index, cell in enumerate(sheet.cells(at)):
            if as_text(cell).startswith("-") and not says_nothing(cell):
                sheet.rows[index].cells[at] = cell[1:] if isinstance(cell, str) else -cell
                marked.add(index)
    return sorted(marked)


def read_shipments(
    sheet: Sheet,
    ids: Sequence[str | int],
    amounts: np.ndarray,
    collects: np.ndarray,
    delivers: list[int],
) -> list[Pair]:
    """`collects` marks the pickups. So does being paired with one of the rows in `delivers`."""
    for at in pair_columns(sheet):
        groups, collects = _groups(sheet, at, ids), collects.copy()
        for rows in groups:
            collects[rows] |= np.isin(rows, delivers).any() & ~np.isin(rows, delivers)
        mixed = [rows for rows in groups if collects[rows].any() and len(rows) > 1]
        if any(not collects[rows].all() for rows in mixed) or delivers:
            sheet.columns["shipments"] = at
            _require_partners(sheet, groups, collects, delivers)
            return [pair for rows in mixed if (pair := _pair(sheet, rows, amounts, collects))]
        if groups and {len(rows) for rows in groups} == {2}:
            sheet.warnings.append(
                f"the column {sheet.title(at)} pairs the stops, but nothing says which is the "
                "pickup; to plan them as shipments, add a column type with pickup and delivery"
            )
    return []


def _groups(sheet: Sheet, column: int, ids: Sequence[str | int]) -> list[list[int]]:
    labels = {row: as_text(c) for row, c in enumerate(sheet.cells(column)) if not says_nothing(c)}
    rows = {str(each): row for row, each in enumerate(ids)}
    # Labels that the two rows share come twice. Partners' ids come once.
    if len(set(labels.values())) == len(labels) and rows.keys() >= set(labels.values()):
        named = {frozenset((row, rows[label])) for row, label in labels.items()}
        return sorted(map(sorted, named))
    groups: dict[str, list[int]] = {}
    for row, label in labels.items():
        groups.setdefault(label, []).append(row)
    return list(groups.values())


def _require_partners(
    sheet: Sheet, groups: list[list[int]], collects: np.ndarray, delivers: list[int]
) -> None:
    paired = {row for rows in groups if len(rows) > 1 for row in rows}
    for row in sorted(set(delivers) - paired):
        sheet.fault(row, "shipments", "names no pickup, but the demand is negative; mend either")
    if alone := [rows[0] for rows in groups if len(rows) == 1 and rows[0] not in delivers]:
        words = "goes to the depot" if collects[alone[0]] else "comes from the depot"
        sheet.warnings.append(
            f"no other row is of one shipment with {lines([sheet.rows[row] for row in alone])}; "
            f"such a load {words}"
        )


def _pair(sheet: Sheet, rows: list[int], amounts: np.ndarray, collects: np.ndarray) -> Pair | None:
    if len(rows) != 2 or collects[rows].all():
        others = lines([sheet.rows[row] for row in rows[1:]])
        complaint = f"is also on {others}; a shipment is one pickup and one delivery"
        sheet.fault(rows[0], "shipments", complaint)
        return None
    pickup, delivery = rows if collects[rows[0]] else rows[::-1]
    own = amounts[rows]
    if own.any(axis=1).all() and (own[0] != own[1]).any():
        taken, left = (", ".join(f"{x:g}" for x in amounts[row]) for row in (pickup, delivery))
        sheet.fault(pickup, "shipments", f"picks up {taken} but delivers {left}; make them equal")
    return pickup, delivery, own.max(axis=0).tolist()
