"""Read what each row delivers or collects, and use that to decide which rows are depots.

A row is an index into the table of stops, and a key identifies one of its columns. The draft holds
the keywords of `Instance`.
"""

from typing import NamedTuple

import numpy as np

from jaxvrp.errors import list_first_few, quoted
from jaxvrp.formats.columns import Column, toml_entry
from jaxvrp.formats.draft import Draft, depots_first
from jaxvrp.formats.table.cells.values import Numbers, as_text
from jaxvrp.formats.table.model import loads
from jaxvrp.formats.table.model.depots import ID_AND_NAME, RowNames, find_depots, list_row_names
from jaxvrp.formats.table.model.ids import read_ids
from jaxvrp.formats.table.model.role_table import RoleTable
from jaxvrp.formats.table.model.shipments import (
    ShipmentRows,
    label_pairs_by_number,
    read_shipments,
    strip_minus_signs,
)

MAX_EXAMPLE_TYPES = 5  # a warning's example of a column mapping has at most this many types of stop


class _RowLoads(NamedTuple):
    """What the rows deliver and collect.

    Attributes:
        demand: What each row receives from a depot, as [rows, load dimensions].
        pickup: What each row sends to a depot, as [rows, load dimensions].
        shipments: What goes from one row to another. Such rows have no demand and no pickup.
        has_load: Whether each row has any of these.
    """

    demand: np.ndarray
    pickup: np.ndarray
    shipments: list[ShipmentRows]
    has_load: list[bool]


def read_orders(
    stops: RoleTable,
    draft: Draft,
    numbers: Numbers,
    chosen_depot: str | None,
    vehicle_depots: set[str],
) -> tuple[RoleTable, list[RowNames]]:
    """Enter the ids, depots, demands, pickups and shipments into the draft.

    `chosen_depot` and `vehicle_depots` help to find the depots, as `find_depots` describes.

    Returns:
        The table with the depots as its first rows, and each depot's id and name.
    """
    # A shipment may be written as two rows such as pickup_1 and delivery_1, with demands 7 and -7.
    stops, negative_rows = strip_minus_signs(label_pairs_by_number(stops))
    is_pickup = loads.read_pickup_flags(stops)
    ids = read_ids(stops, is_pickup)
    demand, pickup, shipments, has_load = _read_row_loads(
        stops, numbers, ids, np.array(is_pickup), negative_rows
    )
    names = list_row_names(stops, ids)
    depots = find_depots(stops, names, has_load, chosen_depot, vehicle_depots)
    customers = sorted(set(range(len(stops))) - set(depots))
    _reject_empty_demands(stops, customers, has_load)
    _warn_of_types_without_loads(stops, customers, has_load)
    # A row with a load only stands in for a missing depot, and an error has been recorded for it.
    draft.lacks_depot = all(has_load[row] for row in depots)

    row_order = depots_first(len(stops), depots)
    draft.fields["ids"] = [ids[row] for row in row_order]
    draft.fields["depots"] = len(depots)
    has_several_dimensions = demand.shape[1] > 1
    draft.fields["demand"] = demand[row_order] if has_several_dimensions else demand[row_order, 0]
    if pickup.any():
        draft.fields["pickup"] = pickup[row_order]
    if shipments:
        new_row = {old_row: row for row, old_row in enumerate(row_order)}
        draft.fields["shipments"] = [
            (new_row[pickup_row], new_row[delivery_row], amounts)
            for pickup_row, delivery_row, amounts in shipments
        ]
    return stops.select_rows(row_order), [names[row][ID_AND_NAME] for row in depots]


def _read_row_loads(
    stops: RoleTable,
    numbers: Numbers,
    ids: list[str | int],
    is_pickup: np.ndarray,
    negative_rows: list[int],
) -> _RowLoads:
    """Read the amounts of each row. `negative_rows` are those whose demand had a minus sign."""
    dimensions = loads.list_loads(stops)
    demand = loads.read_amounts(stops, numbers, "demand", dimensions)
    pickup = loads.read_amounts(stops, numbers, "pickup", dimensions)
    # The demand on a pickup's row is collected, not delivered. But if only a column of types says
    # so, and says it of every row with a demand, then the demands stay deliveries.
    are_all_pickups = is_pickup[demand.any(axis=1)].all()
    if "is_pickup" in stops or not are_all_pickups:
        pickup[is_pickup] += demand[is_pickup]
        demand[is_pickup] = 0

    collects = is_pickup | pickup.any(axis=1)
    shipments = read_shipments(stops, ids, demand + pickup, collects, negative_rows)
    shipment_rows = [
        row for pickup_row, delivery_row, _ in shipments for row in (pickup_row, delivery_row)
    ]
    demand[shipment_rows] = 0
    pickup[shipment_rows] = 0
    has_load = (demand + pickup).any(axis=1)
    has_load[shipment_rows] = True
    return _RowLoads(demand, pickup, shipments, has_load.tolist())


def _reject_empty_demands(stops: RoleTable, customers: list[int], has_load: list[bool]) -> None:
    """Refuse an empty demand where the customer has no other load, since it may be an oversight."""
    keys = stops.keys("demand")
    if not keys:
        return
    first_demand_key = keys[0]
    cells = stops.cells(first_demand_key)
    for row in customers:
        if not has_load[row] and cells[row] is None:
            stops.reject_cell(row, first_demand_key, "is empty; give the demand, or 0")


def _warn_of_types_without_loads(
    stops: RoleTable, customers: list[int], has_load: list[bool]
) -> None:
    """Warn of each type of stop that never has a load, since its rows may not be customers."""
    if not any(has_load):
        return
    for key in stops.keys("type"):
        types = list(map(as_text, stops.cells(key)))
        loaded_types = {types[row] for row in customers if has_load[row]}
        rows = [row for row in customers if types[row] and types[row] not in loaded_types]
        if not rows:
            continue
        unloaded_types = list(dict.fromkeys(types[row] for row in rows))
        listed = list_first_few(list(map(quoted, unloaded_types)))
        as_depots = Column(
            "type", values=tuple((text, "depot") for text in unloaded_types[:MAX_EXAMPLE_TYPES])
        )
        stops.add_warning(
            f"rows whose {stops.quote_heading(key)} is {listed} have no load, but are planned as "
            f"stops: {stops.describe_rows(rows)}. If they are depots, say so in a file for "
            f"--columns: {toml_entry(stops.series[key].heading, as_depots)}"
        )
