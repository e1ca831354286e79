"""Lambda interchange, as the HMOEA and the M-MOEA/D papers both state it."""

from jaxvrp.host.compiler import routine
from jaxvrp.host.operators.batch import Workspace
from jaxvrp.host.operators.choice import two_routes
from jaxvrp.host.operators.edits import ANY_LENGTH
from jaxvrp.host.operators.insertion import cheapest_in, move, saving
from jaxvrp.host.operators.plan import list_route
from jaxvrp.host.problem import Problem
from jaxvrp.host.random import below


@routine
def interchange(problem: Problem, work: Workspace, route: int, other: int, limit: float) -> None:
    """Scan one route, and move each customer that fits to its cheapest place in the other.

    A move must add less distance than `limit`.
    """
    plan = work.plan
    for customer in work.stops[: list_route(plan, route, work.stops)]:
        cost, place = cheapest_in(problem, plan, customer, other)
        if cost - saving(problem, plan, customer) < limit:
            move(problem, plan, customer, place)


@routine
def drain(problem: Problem, work: Workspace, routes: int) -> None:
    """So many times, scan the smaller of two random routes against each of the others in turn."""
    plan = work.plan
    for _ in range(routes):
        one, other = two_routes(plan, work.random)
        route = one if plan.routes[one].size < plan.routes[other].size else other
        first = below(work.random, plan.slots[0])
        for turn in range(plan.slots[0]):
            other = (first + turn) % plan.slots[0]
            if other != route and plan.routes[other].size:
                interchange(problem, work, route, other, ANY_LENGTH)
