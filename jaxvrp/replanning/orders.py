"""The orders that are still to be served, and where their goods are.

Goods go by the id of their order. The goods of a shipment go by the id of its delivery.
"""

from collections.abc import Sequence
from typing import NamedTuple

from jaxvrp.problem.checker.logbook import DEPOT_ACTIONS, LogEntry
from jaxvrp.problem.checker.logged_plan import row_of
from jaxvrp.problem.checker.recording import Recorder
from jaxvrp.problem.model.instance import Instance
from jaxvrp.replanning.state import VehicleState


class OpenOrders(NamedTuple):
    """The stops that are still to be served.

    An order that is in neither `carriers` nor `left_at` is loaded from the stock of any depot.

    Attributes:
        rows: The rows of the stops.
        carriers: By row, the vehicle that has the stop's goods on board.
        left_at: By the row of a shipment's delivery, the depot at which its goods were left. It is
            None if they were picked up, but the plan does not say where they are.
    """

    rows: list[int]
    carriers: dict[int, VehicleState]
    left_at: dict[int, int | None]


def open_orders(instance: Instance, states: Sequence[VehicleState]) -> OpenOrders:
    """Return the stops that no vehicle has served, and that the orders do not call done.

    If a vehicle is out of service, its deliveries are loaded again from a depot's stock, and so
    have no carrier. A shipment has no replacement in stock, so that vehicle remains its carrier.
    """
    history = [entry for state in states for entry in state.history]
    services = [entry for entry in history if entry.action == "serve"]
    done_ids = {entry.stop for entry in services}.union(instance.legend.done)
    rows = [row for row in instance.customer_rows if str(instance.ids[row]) not in done_ids]

    recorder = Recorder(instance)
    row_awaiting = {}  # by the id of some goods, the open stop to which they must be delivered
    for row in rows:
        to_unload, _ = recorder.exchange_at(row)
        row_awaiting.update(dict.fromkeys(to_unload, row))
    picked_up = _shipments_picked_up(instance, services, done_ids)

    carriers = {}
    for state in states:
        for order in row_awaiting.keys() & state.on_board.keys():
            if order in picked_up or not state.planned.is_out_of_service:
                carriers[row_awaiting[order]] = state

    undelivered = picked_up & row_awaiting.keys()
    on_no_vehicle = {order for order in undelivered if row_awaiting[order] not in carriers}
    left_at: dict[int, int | None] = {row_awaiting[order]: None for order in on_no_vehicle}
    depot_calls = [entry for entry in history if entry.action in DEPOT_ACTIONS]
    for entry in sorted(depot_calls, key=lambda entry: entry.arrival):
        for order in on_no_vehicle.intersection(entry.unloaded):
            left_at[row_awaiting[order]] = row_of(instance, entry)
    return OpenOrders(rows, carriers, left_at)


def _shipments_picked_up(
    instance: Instance, services: Sequence[LogEntry], done_ids: set[str | None]
) -> set[str]:
    """Return the shipments whose pickup is done, each by the id of its delivery."""
    # An ordinary pickup is loaded under the stop's own id, and a shipment under its delivery's.
    picked_up = {order for entry in services for order in entry.loaded if order != entry.stop}
    for shipment in instance.model.shipments:
        if str(instance.ids[shipment.pickup]) in done_ids:
            picked_up.add(str(instance.ids[shipment.delivery]))
    return picked_up
