"""The orders that are still to be served, and where their goods are."""

from collections.abc import Sequence
from typing import NamedTuple

from jaxvrp.problem.judge.logbook import DEPOT_ACTIONS
from jaxvrp.problem.judge.logged_plan import row_of
from jaxvrp.problem.judge.recording import Recorder
from jaxvrp.problem.model.instance import Instance
from jaxvrp.replanning.state import VehicleState


class OpenOrders(NamedTuple):
    """An order that is in neither mapping is loaded from the stock of any depot."""

    rows: list[int]
    carriers: dict[int, VehicleState]  # by row, the vehicle that has its goods on board
    # By the row of a shipment's delivery, the depot that has its goods; None if that is unknown.
    left_at: dict[int, int | None]


def open_orders(day: Instance, states: Sequence[VehicleState]) -> OpenOrders:
    """Return the stops that no history serves, and that the orders do not call done.

    A delivery on a vehicle that is out of service is loaded again from stock. A shipment cannot be.
    """
    services = [entry for state in states for entry in state.history if entry.action == "serve"]
    served = {entry.stop for entry in services}
    closed = served.union(day.legend.done)
    rows = [row for row in day.customer_rows if str(day.ids[row]) not in closed]
    recorder = Recorder(day)
    awaited = {order: row for row in rows for order in recorder.exchange_at(row)[0]}
    picked_up = {order for entry in services for order in entry.loaded if order != entry.stop}
    picked_up |= {
        str(day.ids[shipment.delivery])
        for shipment in day.model.shipments
        if str(day.ids[shipment.pickup]) in closed
    }

    carriers = {
        awaited[order]: state
        for state in states
        for order in awaited.keys() & state.on_board.keys()
        if order in picked_up or not state.planned.is_out_of_service
    }
    off_board = {order for order in picked_up & awaited.keys() if awaited[order] not in carriers}
    left_at: dict[int, int | None] = {awaited[order]: None for order in off_board}
    calls = (entry for state in states for entry in state.history if entry.action in DEPOT_ACTIONS)
    for entry in sorted(calls, key=lambda entry: entry.arrival):
        for order in off_board.intersection(entry.unloaded):
            left_at[awaited[order]] = row_of(day, entry)
    return OpenOrders(rows, carriers, left_at)
