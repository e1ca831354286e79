"""The plan that an annealing chain works on. Its routes may be late or overloaded, at a penalty.

A *chain* is one run of simulated annealing, and each of its *steps* is one ruin and recreate. It
works on a `Subproblem`, whose *nodes* are the depot (0), the customers (from 1), and then a copy of
the depot for each route. A *giant tour* lists all routes in one array, with zeros between them.

Each route is a doubly linked ring through its own depot node. Each field of the plan is a separate
array, so that loops over all nodes vectorise. These arrays lie in one buffer, so that one copy
undoes a rejected step.

Lateness is time warp: a vehicle that arrives after the due time is charged the difference, and
goes on as if it had arrived at the due time.
"""

import math
from typing import NamedTuple

import numpy as np

from jaxvrp.host.chain.memory import aligned_zeros
from jaxvrp.host.chain.subproblem import Subproblem
from jaxvrp.host.compiler import inline, routine, unsigned
from jaxvrp.host.copying import copy

ZERO = np.float32(0)  # a plain 0 would make Numba compute in float64
# A node on no route has this as the distance to its successor. An insertion cost subtracts that
# distance, so inserting after such a node costs infinity.
UNROUTED = np.float32(-np.inf)
# Marks a time that must be recomputed. It equals no real time, so no update stops early at it.
UNKNOWN_TIME = np.float32(-1)
WORD_BYTES = 8  # the size of an element of `ClassicChain.buffer`


class ClassicChain(NamedTuple):
    """The current plan of a chain, its backup, and the work space of a step.

    A node also stands for the insertion position between it and its successor.
    """

    successor: np.ndarray  # [nodes] uint32: the next node on the route
    predecessor: np.ndarray  # [nodes] uint32: the previous node on the route
    route_of: np.ndarray  # [nodes] uint32: the index of the node's route
    arc_distance: np.ndarray  # [nodes] float32: the distance to the successor, or UNROUTED
    service_and_drive: np.ndarray  # [nodes] float32: service here, then drive to the successor
    earliest_start: np.ndarray  # [nodes] float32: the earliest start of service here
    latest_at_successor: np.ndarray  # [nodes] float32: the latest arrival that adds no lateness
    # [nodes] float32: the load of the node's whole route, so that a loop need not look up the route
    route_load_by_node: np.ndarray

    route_size: np.ndarray  # [routes] int32: the number of customers
    route_lateness: np.ndarray  # [routes] float32: the total time warp
    route_load: np.ndarray  # [routes] the total demand, in float64 so that updates do not drift
    route_distance: np.ndarray  # [routes] the total distance, in float64 for the same reason

    buffer: np.ndarray  # int64: the memory of all the fields above
    backup: np.ndarray  # int64: `buffer` as it was after the last accepted step

    unassigned: np.ndarray  # [nodes] uint32: the customers that the accepted plan leaves out
    removed: np.ndarray  # [nodes] uint32: the customers to insert in this step
    feasible_successor: np.ndarray  # [nodes] uint32: `successor` in the last feasible plan
    gaps: np.ndarray  # [routes] uint32: in each ruined route, the node before the removed stops
    sort_keys: np.ndarray  # [nodes] int64: work space for sorting `removed`
    rng: np.ndarray  # [1] uint64: the state of the random number generator


class Penalties(NamedTuple):
    """The costs of violating the constraints, in units of distance."""

    lateness: np.float32  # the cost of one unit of time warp
    excess_load: np.float32  # the cost of one unit of load over the capacity


class ClassicTotals(NamedTuple):
    """The distance and the violations of a plan, summed over its routes."""

    distance: float  # the distance driven
    lateness: float  # the time warp
    excess_load: float  # the load over the capacity


def empty_chain(subproblem: Subproblem, route_count: int, seed: int) -> ClassicChain:
    """Allocate a chain with `route_count` routes. It has no plan until `load_tour` sets one."""
    node_count = len(subproblem.rows)  # it lists each node's index in the instance
    buffer, plan_fields = _arrays_in_one_buffer(
        {
            "successor": (node_count, np.uint32),
            "predecessor": (node_count, np.uint32),
            "route_of": (node_count, np.uint32),
            "arc_distance": (node_count, np.float32),
            "service_and_drive": (node_count, np.float32),
            "earliest_start": (node_count, np.float32),
            "latest_at_successor": (node_count, np.float32),
            "route_load_by_node": (node_count, np.float32),
            "route_size": (route_count, np.int32),
            "route_lateness": (route_count, np.float32),
            "route_load": (route_count, np.float64),
            "route_distance": (route_count, np.float64),
        }
    )
    # The generator's state has a cache line to itself, so that threads do not contend for it.
    rng = aligned_zeros(1, np.uint64)
    rng[0] = seed
    return ClassicChain(
        **plan_fields,
        buffer=buffer,
        backup=aligned_zeros(len(buffer), np.int64),
        unassigned=np.zeros(node_count, np.uint32),
        removed=np.zeros(node_count, np.uint32),
        feasible_successor=np.zeros(node_count, np.uint32),
        gaps=np.zeros(route_count, np.uint32),
        sort_keys=np.zeros(node_count, np.int64),
        rng=rng,
    )


def _arrays_in_one_buffer(
    layout: dict[str, tuple[int, type]],
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Return a zeroed int64 buffer, and a view into it for each name's length and dtype."""
    word_counts = [
        math.ceil(length * np.dtype(dtype).itemsize / WORD_BYTES)
        for length, dtype in layout.values()
    ]
    buffer = aligned_zeros(sum(word_counts), np.int64)
    views: dict[str, np.ndarray] = {}
    offset = 0
    for (name, (length, dtype)), word_count in zip(layout.items(), word_counts, strict=True):
        views[name] = buffer[offset:].view(dtype)[:length]
        offset += word_count
    return buffer, views


@inline
def depot_node(subproblem: Subproblem, route: int) -> int:
    """Return the copy of the depot at which a route starts and ends."""
    return unsigned(subproblem.customer_count + 1 + route)


@inline
def is_customer(subproblem: Subproblem, node: int) -> bool:
    """Return whether a node of a route is a customer rather than the depot."""
    return node <= subproblem.customer_count


@inline
def save_plan(chain: ClassicChain) -> None:
    """Make the current plan the one that `restore_plan` returns to."""
    copy(chain.buffer, chain.backup)


@inline
def restore_plan(chain: ClassicChain) -> None:
    """Undo every change to the plan since the last `save_plan`."""
    copy(chain.backup, chain.buffer)


@inline
def link(subproblem: Subproblem, chain: ClassicChain, origin: int, target: int) -> None:
    """Make `target` follow `origin`. The caller updates the route's totals and times."""
    chain.successor[origin] = target
    chain.predecessor[target] = origin
    chain.arc_distance[origin] = subproblem.distance[origin, target]
    chain.service_and_drive[origin] = (
        subproblem.service[origin] + subproblem.duration[origin, target]
    )


@inline
def excess_load(subproblem: Subproblem, load: np.float32) -> np.float32:
    """Return the part of a load that is over the capacity."""
    return max(load - subproblem.capacity, ZERO)


@inline
def plan_totals(subproblem: Subproblem, chain: ClassicChain) -> ClassicTotals:
    """Return the distance, the lateness and the excess load of the current plan."""
    distance = 0.0
    lateness = 0.0
    excess = 0.0
    for route in range(len(chain.route_size)):
        distance += chain.route_distance[route]
        lateness += chain.route_lateness[route]
        excess += np.float64(excess_load(subproblem, np.float32(chain.route_load[route])))
    return ClassicTotals(distance, lateness, excess)


@inline
def penalised_cost(totals: ClassicTotals, penalties: Penalties) -> float:
    """Return a plan's distance plus the penalties for its lateness and its excess load."""
    lateness_cost = np.float64(penalties.lateness) * totals.lateness
    excess_cost = np.float64(penalties.excess_load) * totals.excess_load
    return totals.distance + lateness_cost + excess_cost


@inline
def add_load(chain: ClassicChain, route: int, load: float) -> None:
    """Add to a route's load, and copy the new total to all of the route's nodes."""
    chain.route_load[route] += load
    new_load = np.float32(chain.route_load[route])
    changed_route = unsigned(route)
    for node in range(len(chain.route_load_by_node)):
        # Only the route's nodes change, but every node is written. An `if` around the assignment
        # would compile to a masked store, which is very slow on some processors.
        is_elsewhere = chain.route_of[node] != changed_route
        kept_load = chain.route_load_by_node[node] * np.float32(is_elsewhere)
        chain.route_load_by_node[node] = kept_load + (ZERO if is_elsewhere else new_load)


@inline
def _start_of_service(subproblem: Subproblem, node: int, arrival: np.float32) -> np.float32:
    """Return when service starts: an early vehicle waits, and a late one warps back in time."""
    return min(max(arrival, subproblem.ready[node]), subproblem.due[node])


@inline
def _latest_arrival_at(
    subproblem: Subproblem, chain: ClassicChain, node: int, latest_at_successor: np.float32
) -> np.float32:
    """Return the latest arrival at a node that adds no lateness there or later."""
    latest_start = latest_at_successor - chain.service_and_drive[node]
    return max(min(latest_start, subproblem.due[node]), subproblem.ready[node])


@inline
def update_earliest_starts(subproblem: Subproblem, chain: ClassicChain, node: int) -> None:
    """Update the earliest starts after a node, and stop at the first that does not change."""
    start = chain.earliest_start[node]
    following = chain.successor[node]
    while is_customer(subproblem, following):
        start = _start_of_service(subproblem, following, start + chain.service_and_drive[node])
        if start == chain.earliest_start[following]:
            return
        chain.earliest_start[following] = start
        node = following
        following = chain.successor[following]


@inline
def update_latest_arrivals(subproblem: Subproblem, chain: ClassicChain, node: int) -> None:
    """Update the latest arrivals before a node, and stop at the first that does not change."""
    latest = chain.latest_at_successor[node]
    while is_customer(subproblem, node):
        latest = _latest_arrival_at(subproblem, chain, node, latest)
        node = chain.predecessor[node]
        if latest == chain.latest_at_successor[node]:
            return
        chain.latest_at_successor[node] = latest


@inline
def arc_lateness(chain: ClassicChain, node: int) -> np.float32:
    """Return the lateness that arises from joining the route up to a node to the rest of it."""
    arrival = chain.earliest_start[node] + chain.service_and_drive[node]
    return max(arrival - chain.latest_at_successor[node], ZERO)


@inline
def recompute_times(subproblem: Subproblem, chain: ClassicChain, route: int) -> None:
    """Recompute a route's earliest starts, latest arrivals and lateness."""
    forward_node = depot_node(subproblem, route)
    backward_node = chain.predecessor[forward_node]
    depot_closing = subproblem.due[0]
    start = ZERO  # times count from the depot's opening
    latest = depot_closing
    lateness = ZERO
    # The two passes are independent. They share a loop so that the processor overlaps them.
    for _ in range(chain.route_size[route]):
        arrival = start + chain.service_and_drive[forward_node]
        forward_node = chain.successor[forward_node]
        lateness += max(arrival - subproblem.due[forward_node], ZERO)
        start = _start_of_service(subproblem, forward_node, arrival)
        chain.earliest_start[forward_node] = start

        chain.latest_at_successor[backward_node] = latest
        latest = _latest_arrival_at(subproblem, chain, backward_node, latest)
        backward_node = chain.predecessor[backward_node]
    chain.latest_at_successor[backward_node] = latest
    return_time = start + chain.service_and_drive[forward_node]
    chain.route_lateness[route] = lateness + max(return_time - depot_closing, ZERO)


@inline
def recompute_route(subproblem: Subproblem, chain: ClassicChain, route: int) -> None:
    """Recompute a route's members, totals and times from its links."""
    depot = depot_node(subproblem, route)
    size = 0
    load = 0.0
    distance = np.float64(chain.arc_distance[depot])
    node = chain.successor[depot]
    while node != depot:
        size += 1
        load += subproblem.demand[node]
        distance += chain.arc_distance[node]
        chain.route_of[node] = route
        node = chain.successor[node]
    chain.route_size[route] = size
    chain.route_distance[route] = distance
    chain.route_load[route] = 0
    add_load(chain, route, load)
    if subproblem.can_be_late:
        recompute_times(subproblem, chain, route)


@routine
def load_tour(subproblem: Subproblem, chain: ClassicChain, tour: np.ndarray) -> int:
    """Set the plan from a giant tour of nodes, and return the number of customers that it lacks.

    Those customers are listed in `chain.unassigned`.
    """
    for any_node in range(len(chain.arc_distance)):
        chain.arc_distance[any_node] = UNROUTED
    tour_index = 0
    for route in range(len(chain.route_size)):
        depot = depot_node(subproblem, route)
        while tour_index < len(tour) and tour[tour_index] == 0:
            tour_index += 1
        previous = depot
        while tour_index < len(tour) and tour[tour_index] != 0:
            node = unsigned(tour[tour_index])
            link(subproblem, chain, previous, node)
            previous = node
            tour_index += 1
        link(subproblem, chain, previous, depot)
        chain.route_of[depot] = route
        recompute_route(subproblem, chain, route)

    unassigned_count = 0
    for customer in range(1, subproblem.customer_count + 1):
        if chain.arc_distance[customer] == UNROUTED:
            chain.unassigned[unassigned_count] = customer
            unassigned_count += 1
    return unassigned_count


@routine
def store_tour(
    subproblem: Subproblem, chain: ClassicChain, successor: np.ndarray, tour: np.ndarray
) -> None:
    """Write the plan that `successor` describes into a giant tour.

    The tour holds each customer's index in the whole instance, and not its node.
    """
    tour_index = 1  # a giant tour starts with a zero
    for route in range(len(chain.route_size)):
        node = successor[depot_node(subproblem, route)]
        if not is_customer(subproblem, node):  # the route is empty
            continue
        while is_customer(subproblem, node):
            tour[tour_index] = subproblem.rows[node]
            tour_index += 1
            node = successor[node]
        tour[tour_index] = 0
        tour_index += 1
    for padding in range(tour_index, len(tour)):
        tour[padding] = 0
