"""The three local searches of HMOEA, under the paper's names."""

import numpy as np

from jaxvrp.host.compiler import kernel, routine, unsigned
from jaxvrp.host.operators.batch import TourBatch, Workspace, store_child
from jaxvrp.host.operators.choice import draw_two_routes
from jaxvrp.host.operators.edits import SHORTER, reorder_route, swap_customers
from jaxvrp.host.operators.interchange import drain_routes, transfer_customers
from jaxvrp.host.operators.plan import list_route, load_tour
from jaxvrp.host.problem import HostProblem
from jaxvrp.host.random import draw_below

# The values of `heuristics` in `improve`.
INTRA_ROUTE, LAMBDA_INTERCHANGE, SHORTEST_PF = range(3)


@kernel
def improve(
    problem: HostProblem,
    workspace: Workspace,
    batch: TourBatch,
    tours: np.ndarray,
    heuristics: np.ndarray,
    customers_to_try: int,
    emptying_attempts: int,
) -> None:
    """Apply to each tour the local search that its entry in `heuristics` names.

    Only the tours that `batch.rows` lists are searched, and the results go to `batch.tours`. The
    first two searches try to move `customers_to_try` customers. Before that, lambda interchange
    makes `emptying_attempts` attempts to empty a route.
    """
    plan = workspace.plan
    for row in batch.rows:
        workspace.rng[0] = batch.seeds[row]
        load_tour(problem, plan, tours[row])
        if heuristics[row] == INTRA_ROUTE:
            intra_route(problem, workspace, customers_to_try)
        elif heuristics[row] == LAMBDA_INTERCHANGE:
            lambda_interchange(problem, workspace, customers_to_try, emptying_attempts)
        else:
            for route in range(plan.route_count[0]):
                shortest_pf(problem, workspace, route)
        store_child(problem, plan, tours[row], batch.tours[row])


@routine
def intra_route(problem: HostProblem, workspace: Workspace, customers_to_try: int) -> None:
    """Swap random pairs of customers where that shortens the plan.

    Despite the paper's name for it, the two customers are in different routes.
    """
    for _ in range(customers_to_try):
        customer_a = 1 + draw_below(workspace.rng, problem.customers)
        customer_b = 1 + draw_below(workspace.rng, problem.customers)
        swap_customers(problem, workspace.plan, customer_a, customer_b, SHORTER)


@routine
def lambda_interchange(
    problem: HostProblem, workspace: Workspace, customers_to_try: int, emptying_attempts: int
) -> None:
    """Try to empty routes at any cost, and then make only the moves that shorten the plan."""
    plan = workspace.plan
    drain_routes(problem, workspace, emptying_attempts)
    customers_tried = 0
    while customers_tried < customers_to_try:
        source, target = draw_two_routes(plan, workspace.rng)
        customers_tried += plan.routes[source].size
        if source != target:  # they are equal if the plan has only one route
            transfer_customers(problem, workspace, source, target, SHORTER)


@routine
def shortest_pf(problem: HostProblem, workspace: Workspace, route: int) -> None:
    """Put a route into nearest-neighbour order, if that is feasible and shorter.

    The paper's name stands for "shortest path first".
    """
    size = list_route(workspace.plan, route, workspace.stops)
    stops = workspace.stops[:size]
    previous = unsigned(0)  # the depot
    for index in range(size):
        nearest = index
        for candidate in range(index + 1, size):
            distance = problem.distance[previous, stops[candidate]]
            if distance < problem.distance[previous, stops[nearest]]:
                nearest = candidate
        stops[index], stops[nearest] = stops[nearest], stops[index]
        previous = stops[index]
    reorder_route(problem, workspace.plan, route, stops, SHORTER)
