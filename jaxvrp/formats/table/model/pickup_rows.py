"""Split a shipment that stands on one row into a row for its pickup and one for its delivery.

A role, such as "due" or "pickup_due", is what a column means. A `key` identifies a column, and is
usually its role. A `Series` is one column with its cells.
"""

from jaxvrp.formats.fields import PASS_THROUGH, POSITION_ROLES, ROLES_OF_PICKUP, WINDOWS
from jaxvrp.formats.table.model.merging import fill_empty_cells
from jaxvrp.formats.table.model.role_table import FILE_POSITION, NO_ROW, RoleTable, Series
from jaxvrp.formats.table.vocabulary import normalise_text, parse_heading

# On the pickup's own row, a role such as "pickup_due" becomes "due".
PICKUP_ROLES = {f"pickup_{role}": role for role in ROLES_OF_PICKUP}
# Without the prefix "pickup_", these roles describe only the delivery.
DELIVERY_ROLES = *ROLES_OF_PICKUP, *WINDOWS, "name", "prize"


def drop_pickups_at_depot(stops: RoleTable, depot: str) -> RoleTable:
    """Turn shipments that start at the depot into deliveries, unless their pickups have times.

    If no shipment is left, the columns of the pickups' places and times are dropped.
    """
    if "pickup_place" not in stops:
        return stops
    time_keys = stops.keys("pickup_ready", "pickup_due", "pickup_window", "pickup_service")
    places = list(stops.cells("pickup_place"))
    for row, place in enumerate(places):
        has_pickup_times = any(stops.cells(key)[row] is not None for key in time_keys)
        if normalise_text(place) == normalise_text(depot) and not has_pickup_times:
            places[row] = None
    if any(place is not None for place in places):
        return stops.with_cells("pickup_place", places)
    return stops.without(["pickup_place", *time_keys])


def split_shipment_rows(stops: RoleTable) -> RoleTable:
    """Return the table with each row that has a pickup location split in two, the pickup first.

    The two rows share a value in the column "order", which pairs them as a shipment.
    """
    location_keys = stops.keys(*(f"pickup_{role}" for role in (*POSITION_ROLES, "place")))
    if not location_keys:
        return stops
    source_rows = []  # for each row of the new table, the row that it is copied from
    is_pickup = []
    rows_without_pickup = []
    for row, location_cells in enumerate(zip(*map(stops.cells, location_keys), strict=True)):
        if any(cell is not None for cell in location_cells):
            source_rows += [row, row]
            is_pickup += [True, False]
        else:
            source_rows.append(row)
            is_pickup.append(False)
            rows_without_pickup.append(row)
    if rows_without_pickup and any(is_pickup):
        where = stops.describe_rows(rows_without_pickup)
        stops.add_note(f"loaded at the depot, for lack of a pickup position: {where}")

    doubled = stops.select_rows(source_rows)
    split = RoleTable(
        _divide_cells_between_ends(doubled, is_pickup), doubled.rows, doubled.diagnostics
    )
    split = split.with_cells("is_pickup", is_pickup)
    # A matrix without labels is taken to list the pickup and the delivery separately.
    split = split.with_cells(FILE_POSITION, list(range(len(split))))
    if "order" not in split:  # number the orders from 1
        split = split.with_cells("order", [row + 1 for row in source_rows])
    return split


def _divide_cells_between_ends(doubled: RoleTable, is_pickup: list[bool]) -> dict[str, Series]:
    """Return the columns with each cell kept only on the end of the shipment that it describes."""
    # Selecting `NO_ROW` gives an empty cell.
    pickup_rows = [row if flag else NO_ROW for row, flag in enumerate(is_pickup)]
    delivery_rows = [NO_ROW if flag else row for row, flag in enumerate(is_pickup)]
    columns = {}
    for key, series in doubled.series.items():
        role = series.meaning.role
        if role in PICKUP_ROLES:
            continue  # the second loop merges these columns into the others
        # A pass-through column, such as an address, is only copied to the exported schedule.
        if role == PASS_THROUGH and parse_heading(series.heading).mentions("pickup_places"):
            columns[key] = series.select_rows(pickup_rows)
        elif role == PASS_THROUGH or series.meaning.base_role in DELIVERY_ROLES:
            columns[key] = series.select_rows(delivery_rows)
        elif role == "id":  # two rows now share the id, which only the role "order" allows
            columns["order"] = series
        else:
            columns[key] = series

    for pickup_role, role in PICKUP_ROLES.items():
        if pickup_role in doubled:
            series = doubled.series[pickup_role].select_rows(pickup_rows)
            series = series._replace(meaning=series.meaning._replace(role=role))
            columns[role] = fill_empty_cells(columns[role], series) if role in columns else series
    return columns
