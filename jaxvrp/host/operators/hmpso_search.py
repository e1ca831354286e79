"""The variable neighbourhood search of HMPSO. L1, L2 and L3 are the paper's names of its moves.

A *shake* is one move that is made even if it adds distance. A *partner* is the customer who goes
the opposite way in an exchange between two routes.
"""

import numpy as np

from jaxvrp.host.compiler import kernel, routine
from jaxvrp.host.operators.batch import TourBatch, Workspace, store_child
from jaxvrp.host.operators.edits import ANY_LENGTH, SHORTER
from jaxvrp.host.operators.insertion import (
    cheapest_in_route,
    insert,
    relocate,
    relocate_all,
    removal_saving,
    remove,
)
from jaxvrp.host.operators.plan import LinkedPlan, list_route, load_tour, open_route
from jaxvrp.host.problem import HostProblem
from jaxvrp.host.random import draw_below

NEIGHBOURS = 10  # a move pairs a customer with one of this many nearest customers
PARTNER_INTERVAL = 3  # one move in this many has a partner, on average
NO_PARTNER = 0  # makes an exchange a relocation: the target route gives no customer back

# A search starts with one of these shakes: none, emptying the route with the least load, giving a
# customer a new route, or any feasible exchange. SHAKES repeats each in proportion to its chance.
NO_SHAKE, EMPTY_LIGHTEST, NEW_ROUTE, ANY_EXCHANGE = range(4)
SHAKES = (NO_SHAKE,) * 3 + (EMPTY_LIGHTEST, NEW_ROUTE) + (ANY_EXCHANGE,) * 3


@kernel
def search(
    problem: HostProblem, workspace: Workspace, batch: TourBatch, tours: np.ndarray, move_count: int
) -> None:
    """Shake each tour with at most one move, and then try moves that shorten it.

    `move_count` moves are tried. They are drawn near a random customer at first, and later near the
    customer who was moved last. Only the tours that `batch.rows` lists are searched, and the
    results go to `batch.tours`.
    """
    plan = workspace.plan
    rng = workspace.rng
    neighbour_count = min(problem.nearest.shape[1], NEIGHBOURS)
    for row in batch.rows:
        rng[0] = batch.seeds[row]
        load_tour(problem, plan, tours[row])
        shake = SHAKES[draw_below(rng, len(SHAKES))]
        centre = 1 + draw_below(rng, problem.customers)
        if shake == EMPTY_LIGHTEST:
            empty_lightest_route(problem, workspace)
        elif shake == NEW_ROUTE:
            new_route = open_route(problem, plan)
            exchange_customers(problem, plan, centre, NO_PARTNER, new_route, ANY_LENGTH)
        # A move must add less distance than `cutoff`. For the shake ANY_EXCHANGE, the first
        # feasible move of the loop below may add any distance.
        cutoff = ANY_LENGTH if shake == ANY_EXCHANGE else SHORTER

        for _ in range(move_count):
            customer = problem.nearest[centre, draw_below(rng, neighbour_count)]
            neighbour = problem.nearest[customer, draw_below(rng, neighbour_count)]
            partner = neighbour if draw_below(rng, PARTNER_INTERVAL) == 0 else NO_PARTNER
            if customer == neighbour:
                continue
            target_route = plan.nodes[neighbour].route
            if exchange_customers(problem, plan, customer, partner, target_route, cutoff):
                cutoff = SHORTER
                centre = customer
        store_child(problem, plan, tours[row], batch.tours[row])


@routine
def exchange_customers(
    problem: HostProblem,
    plan: LinkedPlan,
    customer: int,
    partner: int,
    target_route: int,
    cutoff: float,
) -> bool:
    """Move a customer to the target route, and its partner from there to the customer's route.

    These are the moves L1 and L2. Each customer goes to its cheapest position. The partner may be
    NO_PARTNER. The move is made if it is feasible and adds less distance than `cutoff`. Return
    whether it was made.

    To save time, a move is dropped if it reaches the cutoff before the partner is inserted. On a
    matrix that breaks the triangle inequality, that can miss a swap in which the partner's
    insertion is a shortcut.
    """
    source_route = plan.nodes[customer].route
    has_partner = partner != NO_PARTNER
    added_distance = -removal_saving(problem, plan, customer)
    if not has_partner and target_route != source_route:
        # This move can be priced without changing the plan.
        cost, position = cheapest_in_route(problem, plan, customer, target_route)
        is_accepted = added_distance + cost < cutoff
        if is_accepted:
            relocate(problem, plan, customer, position)
        return is_accepted

    old_position = plan.nodes[customer].predecessor  # a position is the node to insert after
    remove(problem, plan, customer)
    old_partner_position = plan.nodes[partner].predecessor  # unused for NO_PARTNER
    if has_partner:
        added_distance -= removal_saving(problem, plan, partner)
        remove(problem, plan, partner)
    cost, position = cheapest_in_route(problem, plan, customer, target_route)
    if added_distance + cost < cutoff:
        insert(problem, plan, customer, position)
        if not has_partner:
            return True
        partner_cost, position = cheapest_in_route(problem, plan, partner, source_route)
        if added_distance + cost + partner_cost < cutoff:
            insert(problem, plan, partner, position)
            return True
        remove(problem, plan, customer)

    # The move is rejected, so the removals are undone in reverse order.
    if has_partner:
        insert(problem, plan, partner, old_partner_position)
    insert(problem, plan, customer, old_position)
    return False


@routine
def empty_lightest_route(problem: HostProblem, workspace: Workspace) -> None:
    """Move the customers that fit elsewhere out of the route with the least load. This is L3."""
    plan = workspace.plan
    lightest = 0
    for route in range(plan.route_count[0]):
        if plan.routes[route].load < plan.routes[lightest].load:
            lightest = route
    size = list_route(plan, lightest, workspace.stops)
    relocate_all(problem, plan, workspace.stops[:size])
