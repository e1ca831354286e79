"""How the evolutionary algorithm BiEA breeds: a crossover that keeps routes, and five mutations.

Parents and children are *giant tours*: arrays that list all routes, with a zero before each route
and zeros at the end. An insertion *position* is given by the node that comes before it.
"""

from typing import NamedTuple

import numpy as np

from jaxvrp.host.compiler import kernel, routine, unsigned
from jaxvrp.host.operators.batch import TourBatch, Workspace, store_child
from jaxvrp.host.operators.choice import draw_route, draw_segment, draw_two_routes
from jaxvrp.host.operators.edits import (
    ANY_LENGTH,
    cheapest_segment_position,
    reorder_route,
    reverse_stops,
    shift_stop,
    split_route,
    swap_segments_if_feasible,
)
from jaxvrp.host.operators.insertion import cheapest_position, insert
from jaxvrp.host.operators.plan import (
    UNASSIGNED,
    LinkedPlan,
    add_route,
    attach,
    clear_plan,
    count_vehicles,
    depot_node,
    last_stop,
    list_route,
    load_tour,
    node_after,
    update_route,
)
from jaxvrp.host.problem import HostProblem
from jaxvrp.host.random import draw_below, uniform


class BieaSettings(NamedTuple):
    """The settings of BiEA's crossover and mutation."""

    crossover_probability: float
    mutation_probability: float
    mutation_attempts: int  # a mutation is tried until it is feasible, or this many times
    keeps_half: bool  # whether each route of the first parent is kept with probability 1/2
    inserts_at_cheapest: bool  # whether a segment moves to its cheapest position, or a random one


@kernel
def breed(
    problem: HostProblem,
    workspace: Workspace,
    batch: TourBatch,
    parents: np.ndarray,
    pairs: np.ndarray,
    settings: BieaSettings,
) -> None:
    """Write children to `batch.tours`. For each child, `pairs` has two indices into `parents`."""
    for child in batch.rows:
        workspace.rng[0] = batch.seeds[child]
        parent = parents[pairs[child, 0]]
        mate = parents[pairs[child, 1]]
        if uniform(workspace.rng) < settings.crossover_probability:
            inherit_routes(problem, workspace, parent, settings.keeps_half)
            complete_from_mate(problem, workspace.plan, mate)
        else:
            load_tour(problem, workspace.plan, parent)
        if uniform(workspace.rng) < settings.mutation_probability:
            mutate(problem, workspace, settings)
        store_child(problem, workspace.plan, parent, batch.tours[child])


@routine
def inherit_routes(
    problem: HostProblem, workspace: Workspace, parent: np.ndarray, keeps_half: bool
) -> None:
    """Start a new plan with random routes of the giant tour `parent`.

    With `keeps_half`, each route is kept with probability 1/2. Otherwise the number of routes to
    keep is drawn uniformly.
    """
    # Count the parent's routes. One starts at each customer that follows a zero.
    routes_left = 0
    for index in range(1, len(parent)):
        routes_left += parent[index] != 0 and parent[index - 1] == 0
    routes_wanted = 1 + draw_below(workspace.rng, routes_left)
    clear_plan(workspace.plan)
    for index in range(1, len(parent)):
        if parent[index] != 0 and parent[index - 1] == 0:
            # The probability wanted / left ends up keeping exactly the wanted number of routes.
            probability = 0.5 if keeps_half else routes_wanted / routes_left
            if uniform(workspace.rng) < probability:
                _copy_route_if_unserved(problem, workspace.plan, parent[index:])
                routes_wanted -= 1
            routes_left -= 1


@routine
def complete_from_mate(problem: HostProblem, plan: LinkedPlan, mate: np.ndarray) -> None:
    """Add the routes of the giant tour `mate` that share no customer with the plan.

    The remaining customers are then inserted at their cheapest positions, in the mate's order.
    """
    for index in range(1, len(mate)):
        if mate[index] != 0 and mate[index - 1] == 0:
            _copy_route_if_unserved(problem, plan, mate[index:])
    for stop in mate:
        if stop != 0 and plan.nodes[stop].route == UNASSIGNED:
            customer = unsigned(stop)
            insert(problem, plan, customer, cheapest_position(problem, plan, customer))


@routine
def _copy_route_if_unserved(problem: HostProblem, plan: LinkedPlan, stops: np.ndarray) -> None:
    """Add `stops` up to the first zero as a route, unless any of them is already in the plan."""
    size = 0
    while stops[size] != 0:
        if plan.nodes[stops[size]].route != UNASSIGNED:
            return
        size += 1
    route = add_route(plan)
    for customer in stops[:size]:
        attach(plan, unsigned(customer), last_stop(plan, route))
    update_route(problem, plan, route)


@routine
def mutate(problem: HostProblem, workspace: Workspace, settings: BieaSettings) -> None:
    """Perhaps split a route, then make one move between routes and one within a route.

    The probability of the split is one over the number of routes.
    """
    plan = workspace.plan
    rng = workspace.rng
    if uniform(rng) * count_vehicles(plan) < 1:
        route = draw_route(plan, rng)
        # The route keeps at least one customer, and gives up at least one if it has several.
        kept_count = 1 + draw_below(rng, plan.routes[route].size - 1)
        split_route(problem, plan, route, kept_count)
    is_swap = uniform(rng) < 0.5
    is_inversion = uniform(rng) < 0.5
    for _ in range(settings.mutation_attempts):
        if mutate_between_routes(problem, workspace, is_swap, settings.inserts_at_cheapest):
            break
    for _ in range(settings.mutation_attempts):
        if mutate_within_route(problem, workspace, is_inversion):
            break


@routine
def mutate_between_routes(
    problem: HostProblem, workspace: Workspace, is_swap: bool, at_cheapest: bool
) -> bool:
    """Move a random segment to another route, or swap it with a segment there.

    Return whether the move was feasible, and so was made.
    """
    plan = workspace.plan
    rng = workspace.rng
    source, target = draw_two_routes(plan, rng)
    before_segment, length = draw_segment(plan, source, rng)
    if source == target:  # the plan has only one route
        return False
    swapped_length = 0  # to move a segment is to swap it with an empty one
    if is_swap:
        position, swapped_length = draw_segment(plan, target, rng)
    elif at_cheapest:
        position = cheapest_segment_position(problem, plan, before_segment, length, target)
    else:
        index = draw_below(rng, plan.routes[target].size + 1)
        position = node_after(plan, depot_node(plan, target), index)
    return swap_segments_if_feasible(
        problem, plan, before_segment, length, position, swapped_length
    )


@routine
def mutate_within_route(problem: HostProblem, workspace: Workspace, is_inversion: bool) -> bool:
    """Reverse a random segment, or shift one customer to another position in its route.

    Return whether that changed the plan.
    """
    plan = workspace.plan
    route = draw_route(plan, workspace.rng)
    size = list_route(plan, route, workspace.stops)
    stops = workspace.stops[:size]
    index_a = draw_below(workspace.rng, size)
    index_b = draw_below(workspace.rng, size)
    if index_a == index_b:
        return False
    if is_inversion:
        reverse_stops(stops, index_a, index_b)
    else:
        shift_stop(stops, index_a, index_b)
    allowed_increase = ANY_LENGTH  # the new order only has to be feasible
    return reorder_route(problem, plan, route, stops, allowed_increase)
