"""All or part of an instance, laid out so that a scan of every insertion position vectorises.

A chain, which is one annealing run of ruin and recreate, works on one subproblem.

Nodes 1..m are the customers. A *fixed* customer is one that a ruin never removes. It may stand for
a whole segment of a route. The nodes after the customers are copies of the depot, one for each
route. Node 0 is the depot too, and is never part of a route. A node's *row* is its index in the
whole instance.

Numbers are float32, so the plans that come out are checked again in float64.
"""

import math
from typing import NamedTuple

import numpy as np

from jaxvrp.problem.numeric import NumericInstance

VECTOR_WIDTH = 16  # the nodes are padded to a multiple of this, so that no scan has a scalar tail
NEIGHBOURS = 64  # the length of each customer's list of nearest customers
SAVED_DISTANCE, SAVED_TIME = range(2)  # the first index into `Subproblem.shortcuts`
ALL_BUT_SIGN_BIT = 0x7FFFFFFF


class Subproblem(NamedTuple):
    """The data of the customers that one chain works on.

    Equal matrices are the same array, so that they take up the processor's cache only once. The
    transposes let a scan read both arcs of a detour from consecutive memory.
    """

    distance: np.ndarray  # [from node, to node]
    distance_into: np.ndarray  # [nodes, nodes] the transpose of `distance`
    duration: np.ndarray  # [from node, to node] the travel time
    duration_into: np.ndarray  # [nodes, nodes] the transpose of `duration`
    demand: np.ndarray  # [nodes] the load that each node adds to its route
    service: np.ndarray  # [nodes] the service time
    ready: np.ndarray  # [nodes] the earliest start of service
    due: np.ndarray  # [nodes] the latest start of service, widened for float32 rounding
    shortcuts: np.ndarray  # [2, nodes] the most distance, and time, that inserting a node can save
    nearest: np.ndarray  # [removable_count + 1, k] uint32: each customer, then its nearest
    order_keys: np.ndarray  # [orders, nodes] int32: sort keys for the orders of reinsertion
    rows: np.ndarray  # [nodes] int32: each node's row in the instance
    capacity: np.float32  # the vehicle capacity, widened for float32 rounding
    customer_count: int  # m
    removable_count: int  # customers 1..removable_count may be removed; the others are fixed
    node_mask: np.int32  # a mask of the low bits that hold any node number
    can_be_late: bool  # whether any route can be late; if not, the chain keeps no times
    has_separate_durations: bool  # whether `duration` differs from `distance`


def subproblem_of(
    numeric: NumericInstance, customers: np.ndarray, route_count: int, fixed_count: int = 0
) -> Subproblem:
    """Return the subproblem of the given customers, with at least `route_count` depot nodes.

    `customers` holds rows of the instance. The last `fixed_count` of them are fixed.
    """
    customer_count = len(customers)
    removable_count = customer_count - fixed_count
    node_count = math.ceil((1 + customer_count + route_count) / VECTOR_WIDTH) * VECTOR_WIDTH
    rows = np.zeros(node_count, np.int32)
    rows[1 : customer_count + 1] = customers

    distance, distance_into = _submatrix_and_transpose(numeric.distance, rows)
    has_separate_durations = numeric.duration is not numeric.distance
    if has_separate_durations:
        duration, duration_into = _submatrix_and_transpose(numeric.duration, rows)
    else:
        duration = distance
        duration_into = distance_into
    round_trips = distance + distance_into

    return Subproblem(
        distance=distance,
        distance_into=distance_into,
        duration=duration,
        duration_into=duration_into,
        demand=numeric.demand[rows].astype(np.float32),
        service=numeric.service[rows].astype(np.float32),
        ready=numeric.ready[rows].astype(np.float32),
        due=(numeric.due[rows] * (1 + numeric.float32_margin)).astype(np.float32),
        shortcuts=np.ascontiguousarray(numeric.shortcuts[:, rows], np.float32),
        nearest=_nearest_customers(round_trips[: removable_count + 1, : removable_count + 1]),
        order_keys=_order_keys(numeric, rows, round_trips[0]),
        rows=rows,
        capacity=np.float32(numeric.capacity * (1 + numeric.float32_margin)),
        customer_count=customer_count,
        removable_count=removable_count,
        node_mask=np.int32(_mask_for(node_count - 1)),
        can_be_late=numeric.can_be_late,
        has_separate_durations=has_separate_durations,
    )


def _submatrix_and_transpose(matrix: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the float32 matrix between `rows`, and its transpose: the same array if symmetric."""
    flat_indices = rows[:, None] * np.int64(len(matrix)) + rows
    submatrix = matrix.take(flat_indices).astype(np.float32)
    if np.array_equal(submatrix, submatrix.T):
        return submatrix, submatrix
    return submatrix, submatrix.T.copy()


def _order_keys(
    numeric: NumericInstance, rows: np.ndarray, round_trip_from_depot: np.ndarray
) -> np.ndarray:
    """Return int32 keys that sort the nodes into each of the orders of `control.ORDERS`."""
    demand = numeric.demand[rows]
    ready = numeric.ready[rows]
    due = numeric.due[rows]
    keys = [
        np.zeros(len(rows)),  # at random: all tie, and only the tie-breaker decides
        -demand,  # largest demand first
        -round_trip_from_depot,  # farthest first
        round_trip_from_depot,  # nearest first
        due - ready,  # narrowest window first
        ready,  # earliest opening first
        -due,  # latest closing first
    ]
    bits = np.array(keys, np.float32).view(np.int32)
    # The bits of negative floats sort backwards, until all but the sign bit are flipped.
    return np.where(bits < 0, bits ^ ALL_BUT_SIGN_BIT, bits)


def _nearest_customers(distance: np.ndarray) -> np.ndarray:
    """Return up to NEIGHBOURS customers for each node, nearest first. A customer heads its list."""
    # Non-negative floats sort as their bits do. With the node number in the lowest bits, a plain
    # sort does the work of a slower argsort.
    nodes = np.arange(len(distance), dtype=np.int32)
    node_mask = _mask_for(len(distance))
    keys = (distance.view(np.int32) & ~node_mask) | nodes
    np.fill_diagonal(keys, nodes | ~node_mask)  # negative, so that each customer comes first
    customer_keys = keys[:, 1:]  # the depot is nobody's neighbour
    nearest_keys = np.sort(customer_keys, axis=1)[:, :NEIGHBOURS]
    return (nearest_keys & node_mask).astype(np.uint32)


def _mask_for(largest: int) -> int:
    """Return a mask of the fewest low bits that hold every number up to `largest`."""
    return (1 << largest.bit_length()) - 1
