"""One plan of the past and the remainder's, with what has changed for each driver."""

import dataclasses
import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from jaxvrp.problem import reasons
from jaxvrp.problem.judge.faults import faults_of
from jaxvrp.problem.judge.plan import pauses_of, solution_of
from jaxvrp.problem.judge.roster import free_name
from jaxvrp.problem.judge.route import Driven, RouteEvaluator
from jaxvrp.problem.judge.solution import Change, Pause, Solution
from jaxvrp.problem.judge.timetable import Reached, is_late
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.proofs.reach import obstacles
from jaxvrp.replanning.past import Past, Stay
from jaxvrp.replanning.remainder import Remainder

NOT_LOADED = "no vehicle that may serve it is still free to"
ON_BOARD = "its goods are on {}, which can no longer serve it"
NOTICEABLE = 60  # seconds by which a start must move to be worth a call


class Day(NamedTuple):
    """One vehicle's."""

    name: str
    kind: int
    stays: list[Stay]
    pauses: list[Pause]
    is_cut_short: bool = False  # it is gone, and has no end


def joined(
    evaluator: RouteEvaluator,
    pasts: list[Past],
    remainder: Remainder,
    rest: Solution | None,
    now: float,
) -> Solution:
    days = list(_days(evaluator, pasts, remainder, rest))
    plan = solution_of_days(evaluator, days, _reasons(evaluator, remainder, rest))
    proven = obstacles(evaluator) if plan.unserved else {}
    return dataclasses.replace(
        plan,
        details={
            row: own.detail for row, own in proven.items() if plan.unserved.get(row) == own.reason
        },
        changes=list(_changes(evaluator, pasts, plan)),
        now=now if now > -math.inf else None,
        stranded={row: name for row, name in remainder.aboard.items() if row in plan.unserved},
    )


def solution_of_days(
    evaluator: RouteEvaluator, days: list[Day], why: Mapping[int, str]
) -> Solution:
    """`why` has a reason for each stop that they lack."""
    driven = [_driven(evaluator, day) for day in days]
    faults = [
        fault.of_route(number)
        for number, (day, own) in enumerate(zip(days, driven, strict=True), 1)
        for fault in faults_of(evaluator, own)
        if not day.is_cut_short and fault.cause != "shipment"  # an undelivered one is unserved
    ]
    return dataclasses.replace(
        solution_of(evaluator, driven, why),
        breaks=[_placed(day) for day in days],
        names=[day.name for day in days],
        faults=faults,
    )


def _days(
    evaluator: RouteEvaluator, pasts: list[Past], remainder: Remainder, rest: Solution | None
) -> Iterator[Day]:
    own = RouteEvaluator(remainder.instance)
    kinds = [duty.kind for duty in rest.duties] if rest else []
    routes = list(zip(kinds, rest.routes if rest else [], strict=True))
    places = {past.name: at for at, (_, past) in enumerate(remainder.drivers) if past}
    for past in pasts:
        at = places.get(past.name)
        route = next((route for kind, route in routes if kind == at), [])
        if at is None or (past.is_home and not route):
            if past.stays:
                yield Day(past.name, past.kind, past.stays, past.pauses, not past.is_home)
        elif route or past.stays:
            yield _continued(own, remainder, past, own.drive_home(at, route))
    names = [past.name for past in pasts]
    for at, route in routes:
        kind = remainder.drivers[at].kind
        if remainder.drivers[at].past is None:
            names.append(free_name(evaluator.instance, evaluator.model.fleet[kind], names))
            driven = own.drive(at, route)
            yield Day(names[-1], kind, _stays(own, remainder, driven), pauses_of(own, driven))


def _stays(evaluator: RouteEvaluator, remainder: Remainder, driven: Driven) -> list[Stay]:
    stays = []
    for call, at in zip(driven.calls, driven.times, strict=True):
        times = (
            evaluator.opening + time for time in (at.arrival, at.start, at.start + call.service)
        )
        stays.append(Stay(None if call.row is None else remainder.rows[call.row], *times))
    return stays


def _continued(evaluator: RouteEvaluator, remainder: Remainder, past: Past, driven: Driven) -> Day:
    first, *later = stays = _stays(evaluator, remainder, driven)
    if past.stays:
        last = past.stays[-1]
        is_loading = first.departure > first.start or past.is_home
        last = last._replace(start=first.start, departure=first.departure) if is_loading else last
        has_ended = len(past.stays) > 1 and [stay.row for stay in later] == [last.row]
        stays = [*past.stays[:-1], *([] if has_ended else [last]), *later]
    return Day(past.name, past.kind, stays, [*past.pauses, *pauses_of(evaluator, driven)])


def _driven(evaluator: RouteEvaluator, day: Day) -> Driven:
    """The route on the times that it really has."""
    rows = [stay.row or 0 for stay in day.stays[1 : None if day.is_cut_short else -1]]
    driven, opening = evaluator.drive(day.kind, rows), evaluator.opening
    calls, stays = driven.calls, day.stays
    if day.is_cut_short:
        calls = [*calls[:-1], calls[-1]._replace(row=None, distance=0.0, drive=0.0)]
        stays = [*stays, Stay(None, *[stays[-1].departure] * 3)]
    times, faults = [], 0
    for at, (call, stay) in enumerate(zip(calls, stays, strict=True)):
        faults += is_late(call.windows, stay.start - opening - TOLERANCE)
        times.append(Reached(faults, stay.start - opening, stay.arrival - opening, (), None))
        calls[at] = call._replace(service=stay.departure - stay.start)
    return evaluator.on_timetable(day.kind, driven.vehicle, rows, calls, times)


def _placed(day: Day) -> list[Pause]:
    """Each break after the visits that come before it in the joined route."""
    starts = [stay.departure for stay in day.stays[:-1] if stay.row is not None]
    return [
        pause._replace(
            after=max(
                sum(time <= pause.start + TOLERANCE for time in starts),
                day.stays[0].row is not None,
            )
        )
        for pause in day.pauses
    ]


def _reasons(
    evaluator: RouteEvaluator, remainder: Remainder, rest: Solution | None
) -> dict[int, str]:
    model = evaluator.model
    found = dict.fromkeys(evaluator.instance.customer_rows, reasons.NO_ROOM)
    for own, reason in rest.unserved.items() if rest else []:
        row = remainder.rows[own]
        if reason == reasons.SKILL and model.fits[row].any():
            reason = NOT_LOADED
        is_untrue = reason == reasons.ALONE or (
            reason == reasons.NOT_WORTH and not model.prize[row]
        )
        if own < remainder.real_rows and not is_untrue:
            found[row] = reason
    return found | {row: ON_BOARD.format(name) for row, name in remainder.aboard.items()}


def _changes(evaluator: RouteEvaluator, pasts: list[Past], plan: Solution) -> Iterator[Change]:
    day = evaluator.instance
    old = {past.name: past for past in pasts}
    new = dict(zip(plan.names, zip(plan.routes, plan.duties, strict=True), strict=True))
    was = {row: past.name for past in pasts for row in past.route if row >= day.depots}
    now = {row: name for name, (route, _) in new.items() for row in route if row >= day.depots}
    for name in old | new:
        past = old.get(name)
        before, (after, duty) = past.route if past else [], new.get(name, ([], None))
        added = {
            str(day.ids[row]): was.get(row, "new")
            for row in after
            if now.get(row) == name != was.get(row)
        }
        removed = {
            str(day.ids[row]): now.get(row, "unserved")
            for row in before
            if was.get(row) == name != now.get(row)
        }
        removed |= dict.fromkeys(past.cancelled if past else [], "cancelled")
        kept = [
            [row for row in own if was.get(row) == now.get(row) == name] for own in (before, after)
        ]
        leaves = duty.begin if duty else None
        if past and duty and abs(duty.begin - past.begin) * day.legend.clock.unit < NOTICEABLE:
            leaves = None
        change = Change(
            name, added, removed, kept[0] != kept[1], leaves, bool(past and past.is_gone)
        )
        if any(change[1:4]) or leaves is not None or change.is_gone:
            yield change
