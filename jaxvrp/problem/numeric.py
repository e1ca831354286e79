"""An instance as the search sees it: finite numbers only, and no name."""

from typing import NamedTuple

import numpy as np

from jaxvrp.problem.checker import TOLERANCE
from jaxvrp.problem.instance import Instance

MOST_NEIGHBOURS = 64
WAITING_WEIGHT = 0.2  # of forced waiting against lateness, in judging what follows a customer well


class Numeric(NamedTuple):
    """Time counts from the depot's opening, and the limits include the checker's tolerance.

    A forbidden arc takes longer than the horizon, so using one shows as lateness.
    """

    distance: np.ndarray  # [n + 1, n + 1]
    duration: np.ndarray  # [n + 1, n + 1]; the same object as `distance` where they are equal
    demand: np.ndarray  # [n + 1]
    ready: np.ndarray
    due: np.ndarray
    service: np.ndarray
    bearing: np.ndarray  # polar angle from the depot, as a share of a turn; 0 without coordinates
    capacity: float
    nearest: np.ndarray  # [n + 1, k] other customers, by distance there and back
    successors: np.ndarray  # [n + 1, k] other customers, by how well they follow in space and time

    @property
    def customers(self) -> int:
        return len(self.demand) - 1


def numeric(instance: Instance) -> Numeric:
    distance, duration = instance.distance, instance.duration
    longest = np.array([times[np.isfinite(times)].max() for times in duration])
    longest_drive = (instance.service + longest).sum()
    ready, due = _without_idle_start(instance, longest_drive)
    horizon = min(due[0], ready.max() + longest_drive + 1)
    if distance.max() == np.inf or duration.max() == np.inf:
        closed = np.isinf(distance) | np.isinf(duration)
        distance = np.where(closed, 2 * distance[~closed].max() + 1, distance)
        duration = np.where(closed, 2 * horizon + 1, duration)
    due = np.minimum(due, horizon) + TOLERANCE
    capacity = min(instance.capacity, instance.demand.sum() + 1) + TOLERANCE
    nearest, successors = _neighbours(distance, duration, ready, due, instance.service)
    columns = instance.demand, ready, due, instance.service, _bearing(instance)
    return Numeric(distance, duration, *columns, capacity, nearest, successors)


def _bearing(instance: Instance) -> np.ndarray:
    if instance.coordinates is None:
        return np.zeros(instance.customers + 1)
    east, north = (instance.coordinates - instance.coordinates[0]).T
    return np.arctan2(north, east) / (2 * np.pi) % 1


def _without_idle_start(instance: Instance, longest_drive: float) -> tuple[np.ndarray, np.ndarray]:
    """Shift the windows, and cut out an idle stretch before the first that no route could fill.

    A depot that opens at 0 beside windows in seconds since 1970 would leave float32 no precision.
    """
    windows = np.maximum(np.stack([instance.ready, instance.due]) - instance.ready[0], 0)
    later = windows > longest_drive + 1
    if np.isfinite(first := windows[later].min(initial=np.inf)):
        windows[later] -= max(np.floor(first - longest_drive) - 1, 0)
    return windows[0], windows[1]


def _neighbours(
    distance: np.ndarray,
    duration: np.ndarray,
    ready: np.ndarray,
    due: np.ndarray,
    service: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    rows = len(ready)
    count = max(min(MOST_NEIGHBOURS, rows - 2), 1)
    nearest, successors = np.zeros((2, rows, count), np.uint32)
    for row in range(rows):
        earliest = ready[row] + service[row] + duration[row]
        waiting = np.maximum(ready - (due[row] + service[row] + duration[row]), 0)
        hopeless = np.where(earliest > due, due[0] + earliest, 0)
        nearest[row] = _least(distance[row] + distance[:, row], row, count)
        successors[row] = _least(duration[row] + WAITING_WEIGHT * waiting + hopeless, row, count)
    return nearest, successors


def _least(cost: np.ndarray, row: int, count: int) -> np.ndarray:
    """The customers of least cost, cheapest first. A lone customer is its own neighbour."""
    cost[row], cost[0] = np.finfo(float).max, np.inf
    within = np.flatnonzero(cost <= np.partition(cost, count - 1)[count - 1])
    return within[np.argsort(cost[within], kind="stable")[:count]]
