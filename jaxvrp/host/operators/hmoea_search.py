"""HMOEA's three local searches, under the paper's names."""

import numpy as np

from jaxvrp.host.compiler import kernel, routine, unsigned
from jaxvrp.host.operators.batch import Batch, Workspace, deliver
from jaxvrp.host.operators.choice import two_routes
from jaxvrp.host.operators.edits import SHORTER, reorder, swap
from jaxvrp.host.operators.interchange import drain, interchange
from jaxvrp.host.operators.plan import list_route, load_tour
from jaxvrp.host.problem import Problem
from jaxvrp.host.random import below

INTRA_ROUTE, LAMBDA_INTERCHANGE, SHORTEST_PF = range(3)


@kernel
def improve(
    problem: Problem,
    work: Workspace,
    batch: Batch,
    tours: np.ndarray,
    heuristics: np.ndarray,
    tries: int,
    drains: int,
) -> None:
    """Apply to each tour the heuristic named in its row. `tries` counts customers looked at."""
    for row in batch.rows:
        work.random[0] = batch.seeds[row]
        load_tour(problem, work.plan, tours[row])
        if heuristics[row] == INTRA_ROUTE:
            intra_route(problem, work, tries)
        elif heuristics[row] == LAMBDA_INTERCHANGE:
            lambda_interchange(problem, work, tries, drains)
        else:
            for route in range(work.plan.slots[0]):
                shortest_pf(problem, work, route)
        deliver(problem, work.plan, tours[row], batch.tours[row])


@routine
def intra_route(problem: Problem, work: Workspace, tries: int) -> None:
    """Despite its name, it swaps random customers between routes."""
    for _ in range(tries):
        one, other = below(work.random, problem.customers), below(work.random, problem.customers)
        swap(problem, work.plan, one + 1, other + 1, SHORTER)


@routine
def lambda_interchange(problem: Problem, work: Workspace, tries: int, drains: int) -> None:
    """First any customer that fits is moved, which empties routes; then only those who gain."""
    plan = work.plan
    drain(problem, work, drains)
    looked_at = 0
    while looked_at < tries:
        route, other = two_routes(plan, work.random)
        looked_at += plan.routes[route].size
        if route != other:
            interchange(problem, work, route, other, SHORTER)


@routine
def shortest_pf(problem: Problem, work: Workspace, route: int) -> None:
    """Reorder a route so that each stop is the nearest that remains."""
    stops, here = work.stops[: list_route(work.plan, route, work.stops)], unsigned(0)
    for place in range(len(stops)):
        nearest = place
        for other in range(place + 1, len(stops)):
            if problem.distance[here, stops[other]] < problem.distance[here, stops[nearest]]:
                nearest = other
        stops[place], stops[nearest] = stops[nearest], stops[place]
        here = stops[place]
    reorder(problem, work.plan, route, stops, SHORTER)
