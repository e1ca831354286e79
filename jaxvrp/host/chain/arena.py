"""All or part of an instance, laid out so that a scan of every insertion place vectorises.

Nodes 1..m are its customers and the nodes after them are copies of the depot, one for each route.
Node 0 is the depot too, and is never part of a route. Numbers are float32; the plans that come out
are recounted in float64.
"""

from typing import NamedTuple

import numpy as np

from jaxvrp.problem.numeric import Numeric

LANES = 32  # the nodes are padded to a multiple of this, so that no scan has a scalar tail
NEAREST = 64
# How often customers are reinserted at random, by demand, far first, near first, by narrowest
# window, by earliest opening and by latest closing.
ORDER_WEIGHTS = 4, 4, 2, 1, 2, 2, 2
ORDERS = np.repeat(np.arange(len(ORDER_WEIGHTS)), ORDER_WEIGHTS)


class Arena(NamedTuple):
    distance: np.ndarray  # [nodes, nodes]
    distance_into: np.ndarray  # its transpose, so that both ends of a detour are read by rows
    travel: np.ndarray  # [nodes, nodes]: service at the origin, then the drive
    travel_into: np.ndarray
    demand: np.ndarray  # [nodes]
    ready: np.ndarray
    due: np.ndarray
    shortcuts: np.ndarray  # [2, nodes]: the distance and the time that inserting each can save
    nearest: np.ndarray  # [m + 1, k] uint32: each customer itself, then the others by distance
    urgency: np.ndarray  # [orders, m + 1]: sort keys for reinsertion
    rows: np.ndarray  # [nodes] int32: each node's row in the instance
    capacity: np.float32
    customers: int
    node_mask: int  # the bits that any node number fits in


def arena_of(numeric: Numeric, customers: np.ndarray, routes: int) -> Arena:
    """The arena for these customers' rows, with room for at least that many routes."""
    count = len(customers)
    rows = np.zeros(-(-(count + 1 + routes) // LANES) * LANES, np.int32)
    rows[1 : count + 1] = customers
    distance = numeric.distance[rows[:, None], rows]
    duration = (
        distance if numeric.duration is numeric.distance else numeric.duration[rows[:, None], rows]
    )
    travel = (duration + numeric.service[rows, None]).astype(np.float32)
    travel[count + 1 :, count + 1 :] = 0
    distance = distance.astype(np.float32)
    into = distance if np.array_equal(distance, distance.T) else distance.T.copy()
    demand, ready, due = numeric.demand[rows], numeric.ready[rows], numeric.due[rows]
    trip = distance[0] + into[0]
    urgency = np.array([0 * trip, -demand, -trip, trip, due - ready, ready, -due], np.float32)
    return Arena(
        distance=distance,
        distance_into=into,
        travel=travel,
        travel_into=travel.T.copy(),
        demand=demand.astype(np.float32),
        ready=ready.astype(np.float32),
        due=(due * (1 + numeric.slack)).astype(np.float32),
        shortcuts=np.ascontiguousarray(numeric.shortcuts[:, rows], np.float32),
        nearest=_nearest((distance + into)[: count + 1, : count + 1]),
        urgency=urgency,
        rows=rows,
        capacity=np.float32(numeric.capacity * (1 + numeric.slack)),
        customers=count,
        node_mask=(1 << (len(rows) - 1).bit_length()) - 1,
    )


def _nearest(apart: np.ndarray) -> np.ndarray:
    # Distances that are not negative sort as their bits do, so the node can ride along below them.
    keys = apart.view(np.int32).astype(np.int64) << 32 | np.arange(len(apart))
    np.fill_diagonal(keys, np.arange(len(apart)) - (1 << 32))
    return np.sort(keys[:, 1:], axis=1)[:, :NEAREST].astype(np.uint32)
