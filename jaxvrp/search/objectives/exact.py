"""Every feasible plan of a tiny classic VRPTW, from which the archive picks the exact front.

No route can be discarded for another through the same customers, since even a longer one may be
better for the balance. A set of customers is a bit mask, in which customer c is bit c - 1.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.tours import as_tours
from jaxvrp.search.classic.checker import ClassicChecker

MAX_ENUMERATED_CUSTOMERS = 7  # so many customers have at most 37,633 plans

Route = tuple[int, ...]


def all_feasible_tours(instance: Instance) -> np.ndarray:
    """Return each feasible plan once, as a giant tour. The instance must have hard windows."""
    routes_by_set = _feasible_routes(instance)

    def plans_for(unserved: int) -> Iterator[list[Route]]:
        if not unserved:
            yield []
            return
        # The next route must take the lowest unserved customer, so each plan is built only once.
        lowest_unserved = unserved & -unserved
        for members, routes in routes_by_set.items():
            if members & lowest_unserved and not members & ~unserved:
                for rest in plans_for(unserved & ~members):
                    yield from ([route, *rest] for route in routes)

    all_customers = (1 << instance.customers) - 1
    return as_tours(list(plans_for(all_customers)), instance.customers)


def _feasible_routes(instance: Instance) -> dict[int, list[Route]]:
    """Return all the feasible routes for each set of customers that has any."""
    checker = ClassicChecker(instance)
    routes_by_set = defaultdict(list)

    def extend(path: Route, members: int, start: float, load: float) -> None:
        last = path[-1] if path else 0
        for stop in range(instance.customers + 1):
            is_served = stop > 0 and members >> (stop - 1) & 1
            if is_served or not checker.is_allowed(last, stop):
                continue
            new_start = checker.start_after(last, start, stop)
            new_load = load + instance.demand.item(stop)
            if checker.is_late(stop, new_start) or checker.is_overloaded(new_load):
                continue
            if stop > 0:
                extend((*path, stop), members | 1 << (stop - 1), new_start, new_load)
            elif path:  # the vehicle is back at the depot
                routes_by_set[members].append(path)

    extend((), members=0, start=0.0, load=0.0)
    return routes_by_set
