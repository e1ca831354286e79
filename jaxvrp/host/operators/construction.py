"""Building plans from nothing.

Each kernel writes one plan into each of its rows of a batch. An insertion position is the node
after which a customer is inserted, so a customer is a position too. Inserting at NO_POSITION starts
a new route.
"""

import numpy as np

from jaxvrp.host.compiler import inline, kernel, routine
from jaxvrp.host.operators.batch import TourBatch, Workspace
from jaxvrp.host.operators.insertion import (
    NO_POSITION,
    cheapest_in_route,
    cheapest_position,
    has_capacity_for,
    insert,
    lateness_with,
)
from jaxvrp.host.operators.plan import UNASSIGNED, LinkedPlan, clear_plan, last_stop, store_tour
from jaxvrp.host.operators.repair import list_unassigned, repair
from jaxvrp.host.problem import HostProblem

# Cheapest insertion scans all routes of a plan that has at most this many.
MAX_SCANNED_ROUTES = 100
# In a larger plan it scans the routes of this many nearest customers, or more if none has room.
NEIGHBOURS_TRIED = 8


@kernel
def random_plans(problem: HostProblem, workspace: Workspace, batch: TourBatch) -> None:
    """Build plans that serve the customers in random order.

    A new route starts whenever the next customer does not fit.
    """
    plan = workspace.plan
    for row in batch.rows:
        workspace.rng[0] = batch.seeds[row]
        clear_plan(plan)
        count = list_unassigned(workspace)  # this also shuffles them
        split_into_routes(problem, plan, workspace.unassigned[:count])
        repair(problem, workspace)
        store_tour(plan, batch.tours[row])


@routine
def split_into_routes(problem: HostProblem, plan: LinkedPlan, customers: np.ndarray) -> None:
    """Serve the customers in this order, and add a route whenever the next one does not fit."""
    position = NO_POSITION
    for customer in customers:
        has_open_route = position != NO_POSITION
        if has_open_route and not _can_append(problem, plan, customer, plan.nodes[position].route):
            position = NO_POSITION
        insert(problem, plan, customer, position)
        position = customer


@inline
def _can_append(problem: HostProblem, plan: LinkedPlan, customer: int, route: int) -> bool:
    if not has_capacity_for(problem, plan, customer, route):
        return False
    return lateness_with(problem, plan, customer, last_stop(plan, route)) == 0


@kernel
def greedy_plans(problem: HostProblem, workspace: Workspace, batch: TourBatch) -> None:
    """Build plans by cheapest insertion of the customers, in random order.

    A customer who fits nowhere starts a new route.
    """
    plan = workspace.plan
    for row in batch.rows:
        workspace.rng[0] = batch.seeds[row]
        clear_plan(plan)
        count = list_unassigned(workspace)  # this also shuffles them
        for customer in workspace.unassigned[:count]:
            if plan.route_count[0] <= MAX_SCANNED_ROUTES:
                position = cheapest_position(problem, plan, customer)
            else:
                position = _cheapest_nearby_position(problem, plan, customer)
            insert(problem, plan, customer, position)
        repair(problem, workspace)
        store_tour(plan, batch.tours[row])


@routine
def _cheapest_nearby_position(problem: HostProblem, plan: LinkedPlan, customer: int) -> int:
    """Return the cheapest feasible position in the routes of a customer's nearest neighbours."""
    best_cost = np.inf
    best_position = NO_POSITION
    tried_count = 0
    for neighbour in problem.nearest[customer]:
        if tried_count >= NEIGHBOURS_TRIED and best_position != NO_POSITION:
            break
        route = plan.nodes[neighbour].route
        if route == UNASSIGNED:
            continue
        cost, position = cheapest_in_route(problem, plan, customer, route)
        tried_count += 1
        if cost < best_cost:
            best_cost = cost
            best_position = position
    return best_position
