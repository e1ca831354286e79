"""The variation of the algorithm HMOEA: route-exchange crossover and multimode mutation.

`breed_standard` has the standard operators that HMOEA's paper uses as a baseline.

Parents and children are giant tours, such as `0 5 3 0 8 1 0 0`. A zero starts the tour and ends
each route, and further zeros pad it. A kernel fills the children that `batch.rows` lists.
"""

from typing import NamedTuple

import numpy as np

from jaxvrp.host.compiler import kernel, routine, unsigned
from jaxvrp.host.copying import copy
from jaxvrp.host.operators.batch import TourBatch, Workspace, store_child
from jaxvrp.host.operators.choice import draw_route, draw_two_routes
from jaxvrp.host.operators.construction import split_into_routes
from jaxvrp.host.operators.edits import (
    ANY_LENGTH,
    shift_stop,
    split_route,
    swap_segments_if_feasible,
)
from jaxvrp.host.operators.interchange import transfer_customers
from jaxvrp.host.operators.plan import (
    LinkedPlan,
    clear_plan,
    count_vehicles,
    depot_node,
    load_tour,
    node_after,
)
from jaxvrp.host.problem import HostProblem, tour_is_feasible
from jaxvrp.host.random import draw_below, uniform

NO_ROUTE = -1
VISITED = -1  # cycle crossover replaces a customer's index by this once its cycle is followed


class HmoeaSettings(NamedTuple):
    """The settings of HMOEA's variation. The elastic and squeeze rates have the paper's names."""

    mutation_probability: float
    elastic_rate: float  # the probability that a mutation swaps the tails of two routes
    squeeze_rate: float  # the probability that any other mutation is a merge, and not a split
    fleet_limit: int  # no route is split in a plan with this many routes
    shares_new_route: bool  # whether crossover skips routes that the receiving parent already has


@kernel
def breed(
    problem: HostProblem,
    workspace: Workspace,
    batch: TourBatch,
    parents: np.ndarray,
    pairs: np.ndarray,
    settings: HmoeaSettings,
) -> None:
    """Breed one child from each row of `pairs`, which holds two indices into `parents`.

    The child is its first parent with the best route of the second, and may then mutate. A pair of
    equal indices asks for no crossover.
    """
    for row in batch.rows:
        workspace.rng[0] = batch.seeds[row]
        parent = parents[pairs[row, 0]]
        mate = parents[pairs[row, 1]]
        child = batch.tours[row]
        has_crossed = False
        if pairs[row, 0] != pairs[row, 1]:
            start, end = _find_best_route(
                problem, workspace, mate, parent, settings.shares_new_route
            )
            has_found_route = start < end
            if has_found_route:
                _adopt_route(workspace, parent, mate[start:end], child)
                has_crossed = tour_is_feasible(problem, child)
        if not has_crossed:
            copy(parent, child)
        if uniform(workspace.rng) < settings.mutation_probability:
            load_tour(problem, workspace.plan, child)
            mutate(problem, workspace, settings)
            store_child(problem, workspace.plan, parent, child)


@routine
def _find_best_route(
    problem: HostProblem,
    workspace: Workspace,
    donor: np.ndarray,
    receiver: np.ndarray,
    must_be_new: bool,
) -> tuple[int, int]:
    """Return the slice bounds of `donor`'s route with the least distance per customer.

    With `must_be_new`, a route is skipped if each of its customers has the same successor in the
    tour `receiver`. If no route is left, the bounds are equal.
    """
    receiver_successor = workspace.scratch
    for index in range(1, len(receiver) - 1):
        is_padding = (receiver[index] | receiver[index + 1]) == 0  # two zeros in a row
        if is_padding:
            break
        receiver_successor[unsigned(receiver[index])] = receiver[index + 1]

    least_distance_per_customer = np.inf
    best_bounds = (0, 0)
    start = 1  # after the leading zero
    while start < len(donor) and donor[start] != 0:
        distance = problem.distance[0, donor[start]]
        is_skipped = must_be_new  # until one of the route's arcs proves to be new
        end = start
        while donor[end] != 0:
            stop = unsigned(donor[end])
            following = unsigned(donor[end + 1])
            distance += problem.distance[stop, following]
            is_skipped &= receiver_successor[stop] == following
            end += 1
        size = end - start
        if not is_skipped and distance < least_distance_per_customer * size:
            least_distance_per_customer = distance / size
            best_bounds = (start, end)
        start = end + 1
    return best_bounds


@routine
def _adopt_route(
    workspace: Workspace, parent: np.ndarray, route: np.ndarray, child: np.ndarray
) -> None:
    """Fill an all-zero child with `route`, and then with the parent's other customers."""
    is_adopted = workspace.is_marked
    for index, customer in enumerate(route):
        child[index + 1] = customer
        is_adopted[customer] = True
    last_written = len(route) + 1  # the zero that ends the adopted route
    for index in range(1, len(parent)):
        stop = unsigned(parent[index])
        is_padding = (stop | parent[index - 1]) == 0  # two zeros in a row
        if is_padding:
            break
        # A route that has lost all its customers must not leave a second zero.
        if not is_adopted[stop] and (stop | child[last_written]) != 0:
            last_written += 1
            child[last_written] = stop
    for customer in route:  # the workspace's marks must be left clear
        is_adopted[customer] = False


@routine
def mutate(problem: HostProblem, workspace: Workspace, settings: HmoeaSettings) -> None:
    """Swap the tails of two routes, merge two small routes, or split a route."""
    plan = workspace.plan
    rng = workspace.rng
    if uniform(rng) < settings.elastic_rate:
        route_a, route_b = draw_two_routes(plan, rng)
        smaller_size = min(plan.routes[route_a].size, plan.routes[route_b].size)
        kept_count = 1 + draw_below(rng, smaller_size)
        if route_a != route_b:  # they are the same if the plan has only one route
            partial_swap(problem, plan, route_a, route_b, kept_count)
    elif uniform(rng) < settings.squeeze_rate:
        merge_smallest_routes(problem, workspace)
    elif count_vehicles(plan) < settings.fleet_limit:
        route = draw_route(plan, rng)
        kept_count = 1 + draw_below(rng, plan.routes[route].size - 1)
        split_route(problem, plan, route, kept_count)


@routine
def partial_swap(
    problem: HostProblem, plan: LinkedPlan, route_a: int, route_b: int, kept_count: int
) -> None:
    """Exchange all but the first `kept_count` customers of two routes, if that is feasible."""
    cut_a = node_after(plan, depot_node(plan, route_a), kept_count)
    cut_b = node_after(plan, depot_node(plan, route_b), kept_count)
    tail_size_a = plan.routes[route_a].size - kept_count
    tail_size_b = plan.routes[route_b].size - kept_count
    swap_segments_if_feasible(problem, plan, cut_a, tail_size_a, cut_b, tail_size_b)


@routine
def merge_smallest_routes(problem: HostProblem, workspace: Workspace) -> None:
    """Move the customers that fit from the smallest route to the second smallest.

    A route is passed over if it is too full to take even the lightest customer.
    """
    plan = workspace.plan
    least_demand = np.inf
    for site in problem.sites[1:]:  # site 0 is the depot
        least_demand = min(least_demand, site.demand)
    smallest = NO_ROUTE
    second_smallest = NO_ROUTE
    for route in range(plan.route_count[0]):
        size = plan.routes[route].size
        if size == 0 or plan.routes[route].load + least_demand > problem.capacity:
            continue
        if smallest == NO_ROUTE or size < plan.routes[smallest].size:
            second_smallest = smallest
            smallest = route
        elif second_smallest == NO_ROUTE or size < plan.routes[second_smallest].size:
            second_smallest = route
    if second_smallest != NO_ROUTE:
        transfer_customers(problem, workspace, smallest, second_smallest, ANY_LENGTH)


@kernel
def breed_standard(
    problem: HostProblem,
    workspace: Workspace,
    batch: TourBatch,
    parents: np.ndarray,
    pairs: np.ndarray,
    settings: HmoeaSettings,
) -> None:
    """Breed as the paper's STD_MOEA does, with cycle crossover and remove-and-reinsert mutation.

    Both work on the order of the customers, which is then split into feasible routes.
    """
    # Two of the workspace's arrays serve as scratch space for the orders.
    order = workspace.unassigned
    mate_order = workspace.stops
    for row in batch.rows:
        workspace.rng[0] = batch.seeds[row]
        parent = parents[pairs[row, 0]]
        _list_customers(parent, order)
        _list_customers(parents[pairs[row, 1]], mate_order)
        has_crossed = cycle_crossover(order, mate_order, workspace.scratch)
        if uniform(workspace.rng) < settings.mutation_probability:
            origin = draw_below(workspace.rng, len(order))
            target = draw_below(workspace.rng, len(order))
            shift_stop(order, origin, target)
        elif not has_crossed:  # nothing has changed, so the parent's own routes are kept
            copy(parent, batch.tours[row])
            continue
        clear_plan(workspace.plan)
        split_into_routes(problem, workspace.plan, order)
        store_child(problem, workspace.plan, parent, batch.tours[row])


@routine
def cycle_crossover(order: np.ndarray, mate_order: np.ndarray, index_of: np.ndarray) -> bool:
    """Copy every second cycle from `mate_order` to `order`, and return whether any was copied.

    A cycle is a smallest set of indices at which both orders hold the same customers. Cycles of one
    index do not count. `index_of` is scratch space for a number per customer.
    """
    for index, customer in enumerate(order):
        index_of[customer] = index
    cycle_count = 0
    for start in range(len(order)):
        if order[start] == mate_order[start] or index_of[mate_order[start]] == VISITED:
            continue
        is_copied = cycle_count % 2 == 1
        index = start
        while index_of[mate_order[index]] != VISITED:
            customer = mate_order[index]
            if is_copied:
                order[index] = customer
            index = index_of[customer]
            index_of[customer] = VISITED
        cycle_count += 1
    return cycle_count > 1  # the second cycle is the first to be copied


@routine
def _list_customers(tour: np.ndarray, order: np.ndarray) -> None:
    """Write a giant tour without its zeros to `order`."""
    count = 0
    for stop in tour:
        if stop != 0:
            order[count] = stop
            count += 1
