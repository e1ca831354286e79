"""The checks of a re-planned day that compare the logbooks of several vehicles.

A *logbook* records one vehicle's day, with an *entry* for each location that it visits. The goods
in an entry are keyed by *order*: the id of their stop, or for a shipment the id of its delivery.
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

# Wider than the checker's tolerance, which the past and the re-planned rest may each use up.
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
    drop_off_times = defaultdict(list)  # by order and depot
    for logbook in logbooks:
        for entry in logbook.entries:
            if entry.action == "serve":
                # Goods that are collected for another stop are a shipment, even if the instance
                # no longer lists it.
                shipment_orders |= entry.loaded.keys() - {entry.stop}
            else:
                for order in entry.unloaded:
                    drop_off_times[order, entry.stop].append(entry.arrival)

    for number, entry in _entries_without_service(logbooks):
        for order in sorted(shipment_orders.intersection(entry.loaded)):
            available_from = min(drop_off_times[order, entry.stop], default=math.inf)
            if available_from > entry.start + AUDIT_TOLERANCE:
                text = f"loads the shipment for {printable(order)} where it is not"
                row = instance.row_by_id.get(order)
                yield Violation(text, Cause.SHIPMENT, stop=row).of_route(number)


def _check_goods_on_other_vehicles(
    instance: Instance, logbooks: Sequence[Logbook], now: float
) -> Iterator[Violation]:
    """Check that no vehicle loads an order, from `now` on, that is on another one in service."""
    times_on_board = _times_on_board(logbooks)
    for number, entry in _entries_without_service(logbooks):
        if entry.start < now:
            continue
        loading_vehicle = logbooks[number - 1].name
        for order in entry.loaded:
            for carrier, since, until in times_on_board[order]:
                if carrier != loading_vehicle and since < entry.start < until - AUDIT_TOLERANCE:
                    text = (
                        f"loads the goods for {printable(order)}, which are on {printable(carrier)}"
                    )
                    row = instance.row_by_id.get(order)
                    yield Violation(text, Cause.GOODS, stop=row).of_route(number)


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
    for vehicle in instance.model.fleet:
        used = used_by_type[vehicle.name]
        if used > vehicle.limit("count"):
            text = f"the plan uses {used} of {vehicle.label}, but there are {vehicle.count}"
            yield Violation(text, Cause.COUNT, amount=used - vehicle.limit("count"))
    total_used = used_by_type.total()
    if instance.vehicles and total_used > instance.vehicles:
        text = f"the plan uses {total_used} vehicles, but the fleet has {instance.vehicles}"
        yield Violation(text, Cause.FLEET, amount=total_used - instance.vehicles)


def _entries_without_service(logbooks: Sequence[Logbook]) -> Iterator[tuple[int, LogEntry]]:
    """Yield (route number, entry) for each entry at which no customer is served."""
    for number, logbook in enumerate(logbooks, 1):
        for entry in logbook.entries:
            if entry.action != "serve":
                yield number, entry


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
        for order, since in loaded_at.items():
            times[order].append(_TimeOnBoard(logbook.name, since, math.inf))
    return times
