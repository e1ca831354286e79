"""Turning routes that a user supplies into a solution that lists its violations."""

import dataclasses
from collections import defaultdict
from collections.abc import Sequence

from jaxvrp.problem.checker.check import check, choose_vehicle_types, drop_unknown_stops
from jaxvrp.problem.checker.plan import solution_of
from jaxvrp.problem.checker.roster import fill_in_names
from jaxvrp.problem.checker.route import RouteEvaluator
from jaxvrp.problem.checker.solution import Routes, Solution
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.reasons import MISSING


def as_solution(
    instance: Instance,
    routes: Routes,
    stated_types: Sequence[int | str | None] | None = None,
    names: Sequence[str] = (),
) -> Solution:
    """Return the solution that these routes make, feasible or not.

    Routes without a known stop are dropped, and the violations number the remaining routes anew.

    Args:
        instance: The instance.
        routes: Each route's stops, as indices into the instance's locations.
        stated_types: Each route's vehicle type. By default the cheapest types are chosen.
        names: The name of each route's vehicle. An empty name is replaced by a new one.
    """
    evaluator = RouteEvaluator(instance)
    # These are keyed by their number among the given routes, from 1.
    routes_by_number, _ = drop_unknown_stops(instance, list(routes))
    vehicle_types = choose_vehicle_types(evaluator, routes_by_number, stated_types, len(routes))
    driven_routes = list(map(evaluator.drive, vehicle_types, routes_by_number.values()))
    # Each unserved stop gets the same reason: that the plan does not list it.
    solution = solution_of(evaluator, driven_routes, reasons=defaultdict(lambda: MISSING))

    vehicle_names = []
    if names:
        given_names = [names[number - 1] for number in routes_by_number]
        vehicle_names = fill_in_names(instance, given_names, vehicle_types)
    verdict = check(instance, list(routes_by_number.values()), kinds=vehicle_types)
    return dataclasses.replace(solution, names=vehicle_names, faults=verdict.violations)
