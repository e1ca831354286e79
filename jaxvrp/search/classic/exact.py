"""The exact front of a tiny classic VRPTW, by dynamic programming over sets of customers.

Take two paths through the same customers to the same last stop. Without fleet rules, the one that
is both shorter and earlier is better, whatever follows. Dropping the dominated paths lets this
solver handle two more customers than a solver that tries every route. It works from the instance as
given, not from the arrays prepared for the kernels.

A set of customers is a bit mask, in which customer c is bit c - 1.
"""

from collections import defaultdict
from typing import NamedTuple

from jaxvrp.problem.model.instance import Instance
from jaxvrp.search.classic.checker import ClassicChecker

MOST_CUSTOMERS = 9  # an instance with at most this many customers is solved exactly

StopSequence = tuple[int, ...]
# A path from the depot, as (distance, start of service at its last stop, load, its stops).
# It is a bare tuple because the solver makes very many of them.
PathLabel = tuple[float, float, float, StopSequence]


class _ShortestRoute(NamedTuple):
    distance: float
    stops: StopSequence


class _PartialPlan(NamedTuple):
    distance: float
    routes: list[StopSequence]


def exact_front(instance: Instance) -> list[list[StopSequence]]:
    """Return the shortest plan for each feasible number of vehicles, the smallest fleet first."""
    routes = _find_shortest_routes(instance)
    all_customers = (1 << instance.customers) - 1
    # After k passes, this holds the shortest plan with k routes for each set of customers.
    plans = {0: _PartialPlan(distance=0.0, routes=[])}
    front = []
    while plans:
        plans = _add_one_route(plans, routes)
        if all_customers in plans:
            front.append(plans.pop(all_customers).routes)
    return front


def _add_one_route(
    plans: dict[int, _PartialPlan], routes: dict[int, _ShortestRoute]
) -> dict[int, _PartialPlan]:
    """Return, for each set of customers, the shortest plan with one route more than `plans`."""
    extended: dict[int, _PartialPlan] = {}
    for served, plan in plans.items():
        # The next route must take the lowest unserved customer, so each plan is built only once.
        lowest_unserved = ~served & (served + 1)  # the lowest bit that is not set
        for members, route in routes.items():
            if not members & lowest_unserved or members & served:
                continue
            union = served | members
            distance = plan.distance + route.distance
            if union not in extended or distance < extended[union].distance:
                extended[union] = _PartialPlan(distance, [*plan.routes, route.stops])
    return extended


def _find_shortest_routes(instance: Instance) -> dict[int, _ShortestRoute]:
    """Return the shortest route for each set of customers that one vehicle can serve."""
    checker = ClassicChecker(instance)
    distances = instance.distance.tolist()
    demands = instance.demand.tolist()
    all_stops = range(instance.customers + 1)  # stop 0 is the depot
    successors = [
        [stop for stop in all_stops if checker.is_allowed(origin, stop)] for origin in all_stops
    ]
    bits = [0, *(1 << index for index in range(instance.customers))]  # by stop; the depot has none

    shortest: dict[int, _ShortestRoute] = {}
    empty_path: PathLabel = (0.0, 0.0, 0.0, ())
    # The paths of the current length, by their set of customers and their last stop.
    paths: dict[tuple[int, int], list[PathLabel]] = {(0, 0): [empty_path]}
    while paths:
        longer_paths = defaultdict(list)
        for (served, last), labels in paths.items():
            next_stops = [stop for stop in successors[last] if not served & bits[stop]]
            for distance, start, load, stops in _drop_dominated(labels):
                for stop in next_stops:
                    new_start = checker.start_after(last, start, stop)
                    new_load = load + demands[stop]
                    if checker.is_late(stop, new_start) or checker.is_overloaded(new_load):
                        continue
                    new_distance = distance + distances[last][stop]
                    if stop != 0:
                        label = new_distance, new_start, new_load, (*stops, stop)
                        longer_paths[served | bits[stop], stop].append(label)
                    elif stops:  # the vehicle is back at the depot
                        route = _ShortestRoute(new_distance, stops)
                        shortest[served] = min(shortest.get(served, route), route)
        paths = longer_paths
    return shortest


def _drop_dominated(labels: list[PathLabel]) -> list[PathLabel]:
    """Return the paths that start their last service earlier than every shorter path does."""
    kept = []
    earliest_start = float("inf")
    for label in sorted(labels):  # the shortest first
        _, start, _, _ = label
        if start < earliest_start:
            kept.append(label)
            earliest_start = start
    return kept
