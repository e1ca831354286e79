"""Read the ids of a table's stops, and make repeated names distinct."""

from collections import Counter

from jaxvrp.formats.numbers import plain_id
from jaxvrp.formats.table.cells.grid import Row, describe_lines
from jaxvrp.formats.table.cells.values import as_text
from jaxvrp.formats.table.model.role_table import ADDED_DEPOT, ID_ROLES, RoleTable


def read_ids(stops: RoleTable, is_pickup: list[bool]) -> list[str | int]:
    """Return a distinct id for each row. Without a column of ids, the rows count from 0.

    The ids come from the column with the role "id", "customer" or "order". Only the last two may
    repeat a value. The two rows of an order "A" become "A pickup" and "A delivery". The second row
    of a customer "Deli" becomes "Deli (2)".
    """
    id_role = stops.first_key(*ID_ROLES)
    row_numbers = list(map(str, range(len(stops))))
    ids = stops.read(id_role, as_text, "") if id_role else row_numbers
    ids = _name_added_depots(stops, ids)
    if id_role == "order":
        ids = _label_shipment_ends(ids, is_pickup)
    elif id_role == "customer":
        ids = number_repeats(ids)
        _warn_of_identical_rows(stops)
    if id_role:
        _reject_bad_ids(stops, id_role, ids)
    written_ids = [
        stop_cell if depot_cell is None else depot_cell
        for stop_cell, depot_cell in zip(
            stops.cells(id_role or "id"), stops.cells(ADDED_DEPOT), strict=True
        )
    ]
    return list(map(_with_written_type, ids, written_ids, stops.rows))


def _with_written_type(stop_id: str, cell: object, row: Row) -> str | int:
    """Return the id "7" as the number 7, unless JSON says that it is text."""
    if row.path and isinstance(cell, str):
        return stop_id
    if row.path and stop_id.startswith("-") and isinstance(cell, int):
        magnitude = plain_id(stop_id.removeprefix("-"))
        return -magnitude if isinstance(magnitude, int) else stop_id
    return plain_id(stop_id)


def number_repeats(names: list[str]) -> list[str]:
    """Return the names with a number after each repeat, so that all are distinct.

    >>> number_repeats(["Bakery", "Bakery", "Deli"])
    ['Bakery', 'Bakery (2)', 'Deli']
    """
    taken = set(names)
    last_number: Counter[str] = Counter()
    distinct_names = []
    for name in names:
        last_number[name] += 1
        # Skip a number that the user has written already, as in "Bakery (2)".
        while last_number[name] > 1 and f"{name} ({last_number[name]})" in taken:
            last_number[name] += 1
        is_repeat = name and last_number[name] > 1
        distinct_names.append(f"{name} ({last_number[name]})" if is_repeat else name)
    return distinct_names


def _name_added_depots(stops: RoleTable, ids: list[str]) -> list[str]:
    """Return the ids, with those of the depots that were added from outside the stops' file.

    If a stop has the id 1 too, the depot 1 becomes "depot 1".
    """
    depot_names = list(map(as_text, stops.cells(ADDED_DEPOT)))  # "" on every other row
    stop_ids = {stop_id for stop_id, name in zip(ids, depot_names, strict=True) if not name}
    ids = list(ids)
    for row, name in enumerate(depot_names):
        if name:
            ids[row] = f"depot {name}" if name in stop_ids else name
    return ids


def _label_shipment_ends(orders: list[str], is_pickup: list[bool]) -> list[str]:
    rows_per_order = Counter(orders)
    ids = list(orders)
    for row, order in enumerate(orders):
        if rows_per_order[order] > 1:
            ids[row] = f"{order} pickup" if is_pickup[row] else f"{order} delivery"
    return ids


def _warn_of_identical_rows(stops: RoleTable) -> None:
    # Count each line of the file once, since both ends of a shipment may come from the same line.
    cells_by_line = {row.label: row.cells for row in stops.rows}
    copy_counts = Counter(map(str, cells_by_line.values()))
    if repeats := [row for row in stops.rows if copy_counts[str(row.cells)] > 1]:
        stops.add_warning(
            f"{describe_lines(repeats)} repeat each other; each is planned as an order"
        )


def _reject_bad_ids(stops: RoleTable, id_role: str, ids: list[str]) -> None:
    first_row_by_id: dict[str, int] = {}
    for row, (stop_id, cell) in enumerate(zip(ids, stops.cells(id_role), strict=True)):
        if cell is None and not stop_id:
            stops.reject_cell(row, id_role, "is empty; give each stop an id")
        elif stop_id in first_row_by_id:
            first = stops.rows[first_row_by_id[stop_id]].label
            complaint = f"is a repeated id, first on {first}; give each stop its own"
            stops.reject_cell(row, id_role, complaint)
        elif stop_id:
            first_row_by_id[stop_id] = row
