"""The recreate phase of a step: greedy insertion that now and then skips the cheapest position.

A chain is one run of simulated annealing, and a step is one ruin and recreate. An insertion
position is given by the node after which the customer goes. Lateness is measured as time warp.
"""

import numpy as np

from jaxvrp.host.chain.control import BLINK_PROBABILITY, ORDERS, PenaltyState
from jaxvrp.host.chain.routes import (
    UNKNOWN_TIME,
    UNROUTED,
    ZERO,
    ClassicChain,
    Penalties,
    add_load,
    arc_lateness,
    link,
    penalised_cost,
    plan_totals,
    recompute_times,
    update_earliest_starts,
    update_latest_arrivals,
)
from jaxvrp.host.chain.subproblem import SAVED_DISTANCE, SAVED_TIME, Subproblem
from jaxvrp.host.compiler import inline, routine, unsigned
from jaxvrp.host.random import draw_below, uniform

REJECTED = -1  # what `recreate` returns when the step cannot be accepted
# Removed customers are sorted by an integer that has three digits in this base: the customer's
# value under the sorting criterion, a random tie-breaker, and the customer's number.
KEY_RADIX = 1 << 16
INFINITY_BITS = np.int32(0x7F800000)  # float32 infinity, read as an integer


@inline
def recreate(
    subproblem: Subproblem,
    chain: ClassicChain,
    removed_count: int,
    penalties: Penalties,
    penalty_state: PenaltyState,
    cutoff: float,
) -> int:
    """Insert each removed customer whose insertion costs less than leaving it unassigned.

    The customers that stay unassigned are moved to the front of `chain.removed`. Return their
    number, or REJECTED as soon as the plan's cost is sure to end above `cutoff`. After REJECTED,
    the caller must restore the plan.
    """
    cost = penalised_cost(plan_totals(subproblem, chain), penalties)
    _sort_removed(subproblem, chain, removed_count)
    # Without the triangle inequality, the insertions still to come may lower the cost.
    possible_saving = 0.0
    for customer in chain.removed[:removed_count]:
        possible_saving += _largest_saving(subproblem, customer, penalties)

    left_out_count = 0
    for index in range(removed_count):
        customer = chain.removed[index]
        if index < removed_count - 1:
            possible_saving -= _largest_saving(subproblem, customer, penalties)
        else:
            possible_saving = 0.0  # subtracting could leave a rounding error
        insertion_cost, position = choose_position(subproblem, chain, customer, penalties)
        cost += min(np.float64(insertion_cost), penalty_state.unassigned_penalty[customer])
        if cost > cutoff + possible_saving:
            return REJECTED
        if insertion_cost < penalty_state.unassigned_penalty[customer]:
            insert(subproblem, chain, customer, position)
        else:
            chain.removed[left_out_count] = customer
            left_out_count += 1
    return left_out_count


@inline
def _largest_saving(subproblem: Subproblem, customer: int, penalties: Penalties) -> float:
    """Return the most by which inserting a customer can lower the penalised cost."""
    saved_distance = subproblem.shortcuts[SAVED_DISTANCE, customer]
    saved_time = subproblem.shortcuts[SAVED_TIME, customer]
    return float(saved_distance + penalties.lateness * saved_time)


@inline
def _sort_removed(subproblem: Subproblem, chain: ClassicChain, removed_count: int) -> None:
    """Sort the removed customers by a random criterion, such as demand. Break ties at random."""
    keys = chain.sort_keys
    criterion = ORDERS[draw_below(chain.rng, len(ORDERS))]
    for index in range(removed_count):
        customer = chain.removed[index]
        tie_breaker = draw_below(chain.rng, KEY_RADIX)
        priority = subproblem.order_keys[criterion, customer] * KEY_RADIX + tie_breaker
        keys[index] = priority * KEY_RADIX + customer
    # Counting the smaller keys is quadratic, but has none of a sort's unpredictable branches.
    for index in range(removed_count):
        rank = 0
        for compared in range(removed_count):
            rank += keys[compared] < keys[index]
        chain.removed[unsigned(rank)] = keys[index] & (KEY_RADIX - 1)  # the customer


@inline
def choose_position(
    subproblem: Subproblem, chain: ClassicChain, customer: int, penalties: Penalties
) -> tuple[np.float32, int]:
    """Return the cost of inserting a customer, and the node after which to insert it.

    The position is the one with the lowest score, or now and then the runner-up.
    """
    position = _best_position(subproblem, chain, customer, penalties)
    if uniform(chain.rng) < BLINK_PROBABILITY:
        position = _best_position_except(subproblem, chain, customer, penalties, position)
    cost = insertion_score(subproblem, chain, customer, position, penalties, subproblem.duration)
    if subproblem.can_be_late:
        # The score includes the lateness that the arc already has, which is no cost of inserting.
        cost -= penalties.lateness * arc_lateness(chain, position)
    return cost, position


@inline
def _best_position_except(
    subproblem: Subproblem, chain: ClassicChain, customer: int, penalties: Penalties, skipped: int
) -> int:
    """Return the best position other than `skipped`, or `skipped` if the plan has no other."""
    arc_distance = chain.arc_distance[skipped]
    chain.arc_distance[skipped] = UNROUTED  # hides the position from the scan
    position = _best_position(subproblem, chain, customer, penalties)
    if chain.arc_distance[position] == UNROUTED:
        position = skipped
    chain.arc_distance[skipped] = arc_distance
    return position


@routine
def _best_position(
    subproblem: Subproblem, chain: ClassicChain, customer: int, penalties: Penalties
) -> int:
    """Return the node after which a customer has the lowest insertion score."""
    if subproblem.has_separate_durations:
        return _scan_positions(subproblem, chain, customer, penalties, subproblem.duration)
    # The durations equal the distances. Passing that same array saves the compiler a vector load.
    return _scan_positions(subproblem, chain, customer, penalties, subproblem.distance)


@inline
def _scan_positions(
    subproblem: Subproblem,
    chain: ClassicChain,
    customer: int,
    penalties: Penalties,
    duration: np.ndarray,
) -> int:
    """Score every position, and return the node with the lowest score.

    An argmin does not vectorise, but an integer minimum does. So each score's bits are read as an
    integer, whose lowest bits are replaced by the node number. If no score is negative, the signed
    minimum is the best. Negative floats sort backwards as integers, so if any score is negative,
    the unsigned maximum is the best.
    """
    node_mask = subproblem.node_mask
    signed_minimum = INFINITY_BITS
    unsigned_maximum = unsigned(0)
    for node in range(len(chain.arc_distance)):
        score = insertion_score(subproblem, chain, customer, node, penalties, duration)
        score_bits = np.float32(score).view(np.int32)
        # The casts stop Numba from widening to 64 bits, which would halve the vector's length.
        packed_score = np.int32(np.int32(score_bits & ~node_mask) | np.int32(node))
        signed_minimum = min(signed_minimum, packed_score)
        unsigned_maximum = max(unsigned_maximum, unsigned(packed_score))
    best_packed_score = unsigned_maximum if signed_minimum < 0 else signed_minimum
    return unsigned(best_packed_score & node_mask)


@inline
def insertion_score(
    subproblem: Subproblem,
    chain: ClassicChain,
    customer: int,
    node: int,
    penalties: Penalties,
    duration: np.ndarray,
) -> np.float32:
    """Return the score of inserting a customer after a node; infinity if the node is unrouted.

    The score is the insertion cost plus the penalty for the lateness that the arc already has.
    Not subtracting that penalty is faster, and the chosen positions are just as good. `duration`
    holds the travel times.
    """
    demand = subproblem.demand[customer]
    highest_load_that_fits = subproblem.capacity - demand
    added_excess = min(max(chain.route_load_by_node[node] - highest_load_that_fits, ZERO), demand)
    score = subproblem.distance_into[customer, node] - chain.arc_distance[node]
    score += penalties.excess_load * added_excess
    # Indexing by successor is a slow vector load, so the terms that wait for it come last.
    score += subproblem.distance[customer, chain.successor[node]]
    if subproblem.can_be_late:
        score += penalties.lateness * _lateness_via(subproblem, chain, customer, node, duration)
    return score


@inline
def _lateness_via(
    subproblem: Subproblem, chain: ClassicChain, customer: int, node: int, duration: np.ndarray
) -> np.float32:
    """Return the lateness on the arc from a node, if that arc went by way of a customer."""
    time_to_customer = subproblem.service[node] + subproblem.duration_into[customer, node]
    start = max(chain.earliest_start[node] + time_to_customer, subproblem.ready[customer])
    lateness_at_customer = max(start - subproblem.due[customer], ZERO)
    time_left_to_drive = chain.latest_at_successor[node] - subproblem.service[customer] - start
    return max(duration[customer, chain.successor[node]] - time_left_to_drive, lateness_at_customer)


@inline
def insert(subproblem: Subproblem, chain: ClassicChain, customer: int, node: int) -> None:
    """Insert a customer after a node, and update the route's totals and times."""
    route = chain.route_of[node]
    replaced_distance = np.float64(chain.arc_distance[node])
    new_lateness = _lateness_via(subproblem, chain, customer, node, subproblem.duration)
    added_lateness = new_lateness - arc_lateness(chain, node)

    link(subproblem, chain, customer, chain.successor[node])
    link(subproblem, chain, node, customer)
    chain.route_of[customer] = route
    chain.route_size[route] += 1
    detour = chain.arc_distance[node] - replaced_distance + chain.arc_distance[customer]
    chain.route_distance[route] += detour
    add_load(chain, route, np.float64(subproblem.demand[customer]))

    if not subproblem.can_be_late:
        return
    if added_lateness < 0:
        # The detour saves time. Subtracting could leave a rounding error that counts as lateness.
        recompute_times(subproblem, chain, route)
        return
    chain.route_lateness[route] += added_lateness
    # An update stops at the first time that is unchanged, which must not be the customer's old one.
    chain.earliest_start[customer] = UNKNOWN_TIME
    chain.latest_at_successor[customer] = chain.latest_at_successor[node]
    update_earliest_starts(subproblem, chain, node)
    update_latest_arrivals(subproblem, chain, customer)
