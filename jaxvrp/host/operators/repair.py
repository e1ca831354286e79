"""Making a plan feasible where a customer cannot simply be given a vehicle of its own.

With forbidden arcs or short cuts, some customers can only be reached, or left, through others.
"""

import numpy as np

from jaxvrp.host.compiler import routine
from jaxvrp.host.operators.batch import Workspace
from jaxvrp.host.operators.insertion import (
    NOWHERE,
    cheapest,
    has_room,
    insert,
    lateness_with,
    remove,
)
from jaxvrp.host.operators.plan import (
    UNROUTED,
    depot,
    is_broken,
    is_feasible,
    last_stop,
    list_route,
    open_route,
)
from jaxvrp.host.problem import Problem
from jaxvrp.host.random import below, shuffle, uniform

ATTEMPTS = 10
SHIFTS, MOST_SHIFTS = 100, 20_000  # for each customer, and in all


@routine
def repair(problem: Problem, work: Workspace) -> None:
    """Rebuild the broken routes, and ever more of the others, then shift single customers.

    The plan always ends up serving every customer, but may still be infeasible.
    """
    plan = work.plan
    for attempt in range(ATTEMPTS):
        if is_feasible(problem, plan):
            return
        for route in range(plan.slots[0]):
            if is_broken(problem, plan, route) or uniform(work.random) * ATTEMPTS < attempt:
                for customer in work.stops[: list_route(plan, route, work.stops)]:
                    remove(problem, plan, customer)
        _insert_what_fits(problem, work)
        while _walk(problem, work):
            if attempt % 2:
                _insert_what_fits(problem, work)
        _insert_what_fits(problem, work)
        for customer in work.waiting[: list_unrouted(work)]:
            insert(problem, plan, customer, NOWHERE)
    for _ in range(min(SHIFTS * problem.customers, MOST_SHIFTS)):
        if is_feasible(problem, plan):
            return
        _shift_to_least_late(problem, work, 1 + below(work.random, problem.customers))


@routine
def list_unrouted(work: Workspace) -> int:
    """Write the customers outside the plan to `waiting`, in random order."""
    count = 0
    for customer in range(1, len(work.marks)):
        if work.plan.nodes[customer].route == UNROUTED:
            work.waiting[count] = customer
            count += 1
    shuffle(work.random, work.waiting[:count])
    return count


@routine
def _insert_what_fits(problem: Problem, work: Workspace) -> None:
    for customer in work.waiting[: list_unrouted(work)]:
        place = cheapest(problem, work.plan, customer)
        if place:
            insert(problem, work.plan, customer, place)


@routine
def _walk(problem: Problem, work: Workspace) -> bool:
    """Drive on to any customer that is reached on time, then back up to where home is in reach."""
    plan, route = work.plan, open_route(problem, work.plan)
    candidates, extended = work.waiting[: list_unrouted(work)], True
    while extended:
        extended = False
        for customer in candidates:
            last = plan.nodes[last_stop(plan, route)]
            arrival = last.leave + problem.duration[last.site, customer]
            if (
                plan.nodes[customer].route == UNROUTED
                and arrival <= problem.sites[customer].due
                and has_room(problem, plan, customer, route)
            ):
                insert(problem, plan, customer, last_stop(plan, route))
                extended = True
                # Short routes leave room for the customers who cannot be served alone.
                if not is_broken(problem, plan, route) and uniform(work.random) < 0.5:
                    return True
    while plan.routes[route].size and is_broken(problem, plan, route):
        remove(problem, plan, last_stop(plan, route))
    return plan.routes[route].size > 0


@routine
def _shift_to_least_late(problem: Problem, work: Workspace, customer: int) -> None:
    """Reinsert a customer where it adds least lateness; ties are broken at random."""
    plan, least, best = work.plan, (np.inf, 0.0), NOWHERE
    remove(problem, plan, customer)
    open_route(problem, plan)
    for route in range(plan.slots[0]):
        node = depot(plan, route)
        for _ in range(
            plan.routes[route].size + 1 if has_room(problem, plan, customer, route) else 0
        ):
            added = lateness_with(problem, plan, customer, node) - plan.routes[route].lateness
            # Lateness by a forbidden arc varies with the clock, so near ties count as ties.
            cost = np.ceil(added / problem.sites[0].due), uniform(work.random)
            if cost < least:
                least, best = cost, node
            node = plan.nodes[node].after
    insert(problem, plan, customer, best)
