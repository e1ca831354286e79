"""The orders that are still to be served, and where their goods are.

Goods are known by their *order*: the id of their stop, or for a shipment the id of its delivery. A
*row* is a location's index in the instance. A vehicle's *history* has an entry for each visit that
it has made so far.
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

    A delivery that is in neither `carriers` nor `left_at` can be loaded from any depot's stock.

    Attributes:
        rows: The rows of the stops.
        carriers: By row, the vehicle that has the stop's goods on board.
        left_at: By the row of a shipment's delivery, the row of the depot at which its goods were
            left. It is None if they were picked up, but the plan does not say where they are.
    """

    rows: list[int]
    carriers: dict[int, VehicleState]
    left_at: dict[int, int | None]


def open_orders(instance: Instance, states: Sequence[VehicleState]) -> OpenOrders:
    """Return the stops that no vehicle has served, and that the input does not mark as done.

    If a vehicle is out of service, its deliveries are loaded again from a depot's stock, and so
    have no carrier. A shipment has no replacement in stock, so that vehicle remains its carrier.
    """
    history = [entry for state in states for entry in state.history]
    services = [entry for entry in history if entry.action == "serve"]
    done_ids = {entry.stop for entry in services}.union(instance.legend.done)
    rows = [row for row in instance.customer_rows if str(instance.ids[row]) not in done_ids]

    recorder = Recorder(instance)
    delivery_row = {}  # by order, the open stop to which its goods must be delivered
    for row in rows:
        to_unload, _ = recorder.exchange_at(row)
        delivery_row.update(dict.fromkeys(to_unload, row))
    picked_up_shipments = _shipments_picked_up(instance, services, done_ids)

    carriers = {}
    for state in states:
        for order in delivery_row.keys() & state.on_board.keys():
            if order in picked_up_shipments or not state.planned.is_out_of_service:
                carriers[delivery_row[order]] = state

    undelivered = picked_up_shipments & delivery_row.keys()
    on_no_vehicle = {order for order in undelivered if delivery_row[order] not in carriers}
    left_at: dict[int, int | None] = {delivery_row[order]: None for order in on_no_vehicle}
    depot_calls = [entry for entry in history if entry.action in DEPOT_ACTIONS]
    for entry in sorted(depot_calls, key=lambda entry: entry.arrival):  # the last drop-off wins
        for order in on_no_vehicle.intersection(entry.unloaded):
            left_at[delivery_row[order]] = row_of(instance, entry)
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
