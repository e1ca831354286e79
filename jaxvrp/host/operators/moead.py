"""The variation of M-MOEA/D: sequence-based crossover, and remove-and-reinsert mutation.

Mutation favours *costly* routes and customers. A route is drawn in proportion to its distance per
customer, and a customer in proportion to the length of its two arcs.

A tour is a giant tour: all routes in one array, with a zero before each route and at least one zero
after the last. A plan is a linked list of nodes, and an insertion *position* is the node after
which the customer goes. Each kernel fills the tours of `batch` whose indices are in `batch.rows`,
and reseeds the random generator for each tour.
"""

from typing import NamedTuple

import numpy as np

from jaxvrp.host.compiler import kernel, routine, unsigned
from jaxvrp.host.operators.batch import TourBatch, Workspace, store_child
from jaxvrp.host.operators.choice import draw_costly_index, draw_costly_route, draw_route
from jaxvrp.host.operators.insertion import (
    NO_POSITION,
    cheapest_in_route,
    cheapest_position,
    insert,
    insert_all_in_route,
    random_position,
    remove,
)
from jaxvrp.host.operators.interchange import drain_routes
from jaxvrp.host.operators.plan import (
    UNASSIGNED,
    LinkedPlan,
    attach,
    depot_node,
    detach,
    last_stop,
    load_tour,
    node_after,
    store_tour,
    update_all_routes,
    update_route,
)
from jaxvrp.host.operators.repair import list_unassigned
from jaxvrp.host.problem import HostProblem
from jaxvrp.host.random import draw_below, shuffle, uniform

CUT_ATTEMPTS = 20  # pairs of cut points that crossover tries on one pair of parents
PARENT_ATTEMPTS = 10  # pairs of parents that are tried before the child is a copy of a parent


class MoeadSettings(NamedTuple):
    """The settings of M-MOEA/D's variation."""

    crossover_probability: float
    mutation_probability: float
    inserts_at_cheapest: bool  # False makes crossover reinsert at random feasible positions


@kernel
def breed(
    problem: HostProblem,
    workspace: Workspace,
    batch: TourBatch,
    parents: np.ndarray,
    neighbours: np.ndarray,
    settings: MoeadSettings,
) -> None:
    """Breed one child for each subproblem, from two parents in its neighbourhood.

    `neighbours[i]` holds the indices in `parents` of the neighbours of subproblem i. If the two
    parents have no feasible crossover, further pairs are drawn from the whole population.
    """
    plan = workspace.plan
    rng = workspace.rng
    for subproblem in batch.rows:
        rng[0] = batch.seeds[subproblem]
        is_crossed = uniform(rng) < settings.crossover_probability
        first, second = _draw_two_indices(rng, neighbours.shape[1])
        parent = parents[neighbours[subproblem, first]]
        mate = parents[neighbours[subproblem, second]]
        load_tour(problem, plan, parent)
        if is_crossed:
            for _ in range(PARENT_ATTEMPTS):
                if cross_sequences(problem, workspace, mate, settings.inserts_at_cheapest):
                    break
                first, second = _draw_two_indices(rng, len(parents))
                parent = parents[first]
                mate = parents[second]
                load_tour(problem, plan, parent)
        if uniform(rng) < settings.mutation_probability:
            mutate(problem, workspace)
        store_child(problem, plan, parent, batch.tours[subproblem])


@kernel
def empty_small_routes(
    problem: HostProblem,
    workspace: Workspace,
    batch: TourBatch,
    tours: np.ndarray,
    emptying_attempts: int,
) -> None:
    """Try to empty small routes in each tour, as the first part of lambda interchange.

    Each attempt draws one small route, and moves those of its customers that fit into other routes.
    """
    for individual in batch.rows:
        workspace.rng[0] = batch.seeds[individual]
        load_tour(problem, workspace.plan, tours[individual])
        drain_routes(problem, workspace, emptying_attempts)
        store_child(problem, workspace.plan, tours[individual], batch.tours[individual])


@routine
def _draw_two_indices(rng: np.ndarray, count: int) -> tuple[int, int]:
    """Draw two indices below `count`, which differ unless it is 1."""
    first = draw_below(rng, count)
    offset = 1 + draw_below(rng, count - 1)
    return first, (first + offset) % count


@routine
def cross_sequences(
    problem: HostProblem, workspace: Workspace, mate: np.ndarray, at_cheapest: bool
) -> bool:
    """Join the head of one of the plan's routes to the tail of a route of the giant tour `mate`.

    The customers of the replaced tail are reinserted. Return whether a feasible join was found.
    """
    plan = workspace.plan
    rng = workspace.rng
    route = draw_route(plan, rng)
    start, end = _draw_route_in_tour(mate, rng)
    for _ in range(CUT_ATTEMPTS):
        head_size = draw_below(rng, plan.routes[route].size + 1)
        cut = node_after(plan, depot_node(plan, route), head_size)
        tail_start = start + draw_below(rng, end - start + 1)
        tail = mate[tail_start:end]
        if _can_follow(problem, plan, cut, tail):
            replace_tail(problem, workspace, cut, tail)
            _reinsert_unassigned(problem, workspace, at_cheapest)
            return True
    return False


@routine
def _draw_route_in_tour(tour: np.ndarray, rng: np.ndarray) -> tuple[int, int]:
    """Draw a route of a giant tour uniformly, and return the bounds of its slice."""
    route_count = 0
    start = 1
    for index in range(1, len(tour)):
        if tour[index] != 0 and tour[index - 1] == 0:
            # Reservoir sampling: the k-th route replaces the choice with probability 1 / k.
            route_count += 1
            if uniform(rng) * route_count < 1:
                start = index
    end = start
    while tour[end] != 0:  # a zero follows even the last route, so this stays within the tour
        end += 1
    return start, end


@routine
def _can_follow(problem: HostProblem, plan: LinkedPlan, cut: int, tail: np.ndarray) -> bool:
    """Return whether a route is feasible if only `tail` follows the node `cut`."""
    previous = plan.nodes[cut].site
    departure = plan.nodes[cut].departure
    load = plan.nodes[cut].load
    for customer in tail:
        site = problem.sites[customer]
        start = max(departure + problem.duration[previous, customer], site.ready)
        if start > site.due:
            return False
        departure = start + site.service
        load += site.demand
        previous = unsigned(customer)
    return_time = departure + problem.duration[previous, 0]  # site 0 is the depot
    return load <= problem.capacity and return_time <= problem.sites[0].due


@routine
def replace_tail(problem: HostProblem, workspace: Workspace, cut: int, tail: np.ndarray) -> None:
    """Replace the customers after the node `cut` with those of `tail`.

    The replaced customers are left unassigned. A customer of `tail` is taken out of its present
    route. If it is already in this route, at or before `cut`, it stays there.
    """
    plan = workspace.plan
    route = plan.nodes[cut].route
    while last_stop(plan, route) != cut:
        detach(plan, last_stop(plan, route))
    for customer in tail:
        if plan.nodes[customer].route == route:
            continue
        if plan.nodes[customer].route != UNASSIGNED:
            detach(plan, customer)
        attach(plan, customer, last_stop(plan, route))
    update_all_routes(problem, plan)


@routine
def _reinsert_unassigned(problem: HostProblem, workspace: Workspace, at_cheapest: bool) -> None:
    """Insert the unassigned customers in random order. One who fits nowhere starts a route."""
    plan = workspace.plan
    count = list_unassigned(workspace)
    for customer in workspace.unassigned[:count]:
        if at_cheapest:
            position = cheapest_position(problem, plan, customer)
        else:
            position = random_position(problem, plan, customer, workspace.rng)
        insert(problem, plan, customer, position)


@routine
def mutate(problem: HostProblem, workspace: Workspace) -> None:
    """Move one or two segments of routes, and then reposition one customer within its route.

    Two routes are drawn. If they are the same route, one of its segments is reallocated. Otherwise
    the routes exchange segments. Either move is undone if a customer does not fit.
    """
    plan = workspace.plan
    route_a = draw_costly_route(plan, workspace.rng)
    route_b = draw_costly_route(plan, workspace.rng)
    backup = workspace.scratch
    store_tour(plan, backup)
    if route_a == route_b:
        has_succeeded = reallocate_segment(problem, workspace, route_a)
    else:
        has_succeeded = exchange_segments(problem, workspace, route_a, route_b)
    if not has_succeeded:
        load_tour(problem, plan, backup)
    reposition_customer(problem, workspace, draw_costly_route(plan, workspace.rng))


@routine
def reallocate_segment(problem: HostProblem, workspace: Workspace, route: int) -> bool:
    """Remove a segment, and insert each of its customers at its cheapest position in any route.

    Return whether all of them fit. If the route has become empty, a customer who fits nowhere
    else goes back into it.
    """
    plan = workspace.plan
    count = _remove_costly_segment(problem, workspace, route, workspace.unassigned)
    for customer in workspace.unassigned[:count]:
        position = cheapest_position(problem, plan, customer)
        if position == NO_POSITION:
            if plan.routes[route].size > 0:
                return False
            position = depot_node(plan, route)
        insert(problem, plan, customer, position)
    return True


@routine
def exchange_segments(
    problem: HostProblem, workspace: Workspace, route_a: int, route_b: int
) -> bool:
    """Remove a segment from each of two routes, and insert its customers into the other route.

    Return whether all of them fit.
    """
    buffer_a = workspace.unassigned
    buffer_b = workspace.stops
    count_a = _remove_costly_segment(problem, workspace, route_a, buffer_a)
    count_b = _remove_costly_segment(problem, workspace, route_b, buffer_b)
    if not insert_all_in_route(problem, workspace.plan, buffer_a[:count_a], route_b):
        return False
    return insert_all_in_route(problem, workspace.plan, buffer_b[:count_b], route_a)


@routine
def reposition_customer(problem: HostProblem, workspace: Workspace, route: int) -> None:
    """Move one costly customer of a route to its cheapest position in that route."""
    plan = workspace.plan
    index = draw_costly_index(plan, route, workspace.rng)
    old_position = node_after(plan, depot_node(plan, route), index)
    customer = plan.nodes[old_position].successor
    remove(problem, plan, customer)
    _, position = cheapest_in_route(problem, plan, customer, route)
    if position == NO_POSITION:
        position = old_position
    insert(problem, plan, customer, position)


@routine
def _remove_costly_segment(
    problem: HostProblem, workspace: Workspace, route: int, removed: np.ndarray
) -> int:
    """Remove the segment between two costly customers of a route, and return its length.

    Its customers are written to `removed` in random order.
    """
    plan = workspace.plan
    index_a = draw_costly_index(plan, route, workspace.rng)
    index_b = draw_costly_index(plan, route, workspace.rng)
    before = node_after(plan, depot_node(plan, route), min(index_a, index_b))
    length = abs(index_a - index_b) + 1
    for index in range(length):
        removed[index] = plan.nodes[before].successor
        detach(plan, removed[index])
    update_route(problem, plan, route)
    shuffle(workspace.rng, removed[:length])
    return length
