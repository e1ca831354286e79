"""Who is near whom, and how far the triangle inequality fails there."""

from typing import Protocol

import numpy as np

MOST_NEIGHBOURS = 64
WAITING_WEIGHT = 0.2  # of forced waiting against lateness, in judging what follows a customer well


class Neighbourhood(Protocol):
    @property
    def customers(self) -> int: ...
    @property
    def nearest(self) -> np.ndarray: ...
    @property
    def successors(self) -> np.ndarray: ...


def neighbours(
    distance: np.ndarray,
    duration: np.ndarray,
    ready: np.ndarray,
    due: np.ndarray,
    service: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """For each stop, the nearest customers, and those that follow it best."""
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


def shortcuts(
    distance: np.ndarray, duration: np.ndarray, service: np.ndarray, nearest: np.ndarray
) -> np.ndarray:
    """The most distance, and the most time, that a way through each customer saves.

    It looks between the depot and the customer's nearest, which are everyone on a small instance.
    """
    saved = np.zeros((2, len(service)))
    for row in range(1, len(service)):
        ends = np.append(0, nearest[row])
        saved[:, row] = _most_saved(distance, row, ends)
        if duration is not distance:
            saved[1, row] = _most_saved(duration, row, ends)
    saved[1] -= service
    return np.maximum(saved, 0)


def _most_saved(matrix: np.ndarray, row: int, ends: np.ndarray) -> float:
    through = matrix[ends, row, None] + matrix[row, ends]
    return (matrix[ends[:, None], ends] - through).max()


def _least(cost: np.ndarray, row: int, count: int) -> np.ndarray:
    """The customers of least cost, cheapest first. A lone customer is its own neighbour."""
    cost[row], cost[0] = np.finfo(float).max, np.inf
    within = np.flatnonzero(cost <= np.partition(cost, count - 1)[count - 1])
    return within[np.argsort(cost[within], kind="stable")[:count]]
