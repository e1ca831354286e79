"""Squeezing a customer in where it causes the least violation, and then repairing the routes.

A route's *violation* is its lateness plus `load_weight` times its excess load. In a plan, nodes 1
to n are the customers, and a depot node for each route follows. A *position* is the node after
which a customer is inserted. `signed` and `unsigned` only fix a variable's integer type for Numba.
"""

import numpy as np

from jaxvrp.host.compiler import inline, routine, signed, unsigned
from jaxvrp.host.ejection.moves import (
    MOVE_COUNT,
    apply_move,
    joined_violation,
    route_violation,
    violation_after_move,
)
from jaxvrp.host.operators.insertion import insert
from jaxvrp.host.operators.plan import UNASSIGNED, LinkedPlan, depot_node
from jaxvrp.host.problem import HostProblem

NEIGHBOURS = 32  # a repair pairs each customer with this many of its nearest customers
# A move must leave less than this share of the violation. A smaller gain may be a rounding error.
MAX_REMAINING_SHARE = 1 - 1e-9


@routine
def squeeze_in(
    problem: HostProblem, plan: LinkedPlan, customer: int, load_weight: float
) -> tuple[bool, int]:
    """Insert a customer even though it does not fit, and make moves that reduce the violations.

    Return whether all routes are feasible in the end, and an estimate of the number of moves that
    were tried. If a route stays infeasible, the caller must restore the plan.
    """
    insert(problem, plan, customer, _least_violating_position(problem, plan, customer, load_weight))
    moves_tried = problem.customers  # about one for each insertion position
    route = 0
    while route < plan.route_count[0]:
        if route_violation(problem, plan, route, load_weight) == 0:
            route += 1
            continue
        moves_tried += plan.routes[route].size * NEIGHBOURS * MOVE_COUNT
        if not _reduce_violation(problem, plan, route, load_weight):
            return False, moves_tried
        route = 0  # the move may have passed some of the violation to an earlier route
    return True, moves_tried


@inline
def _least_violating_position(
    problem: HostProblem, plan: LinkedPlan, customer: int, load_weight: float
) -> int:
    """Return the position at which a customer leaves its route with the least violation."""
    least_violation = np.inf
    best_position = depot_node(plan, 0)
    node_count = depot_node(plan, plan.route_count[0])  # the first depot node that is not in use
    for node in range(1, node_count):
        if plan.nodes[node].route == UNASSIGNED:
            continue
        position = unsigned(node)
        following = plan.nodes[node].successor
        violation = joined_violation(problem, plan, position, customer, following, load_weight)
        if violation < least_violation:
            least_violation = violation
            best_position = position
    return best_position


@inline
def _reduce_violation(
    problem: HostProblem, plan: LinkedPlan, route: int, load_weight: float
) -> bool:
    """Make the move of one of a route's customers that reduces the violations the most.

    Return whether a move was made.
    """
    violation = route_violation(problem, plan, route, load_weight)
    best_gain = 0.0
    best_move = signed(0)
    best_customer = unsigned(0)
    best_neighbour = unsigned(0)
    customer = plan.nodes[depot_node(plan, route)].successor
    while customer <= problem.customers:  # until the route is back at its depot node
        for neighbour in problem.nearest[customer, :NEIGHBOURS]:
            second_route = plan.nodes[neighbour].route
            if second_route == UNASSIGNED or second_route == route:  # noqa: SIM109
                continue
            second_violation = route_violation(problem, plan, second_route, load_weight)
            violation_to_beat = MAX_REMAINING_SHARE * (violation + second_violation)
            for move in range(MOVE_COUNT):
                cutoff = violation_to_beat - best_gain  # a move that leaves more cannot be the best
                remaining_violation = violation_after_move(
                    problem, plan, move, customer, neighbour, load_weight, cutoff
                )
                if violation_to_beat - remaining_violation > best_gain:
                    best_gain = violation_to_beat - remaining_violation
                    best_move = move
                    best_customer = customer
                    best_neighbour = neighbour
        customer = plan.nodes[customer].successor
    if best_gain > 0:
        apply_move(problem, plan, best_move, best_customer, best_neighbour)
    return best_gain > 0
