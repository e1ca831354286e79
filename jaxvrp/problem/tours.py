"""Giant tours: a plan as one row, `0 5 3 0 8 1 4 0 0 0`. Zero is depot, separator and padding.

A real fleet's tour may hold reloads: -1 at the first depot, -2 at the second, and so on.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from jaxvrp.errors import InputError
from jaxvrp.problem.judge.solution import Routes

FEWEST_SEPARATORS = 26  # narrower buckets would cost more in compilation than they save


def widths(customers: int) -> list[int]:
    """The few widths that tours come in, so that a shrinking fleet recompiles rarely.

    >>> widths(100), widths(1000)
    ([128, 202], [1064, 1127, 1252, 2002])
    """
    fleets = {max(customers // share, FEWEST_SEPARATORS) for share in (16, 8, 4)} | {customers}
    return sorted({customers + 2 + min(fleet, customers) for fleet in fleets})


def as_tours(plans: Sequence[Routes], customers: int) -> np.ndarray:
    """Plans as int32 tours of the full width, which has room for a route per customer."""
    tours = np.zeros((len(plans), widths(customers)[-1]), np.int32)
    for tour, routes in zip(tours, plans, strict=True):
        stops = [stop for route in routes if len(route) for stop in (0, *route)]
        tour[: len(stops)] = stops
    return tours


def as_routes(tour: np.ndarray) -> list[list[int]]:
    """The routes of one tour.

    >>> as_routes(np.array([0, 5, 3, 0, 0, 1, 0, 0]))
    [[5, 3], [1]]
    """
    routes: list[list[int]] = [[]]
    for stop in tour.tolist():
        if stop:
            routes[-1].append(stop)
        elif routes[-1]:
            routes.append([])
    return routes if routes[-1] else routes[:-1]


def as_rows(routes: Routes, depots: int) -> list[list[int]]:
    """Tours number the customers from 1, but their rows come after those of all depots."""
    return [[stop + depots - 1 if stop > 0 else -stop - 1 for stop in route] for route in routes]


def as_customers(routes: Routes, depots: int) -> list[list[int]]:
    return [[row - depots + 1 if row >= depots else -row - 1 for row in route] for route in routes]


def trips_of(rows: list[int], depots: int) -> list[list[int]]:
    """A route of rows, cut at its reloads."""
    trips: list[list[int]] = [[]]
    for row in rows:
        if row < depots:
            trips.append([])
        else:
            trips[-1].append(row)
    return trips


def served_by(route: list[int]) -> list[int]:
    """A tour's route without its reloads."""
    return [stop for stop in route if stop > 0]


def without(route: list[int], customers: set[int]) -> list[int]:
    """A tour's route without these, and without the trips that are then empty.

    >>> without([1, -1, 2, -1, 3, -1, 4], {2, 4})
    [1, -1, 3]
    """
    kept: list[int] = []
    for stop in route:
        if stop not in customers if stop > 0 else kept and kept[-1] > 0:
            kept.append(stop)
    return kept[:-1] if kept and kept[-1] < 0 else kept


def checked_tours(rows: ArrayLike, customers: int) -> np.ndarray:
    """A user's tours, refused unless they are what kernels expect, with no empty route inside."""
    tours, width = np.asarray(rows), widths(customers)[-1]
    if tours.ndim != 2 or not len(tours) or tours.shape[1] != width or tours.dtype.kind not in "iu":
        raise InputError(
            f"tours must be integers of shape [individuals, {width}], not {tours.dtype} of shape "
            f"{list(tours.shape)}; pad each with zeros"
        )
    whole = np.append(np.zeros(width - customers, int), np.arange(1, customers + 1))
    wrong = (np.sort(tours, axis=1) != whole).any(axis=1) | tours[:, [0, -1]].any(axis=1)
    if wrong.any():
        raise InputError(
            f"tour {wrong.argmax()} is not a plan; it must begin and end with 0, and hold each of "
            f"the customers 1 to {customers} once"
        )
    surplus = np.pad((tours[:, 1:] == 0) & (tours[:, :-1] == 0), ((0, 0), (1, 0)))
    return np.take_along_axis(tours, surplus.argsort(axis=1, kind="stable"), 1).astype(np.int32)


def trimmed(tours: np.ndarray, customers: int) -> np.ndarray:
    """Full-width tours cut to the narrowest bucket that leaves each a spare separator."""
    for width in widths(customers)[:-1]:
        if not tours[..., width - 2 :].any():
            return tours[..., :width]
    return tours


def padded(rows: np.ndarray, multiple: int) -> np.ndarray:
    """With the last row repeated up to a multiple, so that batches come in few sizes."""
    return rows[np.minimum(np.arange(len(rows) + -len(rows) % multiple), len(rows) - 1)]
