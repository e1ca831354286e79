"""Whole plans: their kinds of vehicle, their rank, their faults and their timetables."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from jaxvrp.problem.judge.assignment import cheapest_kinds, dearer_than_all
from jaxvrp.problem.judge.faults import cost_if_feasible, faults_of
from jaxvrp.problem.judge.route import Driven, RouteEvaluator
from jaxvrp.problem.judge.solution import Duty, Pause, Solution, Visit
from jaxvrp.problem.judge.timetable import earliest
from jaxvrp.problem.judge.violation import Violation
from jaxvrp.problem.objectives import Rank, objective_of


class Recount(NamedTuple):
    distance: float
    rank: Rank
    faults: list[Violation]  # but for those of serving each stop once
    longest_day: float


def kinds_for(
    evaluator: RouteEvaluator, routes: Sequence[list[int]], in_use: Sequence[int] = ()
) -> list[int]:
    """Return the cheapest vehicle types that make the routes feasible, if any do.

    `in_use` has the type of each vehicle that drives some other route.
    """
    kinds = range(len(evaluator.model.fleet))
    if len(kinds) == 1 or not routes:
        return [0] * len(routes)
    costs = [[cost_if_feasible(evaluator, kind, route) for kind in kinds] for route in routes]
    counts = evaluator.model.counts(len(routes) + len(in_use))
    idle = np.maximum(counts - np.bincount(np.array(in_use, int), minlength=len(counts)), 0)
    return cheapest_kinds(dearer_than_all(np.array(costs)), idle)


def recount(
    evaluator: RouteEvaluator, routes: Mapping[int, list[int]], kinds: Sequence[int]
) -> Recount:
    """Of routes that are not empty, by their numbers."""
    driven = list(map(evaluator.drive, kinds, routes.values()))
    faults = [
        fault.of_route(number)
        for number, each in zip(routes, driven, strict=True)
        for fault in faults_of(evaluator, each)
    ]
    missed = left_out(evaluator, list(routes.values()))
    shortfall = objective_of(evaluator.instance).shortfall(missed)
    return Recount(
        distance=_distance(driven),
        rank=Rank(*shortfall, _cost(evaluator, driven, missed)),
        faults=faults + _too_many(evaluator, kinds),
        longest_day=max((each.totals.day for each in driven), default=0),
    )


def left_out(evaluator: RouteEvaluator, routes: Sequence[list[int]]) -> list[int]:
    served = {stop for route in routes for stop in route}
    return [row for row in evaluator.instance.customer_rows if row not in served]


def scheduled(
    evaluator: RouteEvaluator,
    routes: list[list[int]],
    kinds: Sequence[int],
    reasons: Mapping[int, str],
) -> Solution:
    """The solution that feasible routes make. `reasons` has one for each stop that they lack."""
    return solution_of(evaluator, list(map(evaluator.drive_home, kinds, routes)), reasons)


def solution_of(
    evaluator: RouteEvaluator, driven: list[Driven], reasons: Mapping[int, str]
) -> Solution:
    routes = [each.route for each in driven]
    unserved = {row: reasons[row] for row in left_out(evaluator, routes)}
    return Solution(
        vehicles=len(routes),
        distance=_distance(driven),
        routes=routes,
        schedule=[visits_of(evaluator, each) for each in driven],
        cost=_cost(evaluator, driven, list(unserved)),
        duties=[duty_of(evaluator, each) for each in driven],
        unserved=unserved,
        breaks=[pauses_of(evaluator, each) for each in driven],
        tolls=list(map(_tolls_of, driven)) if evaluator.model.tolled else [],
    )


def _tolls_of(driven: Driven) -> list[float]:
    rows = [call.row for call in driven.calls if call.row is not None]
    tolls = driven.vehicle.tolls
    return [0.0, *(0.0 if tolls is None else tolls.item(arc) for arc in pairwise(rows))]


def _distance(driven: list[Driven]) -> float:
    """Summed arc by arc, so that it does not depend on which route an arc is in."""
    return math.fsum(call.distance for each in driven for call in each.calls)


def _cost(evaluator: RouteEvaluator, driven: list[Driven], missed: list[int]) -> float:
    if not evaluator.model.priced:
        return _distance(driven)
    return math.fsum([*(each.cost for each in driven), *evaluator.model.prize[missed].tolist()])


def _too_many(evaluator: RouteEvaluator, kinds: Sequence[int]) -> list[Violation]:
    if evaluator.instance.conventions.soft_fleet_limit:
        return []
    faults = []
    for index, used in Counter(kinds).items():
        kind = evaluator.model.fleet[index]
        if used > kind.limit("count"):
            text = f"the plan uses {used} of {kind.label}, but there are {kind.count}"
            faults.append(Violation(text, "count", amount=used - kind.limit("count")))
    return faults


def duty_of(evaluator: RouteEvaluator, driven: Driven) -> Duty:
    return Duty(
        vehicle=evaluator.model.fleet[driven.kind].name,
        kind=driven.kind,
        begin=evaluator.opening + driven.times[0].start,
        end=evaluator.opening + driven.times[-1].start,
        working_day=driven.totals.day,
        driving=driven.totals.driving,
        distance=driven.totals.distance,
        cost=driven.cost,
    )


def visits_of(evaluator: RouteEvaluator, driven: Driven) -> list[Visit]:
    timetable = driven.times
    if evaluator.instance.conventions.schedule_leaves_early:
        timetable = earliest(driven.calls, [], driven.calls[0].windows[0][0])
    loads = [*evaluator.on_board(driven.kind, driven.route)[:, 0].tolist(), 0.0]
    return [
        Visit(
            stop=call.row,
            arrival=evaluator.opening + times.arrival,
            wait=times.start - times.arrival,
            start=evaluator.opening + times.start,
            departure=evaluator.opening + times.start + call.service,
            load=load,
            distance=call.distance,
        )
        for call, times, load in zip(driven.calls, timetable, loads, strict=True)
        if call.row is not None
    ]


def pauses_of(evaluator: RouteEvaluator, driven: Driven) -> list[Pause]:
    kind = driven.vehicle
    pauses: list[Pause] = []
    for at, (call, times) in enumerate(zip(driven.calls, driven.times, strict=True)):
        if not times.rests:
            continue
        to_drive = call.drive
        free_from = driven.times[at - 1].start + driven.calls[at - 1].service
        visits_before = at - 1 if kind.start is None else at
        for start in times.rests:
            taken = kind.breaks[len(pauses)]
            at_the_wheel = min(to_drive, start - free_from)
            to_drive -= at_the_wheel
            free_from = start + taken.length
            span = evaluator.opening + start, evaluator.opening + free_from
            pauses.append(Pause(taken.name, visits_before, *span, at_the_wheel))
    return pauses
