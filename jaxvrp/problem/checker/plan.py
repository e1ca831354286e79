"""Evaluating a whole plan, and turning its routes into a `Solution`.

A *call* is one position of a route: its start, a stop, a reload or its end. A route's timetable has
a *label* with the times of each call. Those count from `evaluator.opening`, which is added back
for the `Solution`. A *row* is a location's index in the instance, with depots first.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from jaxvrp.problem.checker.cost_terms import CostTerm, sum_by_term
from jaxvrp.problem.checker.feasibility import cost_if_feasible, violations_in_report_order
from jaxvrp.problem.checker.route import DrivenRoute, RouteEvaluator
from jaxvrp.problem.checker.rules.loads import loads_on_board
from jaxvrp.problem.checker.solution import Duty, Pause, Solution, Visit
from jaxvrp.problem.checker.timetable import earliest_timetable
from jaxvrp.problem.checker.vehicle_assignment import cheapest_vehicle_types, replace_infinite_costs
from jaxvrp.problem.checker.violation import Cause, Violation


class PlanEvaluation(NamedTuple):
    """A plan's distance, cost and violations. Whether each stop is served once is not checked."""

    distance: float
    cost: float
    cost_terms: dict[CostTerm, float]
    violations: list[Violation]


def evaluate_plan(
    evaluator: RouteEvaluator, routes: Mapping[int, list[int]], vehicle_types: Sequence[int]
) -> PlanEvaluation:
    """Evaluate a plan. `routes` holds the routes that are not empty, keyed by route number."""
    driven_routes = list(map(evaluator.drive, vehicle_types, routes.values()))
    violations = []
    charges = []
    for number, driven in zip(routes, driven_routes, strict=True):
        violations += [
            violation.of_route(number)
            for violation in violations_in_report_order(evaluator, driven)
        ]
        charges += driven.charges
    violations += vehicle_count_violations(evaluator, vehicle_types)
    unserved = unserved_customers(evaluator, list(routes.values()))
    charges += [(CostTerm.PRIZES, evaluator.model.prize.item(row)) for row in unserved]
    return PlanEvaluation(
        distance=_total_distance(driven_routes),
        cost=_total_cost(evaluator, driven_routes, unserved),
        cost_terms=sum_by_term(charges),
        violations=violations,
    )


def vehicle_types_for(
    evaluator: RouteEvaluator, routes: Sequence[list[int]], types_in_use: Sequence[int] = ()
) -> list[int]:
    """Return the cheapest vehicle types that make the routes feasible, if any do.

    `types_in_use` has the type of each vehicle that drives some other route.
    """
    type_count = len(evaluator.model.fleet)
    if type_count == 1 or not routes:
        return [0] * len(routes)
    costs = [
        [cost_if_feasible(evaluator, vehicle_type, route) for vehicle_type in range(type_count)]
        for route in routes
    ]
    # A type without a limit counts as having one vehicle for every route.
    fleet_counts = evaluator.model.counts(len(routes) + len(types_in_use))
    used_counts = np.bincount(np.array(types_in_use, int), minlength=type_count)
    free_counts = np.maximum(fleet_counts - used_counts, 0)
    return cheapest_vehicle_types(replace_infinite_costs(np.array(costs)), free_counts)


def unserved_customers(evaluator: RouteEvaluator, routes: Sequence[list[int]]) -> list[int]:
    """Return the rows of the customers that no route serves."""
    served = {row for route in routes for row in route}
    return [row for row in evaluator.instance.customer_rows if row not in served]


def schedule_routes(
    evaluator: RouteEvaluator,
    routes: list[list[int]],
    vehicle_types: Sequence[int],
    reasons: Mapping[int, str],
) -> Solution:
    """Return the solution for the search's routes. `reasons` explains each unserved row.

    A route gets a further call at a depot if its vehicle must unload before it ends.
    """
    driven_routes = list(map(evaluator.drive_and_unload, vehicle_types, routes))
    return solution_of(evaluator, driven_routes, reasons)


def solution_of(
    evaluator: RouteEvaluator, driven_routes: list[DrivenRoute], reasons: Mapping[int, str]
) -> Solution:
    """Return the solution for evaluated routes. `reasons` explains each unserved row."""
    routes = [driven.route for driven in driven_routes]
    unserved = unserved_customers(evaluator, routes)
    return Solution(
        vehicles=len(routes),
        distance=_total_distance(driven_routes),
        routes=routes,
        schedule=[visits_of(evaluator, driven) for driven in driven_routes],
        cost=_total_cost(evaluator, driven_routes, unserved),
        duties=[duty_of(evaluator, driven) for driven in driven_routes],
        unserved={row: reasons[row] for row in unserved},
        breaks=[pauses_of(evaluator, driven) for driven in driven_routes],
        tolls=list(map(tolls_by_visit, driven_routes)) if evaluator.model.tolled else [],
    )


def duty_of(evaluator: RouteEvaluator, driven: DrivenRoute) -> Duty:
    """Return a route's vehicle type, working day and totals."""
    return Duty(
        vehicle=evaluator.model.fleet[driven.vehicle_type].name,
        kind=driven.vehicle_type,
        begin=evaluator.opening + driven.times[0].start,
        end=evaluator.opening + driven.times[-1].start,
        working_day=driven.totals.day,
        driving=driven.totals.driving,
        distance=driven.totals.distance,
        cost=driven.cost,
    )


def visits_of(evaluator: RouteEvaluator, driven: DrivenRoute) -> list[Visit]:
    """Return a route's visits on the instance's clock. A start or end at no depot is no visit."""
    times = driven.times
    if evaluator.instance.conventions.schedule_leaves_early:
        times = earliest_timetable(driven.calls, breaks=[], begin=driven.calls[0].earliest_start)
    on_board = loads_on_board(evaluator.instance, driven.vehicle_type, driven.route)
    # A visit reports only the first load dimension. The vehicle is unloaded at its end.
    loads = [*on_board[:, 0].tolist(), 0.0]
    return [
        Visit(
            stop=call.row,
            arrival=evaluator.opening + label.arrival,
            wait=label.start - label.arrival,
            start=evaluator.opening + label.start,
            departure=evaluator.opening + label.start + call.service,
            load=load,
            distance=call.distance,
        )
        for call, label, load in zip(driven.calls, times, loads, strict=True)
        if call.row is not None
    ]


def pauses_of(evaluator: RouteEvaluator, driven: DrivenRoute) -> list[Pause]:
    """Return the breaks that a route takes, on the instance's clock."""
    vehicle = driven.vehicle
    opening = evaluator.opening
    pauses: list[Pause] = []
    for position, label in enumerate(driven.times):
        if not label.break_starts:
            continue
        still_to_drive = driven.calls[position].drive
        free_to_drive_at = driven.times[position - 1].start + driven.calls[position - 1].service
        # A start at no depot is a call, but not a visit.
        visits_before = position - 1 if vehicle.start is None else position
        for start in label.break_starts:
            rule = vehicle.breaks[len(pauses)]  # the vehicle's breaks are taken in order
            end = start + rule.length
            driving = min(still_to_drive, start - free_to_drive_at)
            pauses.append(Pause(rule.name, visits_before, opening + start, opening + end, driving))
            still_to_drive -= driving
            free_to_drive_at = end
    return pauses


def tolls_by_visit(driven: DrivenRoute) -> list[float]:
    """Return for each visit the toll of the arc that leads to it."""
    rows = [call.row for call in driven.calls if call.row is not None]
    tolls = driven.vehicle.tolls
    arc_tolls = [0.0 if tolls is None else tolls.item(arc) for arc in pairwise(rows)]
    return [0.0, *arc_tolls]  # no arc leads to the first visit


def _total_distance(driven_routes: list[DrivenRoute]) -> float:
    # Summing arc by arc makes the rounding independent of which route an arc is in.
    return math.fsum(call.distance for driven in driven_routes for call in driven.calls)


def _total_cost(
    evaluator: RouteEvaluator, driven_routes: list[DrivenRoute], unserved: list[int]
) -> float:
    if not evaluator.model.priced:  # without prices, the cost is the distance
        return _total_distance(driven_routes)
    route_costs = [driven.cost for driven in driven_routes]
    return math.fsum(route_costs + evaluator.model.prize[unserved].tolist())


def vehicle_count_violations(
    evaluator: RouteEvaluator, vehicle_types: Sequence[int]
) -> list[Violation]:
    """Return a violation for each vehicle type that the plan uses too often."""
    if evaluator.instance.conventions.soft_fleet_limit:
        return []  # in the classic VRPTW, the fleet limit only decides which plans are reported
    violations = []
    for vehicle_type, used in Counter(vehicle_types).items():
        vehicle = evaluator.model.fleet[vehicle_type]
        excess = used - vehicle.limit("count")
        if excess > 0:
            text = f"the plan uses {used} of {vehicle.label}, but there are {vehicle.count}"
            violations.append(Violation(text, Cause.COUNT, amount=excess))
    return violations
