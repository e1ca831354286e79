"""The rules that a driven route breaks. Each rule is one function, listed in `RULES`."""

import math
from collections.abc import Iterator, Sequence

from jaxvrp.errors import printable
from jaxvrp.problem.judge.route import Driven, RouteEvaluator
from jaxvrp.problem.judge.timetable import is_late
from jaxvrp.problem.judge.violation import Violation
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.shipments import astray
from jaxvrp.problem.model.spans import Span
from jaxvrp.problem.model.stops import Stops
from jaxvrp.problem.model.vehicle import LIMITS
from jaxvrp.problem.tours import trips_of

Faults = Iterator[Violation]


def faults_of(evaluator: RouteEvaluator, driven: Driven) -> list[Violation]:
    """Each completes "route 1 ..."."""
    first = evaluator.instance.conventions.first_faults
    faults = [fault for rule in RULES for fault in rule(evaluator, driven)]
    return sorted(faults, key=lambda fault: fault.cause not in first)


def is_feasible(evaluator: RouteEvaluator, driven: Driven) -> bool:
    return not any(True for rule in RULES for _ in rule(evaluator, driven))


def cost_if_feasible(evaluator: RouteEvaluator, kind: int, route: list[int]) -> float:
    driven = evaluator.drive(kind, route)
    return driven.cost if is_feasible(evaluator, driven) else math.inf


def _compatibility(evaluator: RouteEvaluator, driven: Driven) -> Faults:
    model, label = evaluator.model, evaluator.instance.label
    kind = model.fleet[driven.kind]
    for row in driven.route:
        if row < evaluator.instance.depots:
            if row not in kind.reloads:
                text = f"reloads at {label(row)}, but {kind.label} may not"
                yield Violation(text, "reload", stop=row)
        elif not model.fits[row, driven.kind]:
            lacking = ", ".join(printable(s) for s in model.skills[row] if s not in kind.skills)
            why = f"lacks the skill {lacking}" if lacking else "is not allowed there"
            yield Violation(f"serves {label(row)}, but {kind.label} {why}", "skills", stop=row)


def _trips(evaluator: RouteEvaluator, driven: Driven) -> Faults:
    trips = trips_of(driven.route, evaluator.instance.depots)
    is_under_way = evaluator.model.is_under_way(driven.kind)
    unloads = driven.vehicle.unloads and len(trips) > 1
    if empty := trips[is_under_way : len(trips) - unloads].count([]):
        yield Violation("has a trip that serves no stop", "empty_trip", amount=empty)
    if evaluator.ends_loaded(driven.kind, driven.route):
        text = f"ends with pickups on board, but {driven.vehicle.label} must unload them first"
        yield Violation(text, "end_empty")


def _handover(evaluator: RouteEvaluator, driven: Driven) -> Faults:
    if not (handover := evaluator.model.handover):
        return
    for number, trip in enumerate(trips_of(driven.route, evaluator.instance.depots)):
        for row in (row for row in trip if handover.is_misplaced(driven.kind, row, not number)):
            text = f"serves {evaluator.instance.label(row)} on a trip that lacks its goods"
            yield Violation(text, "goods", stop=row)


def _shipments(evaluator: RouteEvaluator, driven: Driven) -> Faults:
    model, label = evaluator.model, evaluator.instance.label
    if not model.shipments:
        return
    for trip in trips_of(driven.route, evaluator.instance.depots):
        for row in astray(model.partners, model.lead, trip):
            own, other = label(row), label(model.partners[row])
            if model.lead[row] == row:
                text = f"picks up at {own}, but does not deliver to {other} on that trip"
            else:
                text = f"delivers to {own}, but has not picked up at {other} on that trip"
            yield Violation(text, "shipment", stop=row)


def _times(evaluator: RouteEvaluator, driven: Driven) -> Faults:
    """In the order of the day: each arc, the breaks on it, and the call at its end."""
    if not driven.times[-1].faults and not any(call.forbidden for call in driven.calls):
        return
    label = evaluator.instance.label
    kind = driven.vehicle
    rests = evaluator.rests(kind)
    taken = 0
    for at, (call, times) in enumerate(zip(driven.calls, driven.times, strict=True)):
        if call.forbidden:
            origin, target = label(driven.calls[at - 1].row or 0), label(call.row or 0)
            text = f"takes the forbidden arc from {origin} to {target}"
            yield Violation(text, "forbidden_arc", stop=call.row)
        for start in times.rests:
            name = printable(kind.breaks[taken].name)
            yield from _late(
                evaluator, f"takes its {name}", rests[taken].windows, start, "break_late"
            )
            if taken in call.barred:
                yield Violation(f"has too much on board for its {name}", "break_load")
            taken += 1
        arrives = "ends" if call.row is None else f"reaches {label(call.row)}"
        words = arrives if at else "begins"
        yield from _late(evaluator, words, call.windows, times.start, "late", call.row)


def _late(
    evaluator: RouteEvaluator,
    words: str,
    windows: Sequence[Span],
    start: float,
    cause: str,
    row: int | None = None,
) -> Faults:
    if is_late(windows, start):
        due = windows[-1][1]
        opening = evaluator.opening
        lateness = lateness_in_words(evaluator.instance, row, opening + start, opening + due)
        yield Violation(f"{words} at {lateness}", cause, stop=row, amount=start - due)


def lateness_in_words(stops: Stops, row: int | None, start: float, latest: float) -> str:
    """Return the time of a start that is after the latest that is allowed, and how late it is."""
    show = stops.legend.clock.show
    if row is None or not (stops.model.lateness and stops.model.lateness.most[row]):
        return f"{show(start)}, {start - latest:.4g} late (due {show(latest)})"
    due = stops.due.item(row)
    return (
        f"{show(start)}, {start - due:.4g} after {show(due)}, which is {start - latest:.4g} more "
        "than allowed"
    )


def _loads(evaluator: RouteEvaluator, driven: Driven) -> Faults:
    instance = evaluator.instance
    kind = evaluator.model.fleet[driven.kind]
    vehicle = kind.label if kind.name else instance.conventions.unnamed_vehicle
    peaks = evaluator.on_board(driven.kind, driven.route).max(axis=0).tolist()
    for load, (peak, capacity) in enumerate(zip(peaks, kind.capacity, strict=True)):
        if peak > capacity + TOLERANCE:
            which = f" of {instance.load_name(load)}" if len(peaks) > 1 else ""
            text = f"carries {peak:.12g}{which}, but {vehicle} holds {capacity:.12g}"
            yield Violation(text, "load", amount=peak - capacity)


def _limits(evaluator: RouteEvaluator, driven: Driven) -> Faults:
    kind = evaluator.model.fleet[driven.kind]
    for name, limit in LIMITS.items():
        total, most = getattr(driven.totals, limit.total), kind.most(limit.total)
        if total > most + TOLERANCE:
            excess = limit.excess.format(f"{total:.12g}")
            text = f"{excess}, but the limit of {kind.label} is {most:.12g}"
            yield Violation(text, name, amount=total - most)


RULES = _compatibility, _trips, _handover, _shipments, _times, _loads, _limits
