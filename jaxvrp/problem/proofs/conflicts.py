"""A lower bound on a fleet of one kind, from customers who cannot share a vehicle.

It relies on the triangle inequality only where that is known to hold.
"""

import numpy as np

from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.instance import Instance

MOST_COMPARED = 400  # customers, those with the tightest windows
CLIQUE_STARTS = 30


def conflict_bound(instance: Instance, exits: np.ndarray) -> int:
    """The size of a set of customers no two of which can share a vehicle, found greedily.

    It is for the plain problem. `exits` has the quickest way out of each customer.
    """
    rows = 1 + np.argsort((instance.due - instance.ready)[1:], kind="stable")[:MOST_COMPARED]
    opening, demand = instance.ready[0], instance.demand[rows]
    departure = instance.ready[rows] - opening + instance.service[rows]
    arrival = departure[:, None] + _quickest_paths(instance, rows, exits)
    late = (arrival > instance.due[rows] - opening + 2 * TOLERANCE) | np.isinf(arrival)
    conflict = (late & late.T) | (demand[:, None] + demand > instance.capacity + 2 * TOLERANCE)
    np.fill_diagonal(conflict, False)
    starts = np.argsort(-conflict.sum(axis=1), kind="stable")[:CLIQUE_STARTS]
    return max(_clique_size(conflict, start) for start in starts)


def _clique_size(conflict: np.ndarray, start: int) -> int:
    size, candidates = 1, np.flatnonzero(conflict[start])
    while len(candidates):
        among = conflict[np.ix_(candidates, candidates)]
        size, candidates = size + 1, candidates[among[among.sum(axis=1).argmax()]]
    return size


def _quickest_paths(instance: Instance, rows: np.ndarray, exits: np.ndarray) -> np.ndarray:
    """A lower bound on the time from leaving one of these customers to reaching another."""
    travel = instance.durations(np.ix_(rows, rows))
    if instance.metric:
        return travel
    if len(rows) < instance.customers:
        return np.minimum(travel, exits[rows - 1, None] + instance.service[1:].min())
    for through, service in enumerate(instance.service[rows]):
        np.minimum(travel, travel[:, through, None] + service + travel[through], out=travel)
    return travel
