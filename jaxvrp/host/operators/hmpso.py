"""The steps of HMPSO that run on the host: building the first swarm, and the position update.

A particle's position is a plan, seen as a set of arcs. Its velocity is a set of arcs with
probabilities. The *cut velocity* holds those arcs whose probability passes a random threshold. The
position update builds the next plan from the arcs of the cut velocity and of the old position.

The variable `position`, however, is an insertion position in a route. Each row of a batch is one
particle, and stop 0 is the depot.
"""

from typing import NamedTuple

import numpy as np

from jaxvrp.host.compiler import inline, kernel, routine, unsigned
from jaxvrp.host.copying import copy
from jaxvrp.host.operators.batch import TourBatch, Workspace
from jaxvrp.host.operators.insertion import NO_POSITION, cheapest_in_route, insert
from jaxvrp.host.operators.plan import UNASSIGNED, LinkedPlan, clear_plan, store_tour
from jaxvrp.host.operators.repair import list_unassigned, repair
from jaxvrp.host.problem import HostProblem, tour_is_feasible

NO_ARC = -1
ASSIGNED = -1  # this replaces a customer's index in the unassigned list once it has left that list

# The position update takes each arc from the first of these tiers that has a feasible one.
VELOCITY_TIER, OLD_POSITION_TIER, ANY_ARC_TIER, NO_TIER = range(4)


class Guidance(NamedTuple):
    """The arcs that each particle prefers. Column c - 1 belongs to customer c."""

    # [particles, arcs, n] int16: the stops that the cut velocity's arcs lead to; NO_ARC for none
    successors: np.ndarray
    starts_route: np.ndarray  # [particles, n] bool: the cut velocity has the arc from the depot
    old_successor: np.ndarray  # [particles, n] int16: the next stop in the old position
    old_starts_route: np.ndarray  # [particles, n] bool: the old position has that arc


class RouteEnd(NamedTuple):
    """The state of the vehicle at the end of the route that is being built."""

    site: int  # where it is
    departure: float  # when it can leave
    load: float


@kernel
def push_forward(
    problem: HostProblem, workspace: Workspace, batch: TourBatch, priority: np.ndarray
) -> None:
    """Build plans by Solomon's push-forward insertion heuristic, one route at a time.

    A route starts with the unassigned customer who is lowest in the plan's row of `priority`.
    The route then takes the cheapest feasible insertion for as long as there is one.
    """
    plan = workspace.plan
    unassigned = workspace.unassigned
    for row in batch.rows:
        workspace.rng[0] = batch.seeds[row]
        clear_plan(plan)
        route = UNASSIGNED  # no route has been started yet
        # `count` is the number of customers who are still unassigned.
        for count in range(list_unassigned(workspace), 0, -1):
            chosen, position = _cheapest_insertion(problem, plan, unassigned[:count], route)
            if position == NO_POSITION:  # nobody fits, so choose who starts the next route
                for index in range(count):
                    if priority[row, unassigned[index]] < priority[row, unassigned[chosen]]:
                        chosen = index
            customer = unassigned[chosen]
            insert(problem, plan, customer, position)
            route = plan.nodes[customer].route
            unassigned[chosen] = unassigned[count - 1]  # the list's last customer fills the gap
        repair(problem, workspace)
        store_tour(plan, batch.tours[row])


@inline
def _cheapest_insertion(
    problem: HostProblem, plan: LinkedPlan, customers: np.ndarray, route: int
) -> tuple[int, int]:
    """Return the index of the customer who is cheapest to insert into a route, and its position.

    If none fits, or the route is UNASSIGNED, return 0 and NO_POSITION.
    """
    best_cost = np.inf
    best_index = 0
    best_position = NO_POSITION
    if route != UNASSIGNED:
        for index in range(len(customers)):
            cost, position = cheapest_in_route(problem, plan, customers[index], route)
            if cost < best_cost:
                best_cost = cost
                best_index = index
                best_position = position
    return best_index, best_position


@kernel
def fly(
    problem: HostProblem,
    workspace: Workspace,
    batch: TourBatch,
    tours: np.ndarray,
    guidance: Guidance,
    follows_depot_arcs: bool,
) -> None:
    """Build each particle's next position. If it is infeasible, keep the old one from `tours`.

    With `follows_depot_arcs`, an arc of the guidance back to the depot ends a route. Otherwise a
    route ends only when no customer fits.
    """
    for row in batch.rows:
        tour = batch.tours[row]
        _build_tour(problem, workspace, guidance, row, follows_depot_arcs, tour)
        if not tour_is_feasible(problem, tour):
            copy(tours[row], tour)


@routine
def _build_tour(
    problem: HostProblem,
    workspace: Workspace,
    guidance: Guidance,
    particle: int,
    follows_depot_arcs: bool,
    tour: np.ndarray,
) -> None:
    """Write a particle's next position into an all-zero giant tour, arc by arc."""
    unassigned = workspace.unassigned
    index_of = workspace.scratch  # each customer's index in `unassigned`, or ASSIGNED
    unassigned_count = problem.customers
    for index in range(unassigned_count):
        unassigned[index] = index + 1
        index_of[index + 1] = index

    last_written = 0  # the tour's first zero is the depot
    # The vehicle is at the depot, empty, and can leave once the depot's service time has passed.
    route_end = RouteEnd(0, problem.sites[0].service, 0.0)
    while unassigned_count > 0:
        if route_end.site == 0:
            stop = _first_stop(
                problem, guidance, particle, route_end, unassigned[:unassigned_count]
            )
        else:
            stop = _guided_stop(
                problem, guidance, particle, route_end, index_of, follows_depot_arcs
            )
            if stop == NO_ARC:
                stop = _soonest_stop(problem, route_end, unassigned[:unassigned_count])
        last_written += 1
        tour[last_written] = stop

        site = problem.sites[stop]
        if stop == 0:
            route_end = RouteEnd(0, site.service, 0.0)
        else:
            start = max(route_end.departure + problem.duration[route_end.site, stop], site.ready)
            route_end = RouteEnd(stop, start + site.service, route_end.load + site.demand)
            # The last of the unassigned customers fills the gap in their list.
            unassigned_count -= 1
            moved = unassigned[unassigned_count]
            unassigned[index_of[stop]] = moved
            index_of[moved] = index_of[stop]
            index_of[stop] = ASSIGNED


@inline
def _time_until_service(problem: HostProblem, route_end: RouteEnd, customer: int) -> float:
    """Return how soon service could start at a customer, or infinity if it cannot come next."""
    site = problem.sites[customer]
    arrival = route_end.departure + problem.duration[unsigned(route_end.site), customer]
    start = max(arrival, site.ready)
    if start > site.due or route_end.load + site.demand > problem.capacity:
        return np.inf
    return_time = start + site.service + problem.duration[customer, 0]
    return start - route_end.departure if return_time <= problem.sites[0].due else np.inf


@inline
def _guided_stop(
    problem: HostProblem,
    guidance: Guidance,
    particle: int,
    route_end: RouteEnd,
    index_of: np.ndarray,
    follows_depot_arcs: bool,
) -> int:
    """Return the next stop by the cut velocity, or else by the old position, or else NO_ARC.

    Among the velocity's arcs, the customer who can be served soonest wins. The depot is chosen only
    if none of those customers fits.
    """
    column = route_end.site - 1
    least_time = np.inf
    chosen = NO_ARC
    for stop in guidance.successors[particle, :, column]:
        if stop > 0 and index_of[stop] != ASSIGNED:
            time = _time_until_service(problem, route_end, stop)
            if time < least_time:
                least_time = time
                chosen = stop
        elif stop == 0 and follows_depot_arcs and chosen == NO_ARC:
            chosen = 0
    if chosen != NO_ARC:
        return chosen

    old_stop = guidance.old_successor[particle, column]
    if old_stop == 0:
        return 0 if follows_depot_arcs else NO_ARC
    if (
        index_of[old_stop] != ASSIGNED
        and _time_until_service(problem, route_end, old_stop) < np.inf
    ):
        return old_stop
    return NO_ARC


@inline
def _soonest_stop(problem: HostProblem, route_end: RouteEnd, unassigned: np.ndarray) -> int:
    """Return the customer who can be served soonest, or the depot if none fits."""
    least_time = np.inf
    chosen = 0
    for customer in unassigned:
        # The drive alone rules out most customers.
        if problem.duration[unsigned(route_end.site), customer] < least_time:
            time = _time_until_service(problem, route_end, customer)
            if time < least_time:
                least_time = time
                chosen = customer
    return chosen


@inline
def _first_stop(
    problem: HostProblem,
    guidance: Guidance,
    particle: int,
    route_end: RouteEnd,
    unassigned: np.ndarray,
) -> int:
    """Return a new route's first customer: the one in the best tier who can be served soonest.

    If no customer can be served alone, return the first of `unassigned`.
    """
    best_tier = NO_TIER
    least_time = np.inf
    chosen = unassigned[0]
    for customer in unassigned:
        if guidance.starts_route[particle, customer - 1]:
            tier = VELOCITY_TIER
        elif guidance.old_starts_route[particle, customer - 1]:
            tier = OLD_POSITION_TIER
        else:
            tier = ANY_ARC_TIER
        if tier <= best_tier:
            time = _time_until_service(problem, route_end, customer)
            time_to_beat = least_time if tier == best_tier else np.inf
            if time < time_to_beat:
                best_tier = tier
                least_time = time
                chosen = customer
    return chosen
