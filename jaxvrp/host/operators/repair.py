"""Making a plan feasible where a customer cannot simply be given a vehicle of its own.

With forbidden arcs, or without the triangle inequality, some customers can only be reached or left
by way of other customers.

Customers count from 1, and site 0 is the depot. An insertion position is named by the node that it
follows. `plan.route_count` is an array of one element, so that kernels can change it.
"""

import numpy as np

from jaxvrp.host.compiler import routine
from jaxvrp.host.operators.batch import Workspace
from jaxvrp.host.operators.insertion import (
    NO_POSITION,
    cheapest_position,
    has_capacity_for,
    insert,
    lateness_with,
    remove,
)
from jaxvrp.host.operators.plan import (
    UNASSIGNED,
    depot_node,
    has_violation,
    is_feasible,
    last_stop,
    list_route,
    open_route,
)
from jaxvrp.host.problem import HostProblem
from jaxvrp.host.random import draw_below, shuffle, uniform

REBUILD_ATTEMPTS = 10
# If every attempt to rebuild fails, customers are relocated. These two values limit the tries.
RELOCATIONS_PER_CUSTOMER = 100
MAX_RELOCATIONS = 20_000
# A route that is being built at random ends with this probability whenever it is feasible.
END_ROUTE_PROBABILITY = 0.5


@routine
def repair(problem: HostProblem, workspace: Workspace) -> None:
    """Try to make the workspace's plan feasible.

    Each attempt rebuilds the infeasible routes, and a growing share of the others. If all attempts
    fail, single customers are relocated. The plan always ends up serving every customer, but may
    still be infeasible.
    """
    plan = workspace.plan
    for attempt in range(REBUILD_ATTEMPTS):
        if is_feasible(problem, plan):
            return
        for route in range(plan.route_count[0]):
            is_infeasible = has_violation(problem, plan, route)
            # A feasible route is rebuilt with probability attempt / REBUILD_ATTEMPTS.
            if is_infeasible or uniform(workspace.rng) * REBUILD_ATTEMPTS < attempt:
                size = list_route(plan, route, workspace.stops)
                for customer in workspace.stops[:size]:
                    remove(problem, plan, customer)

        _insert_what_fits(problem, workspace)
        fills_each_new_route = attempt % 2 == 1  # the attempts alternate, for variety
        while _add_random_route(problem, workspace):
            if fills_each_new_route:
                _insert_what_fits(problem, workspace)
        _insert_what_fits(problem, workspace)
        # Each customer who is still left gets a route of its own, feasible or not.
        count = list_unassigned(workspace)
        for customer in workspace.unassigned[:count]:
            insert(problem, plan, customer, NO_POSITION)

    for _ in range(min(RELOCATIONS_PER_CUSTOMER * problem.customers, MAX_RELOCATIONS)):
        if is_feasible(problem, plan):
            return
        random_customer = 1 + draw_below(workspace.rng, problem.customers)
        _relocate_to_least_late(problem, workspace, random_customer)


@routine
def list_unassigned(workspace: Workspace) -> int:
    """List the unassigned customers in the workspace, in random order. Return their number."""
    count = 0
    for customer in range(1, len(workspace.unassigned) + 1):
        if workspace.plan.nodes[customer].route == UNASSIGNED:
            workspace.unassigned[count] = customer
            count += 1
    shuffle(workspace.rng, workspace.unassigned[:count])
    return count


@routine
def _insert_what_fits(problem: HostProblem, workspace: Workspace) -> None:
    """Insert each unassigned customer that has a feasible position in an existing route."""
    count = list_unassigned(workspace)
    for customer in workspace.unassigned[:count]:
        position = cheapest_position(problem, workspace.plan, customer)
        if position != NO_POSITION:
            insert(problem, workspace.plan, customer, position)


@routine
def _add_random_route(problem: HostProblem, workspace: Workspace) -> bool:
    """Try to build a feasible route of unassigned customers, and return whether that worked.

    The vehicle drives on to any customer that it can reach on time. Then customers are dropped from
    the route's end until it can also return to the depot on time.
    """
    plan = workspace.plan
    route = open_route(problem, plan)
    count = list_unassigned(workspace)
    was_extended = True
    while was_extended:
        was_extended = False
        for customer in workspace.unassigned[:count]:
            last = plan.nodes[last_stop(plan, route)]
            arrival = last.departure + problem.duration[last.site, customer]
            can_follow = (
                plan.nodes[customer].route == UNASSIGNED
                and arrival <= problem.sites[customer].due
                and has_capacity_for(problem, plan, customer, route)
            )
            if can_follow:
                insert(problem, plan, customer, last_stop(plan, route))
                was_extended = True
                # Ending routes early leaves room for the customers who cannot be served alone.
                if (
                    not has_violation(problem, plan, route)
                    and uniform(workspace.rng) < END_ROUTE_PROBABILITY
                ):
                    return True
    while plan.routes[route].size > 0 and has_violation(problem, plan, route):
        remove(problem, plan, last_stop(plan, route))
    return plan.routes[route].size > 0


@routine
def _relocate_to_least_late(problem: HostProblem, workspace: Workspace, customer: int) -> None:
    """Reinsert a customer where it adds the least lateness. Ties are broken at random."""
    plan = workspace.plan
    remove(problem, plan, customer)
    open_route(problem, plan)  # so that a route of its own is a candidate too
    best_rank = (np.inf, 0.0)  # the rounded lateness, and a random tie-breaker
    best_position = NO_POSITION
    for route in range(plan.route_count[0]):
        if not has_capacity_for(problem, plan, customer, route):
            continue
        position = depot_node(plan, route)
        for _ in range(plan.routes[route].size + 1):
            added_lateness = (
                lateness_with(problem, plan, customer, position) - plan.routes[route].lateness
            )
            # A forbidden arc is a very long drive, whose lateness varies a little with the time of
            # day. Rounding up to multiples of the depot's opening hours makes such arcs tie.
            rounded_lateness = np.ceil(added_lateness / problem.sites[0].due)
            rank = (rounded_lateness, uniform(workspace.rng))
            if rank < best_rank:
                best_rank = rank
                best_position = position
            position = plan.nodes[position].successor
    insert(problem, plan, customer, best_position)
