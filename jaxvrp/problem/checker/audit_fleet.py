"""The checks that compare several vehicles, for a plan that was changed during the day.

A *logbook* records what one vehicle does, with an *entry* for each location that it visits. The
goods in an entry are keyed by *order*: the id of their stop, or for a shipment the id of its
delivery. A *row* is a location's index in the instance, and `now` is the time of the re-plan.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from jaxvrp.errors import printable
from jaxvrp.problem.checker.logbook import Logbook, LogEntry
from jaxvrp.problem.checker.violation import Cause, Violation
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.instance import Instance

# This is wider than the checker's tolerance, because the part of a route before a re-plan and the
# part after it may each be off by that much.
AUDIT_TOLERANCE = 4 * TOLERANCE


class _TimeOnBoard(NamedTuple):
    """The time that an order spends on one vehicle."""

    vehicle: str
    since: float
    until: float


def audit_fleet(instance: Instance, logbooks: Sequence[Logbook], now: float) -> Iterator[Violation]:
    """Yield the violations that involve several vehicles. Each logbook must have entries."""
    yield from _check_shipments(instance, logbooks)
    yield from _check_goods_on_other_vehicles(instance, logbooks, now)
    yield from _check_repeated_stops(instance, logbooks)
    yield from _check_vehicle_counts(instance, logbooks)


def _check_shipments(instance: Instance, logbooks: Sequence[Logbook]) -> Iterator[Violation]:
    """Check that a shipment is loaded at a depot only after some vehicle has left it there."""
    shipment_orders = {
        str(instance.ids[shipment.delivery]) for shipment in instance.model.shipments
    }
    drop_off_times = defaultdict(list)  # by (order, id of the depot)
    for logbook in logbooks:
        for entry in logbook.entries:
            if entry.action == "serve":
                # Goods that are collected for another stop are a shipment, even if the instance
                # no longer lists it.
                shipment_orders |= entry.loaded.keys() - {entry.stop}
            else:
                for order in entry.unloaded:
                    drop_off_times[order, entry.stop].append(entry.arrival)

    for route_number, entry in _entries_without_service(logbooks):
        for order in sorted(shipment_orders.intersection(entry.loaded)):
            available_from = min(drop_off_times[order, entry.stop], default=math.inf)
            if available_from > entry.start + AUDIT_TOLERANCE:
                text = f"loads the shipment for {printable(order)} where it is not"
                row = instance.row_by_id.get(order)
                yield Violation(text, Cause.SHIPMENT, stop=row).of_route(route_number)


def _check_goods_on_other_vehicles(
    instance: Instance, logbooks: Sequence[Logbook], now: float
) -> Iterator[Violation]:
    """Check that, from `now` on, no order is loaded while another vehicle in service carries it."""
    times_on_board = _times_on_board(logbooks)
    for route_number, entry in _entries_without_service(logbooks):
        if entry.start < now:
            continue
        loading_vehicle = logbooks[route_number - 1].name
        for order in entry.loaded:
            for carrier, since, until in times_on_board[order]:
                if carrier != loading_vehicle and since < entry.start < until - AUDIT_TOLERANCE:
                    text = (
                        f"loads the goods for {printable(order)}, which are on {printable(carrier)}"
                    )
                    row = instance.row_by_id.get(order)
                    yield Violation(text, Cause.GOODS, stop=row).of_route(route_number)


def _check_repeated_stops(instance: Instance, logbooks: Sequence[Logbook]) -> Iterator[Violation]:
    visit_counts = Counter(stop for logbook in logbooks for stop in logbook.served)
    for stop, visits in visit_counts.items():
        if visits > 1:
            text = f"customer {printable(stop)} is served {visits} times"
            row = instance.row_by_id.get(stop)
            yield Violation(text, Cause.REPEATED, stop=row, amount=visits - 1)


def _check_vehicle_counts(instance: Instance, logbooks: Sequence[Logbook]) -> Iterator[Violation]:
    used_by_type = Counter(
        logbook.vehicle_type for logbook in logbooks if not logbook.is_out_of_service
    )
    for vehicle_type in instance.model.fleet:
        used = used_by_type[vehicle_type.name]
        available = vehicle_type.limit("count")  # inf if the count is not limited
        if used > available:
            text = f"the plan uses {used} of {vehicle_type.label}, but there are {available}"
            yield Violation(text, Cause.COUNT, amount=used - available)
    total_used = used_by_type.total()
    fleet_size = instance.vehicles
    if fleet_size and total_used > fleet_size:
        text = f"the plan uses {total_used} vehicles, but the fleet has {fleet_size}"
        yield Violation(text, Cause.FLEET, amount=total_used - fleet_size)


def _entries_without_service(logbooks: Sequence[Logbook]) -> Iterator[tuple[int, LogEntry]]:
    """Yield (route number from 1, entry) for each entry at which no customer is served."""
    for route_number, logbook in enumerate(logbooks, 1):
        for entry in logbook.entries:
            if entry.action != "serve":
                yield route_number, entry


def _times_on_board(logbooks: Sequence[Logbook]) -> defaultdict[str, list[_TimeOnBoard]]:
    """Return for each order the times that it spends on vehicles in service."""
    times = defaultdict(list)
    for logbook in logbooks:
        if logbook.is_out_of_service:
            continue
        loaded_at: dict[str, float] = {}
        for entry in logbook.entries:
            for order in loaded_at.keys() & entry.unloaded.keys():
                times[order].append(_TimeOnBoard(logbook.name, loaded_at.pop(order), entry.arrival))
            loaded_at |= dict.fromkeys(entry.loaded, entry.start)
        for order, since in loaded_at.items():  # these are never unloaded
            times[order].append(_TimeOnBoard(logbook.name, since, math.inf))
    return times
