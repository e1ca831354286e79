"""The part of the audit that needs all the logbooks of a plan together."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from jaxvrp.errors import printable
from jaxvrp.problem.judge.logbook import Logbook
from jaxvrp.problem.judge.violation import Violation
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.instance import Instance

SLACK = 4 * TOLERANCE  # a history and its continuation may each use the checker's tolerance
Violations = Iterator[Violation]


def audit_fleet(day: Instance, logbooks: Sequence[Logbook], now: float) -> Violations:
    """Yield the violations between vehicles. Each logbook must have entries."""
    yield from _shipments(day, logbooks)
    yield from _goods_on_others(day, logbooks, now)
    yield from _repeats(day, logbooks)
    yield from _counts(day, logbooks)


def _shipments(day: Instance, logbooks: Sequence[Logbook]) -> Violations:
    """Check that a shipment is loaded at a depot only after some vehicle has left it there."""
    deliveries = {str(day.ids[shipment.delivery]) for shipment in day.model.shipments}
    left_at_depots = defaultdict(list)
    for entry in (entry for logbook in logbooks for entry in logbook.entries):
        if entry.action == "serve":
            deliveries |= entry.loaded.keys() - {entry.stop}
        else:
            for order in entry.unloaded:
                left_at_depots[order, entry.stop].append(entry.arrival)
    for number, logbook in enumerate(logbooks, 1):
        for entry in (entry for entry in logbook.entries if entry.action != "serve"):
            for order in sorted(deliveries.intersection(entry.loaded)):
                if min(left_at_depots[order, entry.stop], default=math.inf) > entry.start + SLACK:
                    text = f"loads the shipment for {printable(order)} where it is not"
                    yield Violation(text, "shipment", stop=day.row_by_id.get(order)).of_route(
                        number
                    )


def _goods_on_others(day: Instance, logbooks: Sequence[Logbook], now: float) -> Violations:
    """Check that no vehicle is to load an order while another one in service has it on board."""
    carriers = defaultdict(list)  # by order: each vehicle that has it, from when and until when
    for logbook in (logbook for logbook in logbooks if not logbook.is_out_of_service):
        loaded_at: dict[str, float] = {}
        for entry in logbook.entries:
            for order in loaded_at.keys() & entry.unloaded.keys():
                carriers[order].append((logbook.name, loaded_at.pop(order), entry.arrival))
            loaded_at |= dict.fromkeys(entry.loaded, entry.start)
        for order, since in loaded_at.items():
            carriers[order].append((logbook.name, since, math.inf))
    for number, logbook in enumerate(logbooks, 1):
        loadings = [
            (order, entry.start)
            for entry in logbook.entries
            if entry.action != "serve" and entry.start >= now
            for order in entry.loaded
        ]
        for order, time in loadings:
            for name, since, until in carriers[order]:
                if name != logbook.name and since < time < until - SLACK:
                    text = f"loads the goods for {printable(order)}, which are on {printable(name)}"
                    yield Violation(text, "goods", stop=day.row_by_id.get(order)).of_route(number)


def _repeats(day: Instance, logbooks: Sequence[Logbook]) -> Violations:
    for stop, times in Counter(stop for logbook in logbooks for stop in logbook.served).items():
        if times > 1:
            text = f"customer {printable(stop)} is served {times} times"
            yield Violation(text, "repeated", stop=day.row_by_id.get(stop), amount=times - 1)


def _counts(day: Instance, logbooks: Sequence[Logbook]) -> Violations:
    in_service = Counter(book.vehicle_type for book in logbooks if not book.is_out_of_service)
    for vehicle in day.model.fleet:
        used = in_service[vehicle.name]
        if used > vehicle.limit("count"):
            text = f"the plan uses {used} of {vehicle.label}, but there are {vehicle.count}"
            yield Violation(text, "count", amount=used - vehicle.limit("count"))
    if day.vehicles and in_service.total() > day.vehicles:
        text = f"the plan uses {in_service.total()} vehicles, but the fleet has {day.vehicles}"
        yield Violation(text, "fleet", amount=in_service.total() - day.vehicles)
