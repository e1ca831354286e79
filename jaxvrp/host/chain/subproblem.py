"""All or part of an instance, laid out so that a scan of every insertion place vectorises.

Nodes 1..m are its customers and the nodes after them are copies of the depot, one for each route.
Node 0 is the depot too, and is never part of a route. Numbers are float32; the plans that come out
are recounted in float64.
"""

from typing import NamedTuple

import numpy as np

from jaxvrp.problem.numeric import Numeric

VECTOR_WIDTH = 16  # the nodes are padded to a multiple of this, so that no scan has a scalar tail
NEAREST = 64


class Subproblem(NamedTuple):
    """Matrices that are equal are one and the same, so that they share the processor's cache."""

    distance: np.ndarray  # [nodes, nodes]
    distance_into: np.ndarray  # its transpose, so that both ends of a detour are read by rows
    duration: np.ndarray
    duration_into: np.ndarray
    demand: np.ndarray  # [nodes]
    service: np.ndarray
    ready: np.ndarray
    due: np.ndarray
    shortcuts: np.ndarray  # [2, nodes]: the distance and the time that inserting each can save
    nearest: np.ndarray  # [m + 1, k] uint32: each customer itself, then the others by distance
    urgency: np.ndarray  # [orders, nodes] int32: sort keys for reinsertion
    rows: np.ndarray  # [nodes] int32: each node's row in the instance
    capacity: np.float32
    customers: int
    movable: int  # the first so many customers; the others are never removed
    node_mask: np.int32  # the bits that any node number fits in
    timed: bool  # if not, no route can be late, and no times are kept
    own_durations: bool  # they differ from the distances


def subproblem_of(
    numeric: Numeric, customers: np.ndarray, routes: int, fixed: int = 0
) -> Subproblem:
    """The subproblem for these customers' rows, with room for at least that many routes.

    The last `fixed` of them are never removed.
    """
    count = len(customers)
    movable = count - fixed
    rows = np.zeros(-(-(count + 1 + routes) // VECTOR_WIDTH) * VECTOR_WIDTH, np.int32)
    rows[1 : count + 1] = customers
    own_durations = numeric.duration is not numeric.distance
    distance, into = _both_ways(numeric.distance, rows)
    duration, duration_into = (
        _both_ways(numeric.duration, rows) if own_durations else (distance, into)
    )
    demand, ready, due = numeric.demand[rows], numeric.ready[rows], numeric.due[rows]
    trip = distance[0] + into[0]
    urgency = np.array([0 * trip, -demand, -trip, trip, due - ready, ready, -due], np.float32)
    return Subproblem(
        distance=distance,
        distance_into=into,
        duration=duration,
        duration_into=duration_into,
        demand=demand.astype(np.float32),
        service=numeric.service[rows].astype(np.float32),
        ready=ready.astype(np.float32),
        due=(due * (1 + numeric.slack)).astype(np.float32),
        shortcuts=np.ascontiguousarray(numeric.shortcuts[:, rows], np.float32),
        nearest=_nearest((distance + into)[: movable + 1, : movable + 1]),
        urgency=urgency.view(np.int32) ^ (urgency.view(np.int32) >> 31 & 0x7FFFFFFF),
        rows=rows,
        capacity=np.float32(numeric.capacity * (1 + numeric.slack)),
        customers=count,
        movable=movable,
        node_mask=np.int32((1 << (len(rows) - 1).bit_length()) - 1),
        timed=numeric.timed,
        own_durations=own_durations,
    )


def _both_ways(matrix: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    part = matrix.take(rows[:, None] * np.int64(len(matrix)) + rows).astype(np.float32)
    return part, part if np.array_equal(part, part.T) else part.T.copy()


def _nearest(apart: np.ndarray) -> np.ndarray:
    # Distances that are not negative sort as their bits do, so the node can take the lowest bits.
    nodes, mask = np.arange(len(apart), dtype=np.int32), (1 << len(apart).bit_length()) - 1
    keys = apart.view(np.int32) & ~mask | nodes
    np.fill_diagonal(keys, nodes | ~mask)
    return (np.sort(keys[:, 1:], axis=1)[:, :NEAREST] & mask).astype(np.uint32)
