"""Lower bounds on the fleet. None relies on the triangle inequality unless it is known to hold."""

import math

import numpy as np

from jaxvrp.problem.arrays import TOLERANCE
from jaxvrp.problem.instance import Instance

MOST_COMPARED = 400  # customers, those with the tightest windows, searched for conflicts
CLIQUE_STARTS = 30


def fleet_bound(instance: Instance) -> int:
    """No feasible plan has fewer vehicles than this."""
    if not instance.customers:
        return 0
    return max(1, load_bound(instance), _time_bound(instance), _conflict_bound(instance))


def load_bound(instance: Instance) -> int:
    return math.ceil(instance.demand.sum() / (instance.capacity + TOLERANCE) - 1e-9)


def _time_bound(instance: Instance) -> int:
    """Every customer takes its service and its quickest way out from some vehicle's day."""
    day = instance.due[0] - instance.ready[0] - instance.service[0] + TOLERANCE
    work = (instance.service + _quickest_exits(instance))[1:].sum()
    return math.ceil(work / day - 1e-9) if day > 0 and np.isfinite(work) else 1


def _conflict_bound(instance: Instance) -> int:
    """The size of a set of customers no two of which can share a vehicle, found greedily."""
    rows = 1 + np.argsort((instance.due - instance.ready)[1:], kind="stable")[:MOST_COMPARED]
    opening, demand = instance.ready[0], instance.demand[rows]
    departure = instance.ready[rows] - opening + instance.service[rows]
    arrival = departure[:, None] + _quickest_paths(instance, rows)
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


def _quickest_paths(instance: Instance, rows: np.ndarray) -> np.ndarray:
    """A lower bound on the time from leaving one of these customers to reaching another."""
    travel = instance.durations(np.ix_(rows, rows))
    if instance.metric:
        return travel
    if len(rows) < instance.customers:
        return np.minimum(
            travel, _quickest_exits(instance)[rows, None] + instance.service[1:].min()
        )
    for through, service in enumerate(instance.service[rows]):
        np.minimum(travel, travel[:, through, None] + service + travel[through], out=travel)
    return travel


def _quickest_exits(instance: Instance) -> np.ndarray:
    rows = range(instance.customers + 1)
    return np.array([np.delete(instance.durations(row), row).min() for row in rows])
