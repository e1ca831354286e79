"""Find a table's shipments, each of which is a pickup row and a delivery row.

The two rows share a label, or one row's label is the id of the other. A group is a list of the rows
that one column of labels ties together. A `key` identifies a column of the table.
"""

import re
from collections.abc import Sequence

import numpy as np

from jaxvrp.formats.columns import Column
from jaxvrp.formats.table.cells.content import most_cells_pass
from jaxvrp.formats.table.cells.values import as_text, is_numeric
from jaxvrp.formats.table.model.role_table import RoleTable, Series
from jaxvrp.formats.table.vocabulary import is_blank_or_no, normalise_text, words_of

# A heading with one of these words holds identifiers, even if its cells are numbers.
ID_WORDS = frozenset({"id", "no", "nr", "number", "code", "ref"})

ShipmentRows = tuple[int, int, list[float]]  # the pickup's row, the delivery's, and the amounts


def label_pairs_by_number(stops: RoleTable) -> RoleTable:
    """Return the table with a column of labels, if it has none and its ids suggest shipments.

    Two rows get a label if their ids hold the same number, as pickup_1 and delivery_1 do, and their
    demands are opposite, such as 7 and -7.
    """
    id_keys = stops.keys("id", "customer", "name")
    demand_keys = stops.keys("demand")
    if _find_label_keys(stops) or not (id_keys and demand_keys):
        return stops
    demands = list(map(as_text, stops.cells(demand_keys[0])))
    if not any(demand.startswith("-") for demand in demands):
        return stops

    id_column = stops.series[id_keys[0]]
    rows_by_number: dict[str, list[int]] = {}
    for row, cell in enumerate(id_column.cells):
        number = " ".join(re.findall(r"\d+", as_text(cell)))
        if number and not is_blank_or_no(demands[row]):
            rows_by_number.setdefault(number, []).append(row)
    labels: list[str | None] = [None] * len(stops)
    for number, rows in rows_by_number.items():
        demand_texts = [demands[row] for row in rows]
        are_opposite = min(demand_texts) == f"-{max(demand_texts)}"  # "-7" sorts before "7"
        if len(rows) == 2 and are_opposite:
            labels[rows[0]] = labels[rows[1]] = f"pair {number}"
    if not any(labels):
        return stops
    stops.add_note(f"shipments paired by the numbers in {stops.quote_heading(id_keys[0])}")
    label_column = Series(
        heading="", meaning=Column("shipment"), cells=labels, origins=id_column.origins
    )
    return stops.with_series({"shipment": label_column})


def strip_minus_signs(stops: RoleTable) -> tuple[RoleTable, list[int]]:
    """Return the table with its negative demands made positive, and the rows that had one.

    A minus sign marks the delivery of a shipment, so a table without shipments is left as it is.
    """
    if not _find_label_keys(stops):
        return stops, []
    negative_rows = set()
    for key in stops.keys("demand"):
        cells = list(stops.cells(key))
        for row, cell in enumerate(cells):
            if as_text(cell).startswith("-") and not is_blank_or_no(cell):
                cells[row] = cell[1:] if isinstance(cell, str) else -cell
                negative_rows.add(row)
        stops = stops.with_cells(key, cells)
    return stops, sorted(negative_rows)


def read_shipments(
    stops: RoleTable,
    ids: Sequence[str | int],
    amounts: np.ndarray,
    is_pickup: np.ndarray,
    negative_rows: list[int],
) -> list[ShipmentRows]:
    """Return the shipments of the first column that pairs pickups with deliveries.

    Args:
        stops: The table.
        ids: Each row's id.
        amounts: What each row delivers or collects, as [rows, load dimensions].
        is_pickup: Whether each row is known to be a pickup.
        negative_rows: The rows whose demand was negative, which marks a delivery. The other rows
            of their groups are taken as pickups.
    """
    for key in _find_label_keys(stops):
        groups = _group_rows(stops, key, ids, amounts)
        if negative_rows:
            is_pickup = _mark_partners_as_pickups(is_pickup, groups, negative_rows)
        groups_with_pickup = [rows for rows in groups if len(rows) > 1 and is_pickup[rows].any()]
        pairs_pickup_with_delivery = any(not is_pickup[rows].all() for rows in groups_with_pickup)
        if negative_rows or pairs_pickup_with_delivery:
            _report_lone_rows(stops, key, groups, is_pickup, negative_rows)
            shipments = [
                _read_shipment(stops, key, rows, amounts, is_pickup) for rows in groups_with_pickup
            ]
            return list(filter(None, shipments))
        if groups:
            _report_unused_labels(stops, key, groups)
    return []


def _find_label_keys(stops: RoleTable) -> list[str]:
    """Return the columns that may tie two rows together: the order's id, and any labels."""
    order_key = ["order"] if "order" in stops else []
    return order_key + stops.keys("shipment")


def _group_rows(
    stops: RoleTable, key: str, ids: Sequence[str | int], amounts: np.ndarray
) -> list[list[int]]:
    """Return the groups of rows that one column ties together."""
    labels = _read_labels(stops, key, amounts)
    row_by_id = {str(row_id): row for row, row_id in enumerate(ids)}
    # If no label repeats and each is an id, then each row names the other row of its shipment.
    distinct_labels = set(labels.values())
    if len(distinct_labels) == len(labels) and distinct_labels <= row_by_id.keys():
        pairs = {frozenset((row, row_by_id[label])) for row, label in labels.items()}
        return sorted(map(sorted, pairs))
    rows_by_label: dict[str, list[int]] = {}
    for row, label in labels.items():
        rows_by_label.setdefault(label, []).append(row)
    return list(rows_by_label.values())


def _read_labels(stops: RoleTable, key: str, amounts: np.ndarray) -> dict[int, str]:
    """Return the label of each row that has one.

    A cell such as 0 or "no" usually means that the row is in no shipment. It counts as a label only
    if exactly two rows with a load have it, and their amounts are equal.
    """
    labels = {row: as_text(cell) for row, cell in enumerate(stops.cells(key)) if cell is not None}
    if key == "order":  # an order may well have the id 0
        return labels
    for label in set(filter(is_blank_or_no, labels.values())):
        rows = [row for row, text in labels.items() if text == label]
        loaded_rows = [row for row in rows if amounts[row].any()]
        are_equal = (
            len(loaded_rows) == 2 and (amounts[loaded_rows[0]] == amounts[loaded_rows[1]]).all()
        )
        is_placeholder = not normalise_text(label)  # such as "-", which is never a label
        labelled_rows = loaded_rows if are_equal and not is_placeholder else []
        for row in set(rows).difference(labelled_rows):
            del labels[row]
    return labels


def _mark_partners_as_pickups(
    is_pickup: np.ndarray, groups: list[list[int]], delivery_rows: list[int]
) -> np.ndarray:
    """Return a copy of `is_pickup` that is also true for the rows grouped with a delivery."""
    is_delivery = np.isin(np.arange(len(is_pickup)), delivery_rows)
    is_pickup = is_pickup.copy()
    for rows in groups:
        if is_delivery[rows].any():
            is_pickup[rows] |= ~is_delivery[rows]
    return is_pickup


def _report_unused_labels(stops: RoleTable, key: str, groups: list[list[int]]) -> None:
    """Say that a column makes no shipments. If it holds figures, it may state some other rule."""
    subject = f"the column {stops.quote_heading(key)}"
    if all(len(rows) == 2 for rows in groups):
        stops.add_warning(
            f"{subject} pairs the stops, but nothing says which is the pickup; to plan them as "
            "shipments, add a column type with pickup and delivery"
        )
    elif key != "order":  # a column of orders still gives the ids, so it is not unused
        message = f"{subject} pairs no pickup with a delivery, so it is not used"
        is_called_id = not ID_WORDS.isdisjoint(words_of(stops.series[key].heading))
        if most_cells_pass(stops.cells(key), is_numeric) and not is_called_id:
            stops.add_warning(f"{message}; if it states a rule, give it a role with --column")
        else:
            stops.add_note(message)


def _report_lone_rows(
    stops: RoleTable,
    key: str,
    groups: list[list[int]],
    is_pickup: np.ndarray,
    negative_rows: list[int],
) -> None:
    """Refuse a negative demand without a partner, and warn of any other label that stands alone."""
    paired = {row for rows in groups if len(rows) > 1 for row in rows}
    for row in sorted(set(negative_rows) - paired):
        stops.reject_cell(row, key, "names no pickup, but the demand is negative; mend either")
    lone_rows = [rows[0] for rows in groups if len(rows) == 1 and rows[0] not in negative_rows]
    if lone_rows and key != "order":  # an order with a single row is normal
        fate = "goes to the depot" if is_pickup[lone_rows[0]] else "comes from the depot"
        stops.add_warning(
            f"no other row is in the same shipment as {stops.describe_rows(lone_rows)}; "
            f"such a load {fate}"
        )


def _read_shipment(
    stops: RoleTable, key: str, rows: list[int], amounts: np.ndarray, is_pickup: np.ndarray
) -> ShipmentRows | None:
    """Return a group's shipment, whose amounts may stand on either row.

    If the group is not one pickup and one delivery, record an error and return None.
    """
    if len(rows) != 2 or is_pickup[rows].all():
        where = stops.describe_rows(rows[1:])
        complaint = f"is also on {where}; a shipment is one pickup and one delivery"
        stops.reject_cell(rows[0], key, complaint)
        return None
    pickup, delivery = rows if is_pickup[rows[0]] else reversed(rows)
    are_both_stated = amounts[pickup].any() and amounts[delivery].any()
    if are_both_stated and (amounts[pickup] != amounts[delivery]).any():
        collected = _format_amounts(amounts[pickup])
        delivered = _format_amounts(amounts[delivery])
        complaint = f"picks up {collected} but delivers {delivered}; make them equal"
        stops.reject_cell(pickup, key, complaint)
    return pickup, delivery, amounts[rows].max(axis=0).tolist()


def _format_amounts(amounts: np.ndarray) -> str:
    return ", ".join(f"{amount:g}" for amount in amounts)
