"""Pairs in a table: two rows that share a label, or of which one names the other."""

import dataclasses
import re
from collections.abc import Sequence

import numpy as np

from jaxvrp.formats.columns import Column
from jaxvrp.formats.table.cells.content import mostly
from jaxvrp.formats.table.cells.grid import lines
from jaxvrp.formats.table.cells.values import as_text, is_numeric
from jaxvrp.formats.table.model.columns import Columns, Series
from jaxvrp.formats.table.vocabulary import bare, says_nothing, words_of

ID_WORDS = frozenset({"id", "no", "nr", "number", "code", "ref"})
Pair = tuple[int, int, list[float]]  # the table's rows, and the amounts


def pair_keys(stops: Columns) -> list[str]:
    return ["order"] * ("order" in stops) + stops.keys("shipment")


def with_pairs_by_number(stops: Columns) -> Columns:
    """Pair rows such as pickup_1 and delivery_1, where their demands are 7 and -7."""
    id_keys, demand_keys = stops.keys("id", "customer", "name"), stops.keys("demand")
    if pair_keys(stops) or not (id_keys and demand_keys):
        return stops
    demands = list(map(as_text, stops.raw(demand_keys[0])))
    if not any(demand.startswith("-") for demand in demands):
        return stops
    numbers = [" ".join(re.findall(r"\d+", as_text(cell))) for cell in stops.raw(id_keys[0])]
    demands_by_number: dict[str, list[str]] = {}
    for number, demand in zip(numbers, demands, strict=True):
        if number and not says_nothing(demand):
            demands_by_number.setdefault(number, []).append(demand)
    paired = {
        number
        for number, found in demands_by_number.items()
        if len(found) == 2 and min(found) == f"-{max(found)}"
    }
    if not paired:
        return stops
    stops.said.notes.append(f"shipments paired by the numbers in {stops.title(id_keys[0])}")
    labels = [
        f"pair {number}" if number in paired and not says_nothing(demand) else None
        for number, demand in zip(numbers, demands, strict=True)
    ]
    source = stops.series[id_keys[0]]
    pairs = Series("", Column("shipment"), labels, source.origins)
    return dataclasses.replace(stops, series=stops.series | {"shipment": pairs})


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
        groups, collects = _groups(stops, key, ids, amounts), collects.copy()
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
        elif key != "order" and groups:
            _report_unused_labels(stops, key)
    return []


def _report_unused_labels(stops: Columns, key: str) -> None:
    """Say that a column makes no shipments. If it holds figures, it may state some other rule."""
    words = f"the column {stops.title(key)} pairs no pickup with a delivery, so it is not used"
    is_called_an_id = not ID_WORDS.isdisjoint(words_of(stops.series[key].heading))
    if mostly(stops.raw(key), is_numeric) and not is_called_an_id:
        stops.said.warnings.append(f"{words}; if it states a rule, give it a role with --column")
    else:
        stops.said.notes.append(words)


def _labels(stops: Columns, key: str, amounts: np.ndarray) -> dict[int, str]:
    """Return the labels by row. 0 or "no" means no pair, unless just two equal loads share it."""
    labels = {row: as_text(cell) for row, cell in enumerate(stops.raw(key)) if cell is not None}
    for label in set(filter(says_nothing, labels.values())) if key != "order" else ():
        rows = [row for row, text in labels.items() if text == label]
        loaded = [row for row in rows if amounts[row].any()]
        is_pair = len(loaded) == 2 and (amounts[loaded[0]] == amounts[loaded[1]]).all()
        for row in set(rows) - set(loaded if is_pair and bare(label) else []):
            del labels[row]
    return labels


def _groups(
    stops: Columns, key: str, ids: Sequence[str | int], amounts: np.ndarray
) -> list[list[int]]:
    labels = _labels(stops, key, amounts)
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
