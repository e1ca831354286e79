"""Pairs in a table: two rows that share a label, or of which one names the other."""

from collections.abc import Sequence

import numpy as np

from jaxvrp.formats.table.cells.grid import lines
from jaxvrp.formats.table.cells.values import as_text
from jaxvrp.formats.table.model.columns import Columns
from jaxvrp.formats.table.vocabulary import says_nothing

Pair = tuple[int, int, list[float]]  # the table's rows, and the amounts


def pair_keys(stops: Columns) -> list[str]:
    return ["order"] * ("order" in stops) + stops.keys("shipment")


def without_minus_signs(stops: Columns) -> tuple[Columns, list[int]]:
    """Beside pairs, a negative demand marks a delivery. Those rows are returned too."""
    marked = set()
    for key in stops.keys("demand") if pair_keys(stops) else []:
        cells = list(stops.raw(key))
        for row, cell in enumerate(cells):
            if as_text(cell).startswith("-") and not says_nothing(cell):
                cells[row] = cell[1:] if isinstance(cell, str) else -cell
                marked.add(row)
        stops = stops.with_cells(key, cells)
    return stops, sorted(marked)


def read_shipments(
    stops: Columns,
    ids: Sequence[str | int],
    amounts: np.ndarray,
    collects: np.ndarray,
    delivers: list[int],
) -> list[Pair]:
    """`collects` marks the pickups. So does being paired with one of the rows in `delivers`."""
    is_delivery = np.isin(np.arange(len(ids)), delivers)
    for key in pair_keys(stops):
        groups, collects = _groups(stops, key, ids), collects.copy()
        for rows in groups if delivers else []:
            collects[rows] |= is_delivery[rows].any() & ~is_delivery[rows]
        mixed = [rows for rows in groups if len(rows) > 1 and collects[rows].any()]
        if delivers or any(not collects[rows].all() for rows in mixed):
            _require_partners(stops, key, groups, collects, delivers)
            return [pair for rows in mixed if (pair := _pair(stops, key, rows, amounts, collects))]
        if groups and {len(rows) for rows in groups} == {2}:
            stops.said.warnings.append(
                f"the column {stops.title(key)} pairs the stops, but nothing says which is the "
                "pickup; to plan them as shipments, add a column type with pickup and delivery"
            )
    return []


def _groups(stops: Columns, key: str, ids: Sequence[str | int]) -> list[list[int]]:
    is_label = (lambda cell: cell is not None) if key == "order" else lambda c: not says_nothing(c)
    labels = {row: as_text(cell) for row, cell in enumerate(stops.raw(key)) if is_label(cell)}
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
    stops: Columns, key: str, groups: list[list[int]], collects: np.ndarray, delivers: list[int]
) -> None:
    paired = {row for rows in groups if len(rows) > 1 for row in rows}
    for row in sorted(set(delivers) - paired):
        stops.fault(row, key, "names no pickup, but the demand is negative; mend either")
    alone = [rows[0] for rows in groups if len(rows) == 1 and rows[0] not in delivers]
    if alone and key != "order":
        words = "goes to the depot" if collects[alone[0]] else "comes from the depot"
        stops.said.warnings.append(
            f"no other row is of one shipment with {lines([stops.rows[row] for row in alone])}; "
            f"such a load {words}"
        )


def _pair(
    stops: Columns, key: str, rows: list[int], amounts: np.ndarray, collects: np.ndarray
) -> Pair | None:
    if len(rows) != 2 or collects[rows].all():
        others = lines([stops.rows[row] for row in rows[1:]])
        stops.fault(rows[0], key, f"is also on {others}; a shipment is one pickup and one delivery")
        return None
    pickup, delivery = rows if collects[rows[0]] else rows[::-1]
    own = amounts[rows]
    if own.any(axis=1).all() and (own[0] != own[1]).any():
        taken, left = (", ".join(f"{x:g}" for x in amounts[row]) for row in (pickup, delivery))
        stops.fault(pickup, key, f"picks up {taken} but delivers {left}; make them equal")
    return pickup, delivery, own.max(axis=0).tolist()
