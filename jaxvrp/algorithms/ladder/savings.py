"""Clarke and Wright's savings, which make the first plan of an instance without time windows."""

import numpy as np

from jaxvrp.problem.numeric import NumericInstance
from jaxvrp.search.backend import TourRoutes

# Routes are merged in two rounds. The first tries the arcs to this many nearest customers.
NEIGHBOURS = 24
# The second tries all pairs of routes, so it is skipped if there are more routes than this.
MAX_SECOND_ROUND_ROUTES = 700


def savings_plan(numeric: NumericInstance) -> TourRoutes:
    """Return a plan within the capacity, made by merging routes of one customer each."""
    customers = np.arange(1, numeric.customers + 1)
    routes = [[customer] for customer in customers.tolist()]
    neighbours = numeric.nearest[1:, :NEIGHBOURS]  # index 0 is the depot
    origins = customers.repeat(neighbours.shape[1])
    routes = _merge_routes(numeric, routes, origins, neighbours.ravel())
    if len(routes) > MAX_SECOND_ROUND_ROUTES:
        return routes
    # The second round tries the arcs between all pairs of route ends.
    ends = np.unique([[route[0], route[-1]] for route in routes])
    return _merge_routes(numeric, routes, ends.repeat(len(ends)), np.tile(ends, len(ends)))


def _merge_routes(
    numeric: NumericInstance, routes: TourRoutes, origins: np.ndarray, targets: np.ndarray
) -> TourRoutes:
    """Join routes by the arcs from `origins` to `targets`, the greatest saving first.

    Routes may be reversed if those arcs are symmetric.
    """
    distance = numeric.distance
    savings = distance[origins, 0] + distance[0, targets] - distance[origins, targets]
    may_reverse = np.array_equal(distance[origins, targets], distance[targets, origins])
    useful_count = np.count_nonzero(savings > 0)
    best_first = np.argsort(-savings, kind="stable")[:useful_count]

    loads = [float(numeric.demand[route].sum()) for route in routes]
    route_by_end = {}  # the index of the route that starts or ends with each customer
    for index, route in enumerate(routes):
        route_by_end[route[0]] = index
        route_by_end[route[-1]] = index

    arcs = zip(origins[best_first].tolist(), targets[best_first].tolist(), strict=True)
    for origin, target in arcs:
        if origin not in route_by_end or target not in route_by_end:
            continue
        first = route_by_end[origin]
        second = route_by_end[target]
        if first == second or loads[first] + loads[second] > numeric.capacity:
            continue
        ends_at_origin = routes[first][-1] == origin
        starts_at_target = routes[second][0] == target
        if not (may_reverse or (ends_at_origin and starts_at_target)):
            continue
        head = routes[first] if ends_at_origin else routes[first][::-1]
        tail = routes[second] if starts_at_target else routes[second][::-1]
        # The joined customers are no longer ends, unless one was a whole route and is added again.
        del route_by_end[origin], route_by_end[target]
        route_by_end[head[0]] = first
        route_by_end[tail[-1]] = first
        routes[first] = head + tail
        routes[second] = []
        loads[first] += loads[second]
    return [route for route in routes if route]
