"""A first plan where there are no windows: Clarke and Wright's savings, between near customers."""

import numpy as np

from jaxvrp.problem.numeric import Numeric
from jaxvrp.search.backend import Plan

NEIGHBOURS = 24
MOST_ROUTES = 700  # with no more, any two may be joined in a second round


def savings_plan(numeric: Numeric) -> Plan:
    customers = np.arange(1, numeric.customers + 1)
    routes = [[customer] for customer in customers.tolist()]
    near = numeric.nearest[1:, :NEIGHBOURS]
    routes = _joined(numeric, routes, customers.repeat(near.shape[1]), near.ravel())
    if len(routes) > MOST_ROUTES:
        return routes
    ends = np.unique([[route[0], route[-1]] for route in routes])
    return _joined(numeric, routes, ends.repeat(len(ends)), np.tile(ends, len(ends)))


def _joined(numeric: Numeric, routes: Plan, origins: np.ndarray, targets: np.ndarray) -> Plan:
    """By these arcs, the greatest saving first. A route is turned round if that costs nothing."""
    distance = numeric.distance
    saving = distance[origins, 0] + distance[0, targets] - distance[origins, targets]
    may_turn = np.array_equal(distance[origins, targets], distance[targets, origins])
    order = np.argsort(-saving, kind="stable")[: np.count_nonzero(saving > 0)]
    loads = [float(numeric.demand[route].sum()) for route in routes]
    route_at = {end: index for index, route in enumerate(routes) for end in (route[0], route[-1])}
    for origin, target in zip(origins[order].tolist(), targets[order].tolist(), strict=True):
        if origin not in route_at or target not in route_at:
            continue
        one, other = route_at[origin], route_at[target]
        if one == other or loads[one] + loads[other] > numeric.capacity:
            continue
        head = routes[one] if routes[one][-1] == origin else routes[one][::-1]
        tail = routes[other] if routes[other][0] == target else routes[other][::-1]
        if may_turn or (head is routes[one] and tail is routes[other]):
            del route_at[origin], route_at[target]
            route_at[head[0]] = route_at[tail[-1]] = one
            routes[one], routes[other] = head + tail, []
            loads[one] += loads[other]
    return [route for route in routes if route]
