"""Giant tours, which hold a whole plan in one array of integers, such as `0 5 3 0 8 1 4 0 0 0`.

Customers are numbered from 1. A zero is the depot, the separator between routes, and the padding.
In a rich VRP a tour may also hold reloads: -1 at the first depot, -2 at the second, and so on.

An instance numbers its stops by row instead, with all depots first. With one depot and no reloads,
the two numberings are the same.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from jaxvrp.errors import InputError
from jaxvrp.problem.checker.solution import Routes

# Tours are padded with zeros to one of a few lengths, called widths. Even the narrowest has room
# for this many routes, since a still narrower one would save less time than it takes to compile.
MIN_ROUTES = 26
# For each of these numbers, one width fits a plan that averages so many customers per route.
CUSTOMERS_PER_ROUTE = 16, 8, 4
SPARE_ZEROS = 2  # one zero ends the last route, and another lets a move open a further route


def tour_widths(customers: int) -> list[int]:
    """Return the few widths that tours may have, in ascending order.

    Kernels are compiled once per width, so having few widths keeps a shrinking fleet from causing
    many recompilations. The last is the full width, which has room for a route per customer.

    >>> tour_widths(100), tour_widths(1000)
    ([128, 202], [1064, 1127, 1252, 2002])
    """
    route_counts = {max(customers // size, MIN_ROUTES) for size in CUSTOMERS_PER_ROUTE}
    route_counts.add(customers)
    return sorted({customers + SPARE_ZEROS + min(count, customers) for count in route_counts})


def as_tours(plans: Sequence[Routes], customers: int) -> np.ndarray:
    """Return the plans as int32 tours of the full width, with shape [plans, width]."""
    tours = np.zeros((len(plans), tour_widths(customers)[-1]), np.int32)
    for tour, routes in zip(tours, plans, strict=True):
        stops: list[int] = []
        for route in routes:
            if len(route):
                stops.append(0)
                stops.extend(route)
        tour[: len(stops)] = stops
    return tours


def as_routes(tour: np.ndarray) -> list[list[int]]:
    """Return the routes of one tour, leaving out empty routes.

    >>> as_routes(np.array([0, 5, 3, 0, 0, 1, 0, 0]))
    [[5, 3], [1]]
    """
    routes: list[list[int]] = [[]]
    for stop in tour.tolist():
        if stop:
            routes[-1].append(stop)
        elif routes[-1]:
            routes.append([])
    if not routes[-1]:
        routes.pop()
    return routes


def as_rows(routes: Routes, depots: int) -> list[list[int]]:
    """Convert routes from a tour's numbering to the instance's rows.

    >>> as_rows([[1, -2, 3]], depots=2)
    [[2, 1, 4]]
    """
    shift = depots - 1  # customer 1 is in the row after the last depot
    # The reload -1 is at the depot in row 0, the reload -2 in row 1, and so on.
    return [[stop + shift if stop > 0 else -stop - 1 for stop in route] for route in routes]


def as_tour_numbering(routes: Routes, depots: int) -> list[list[int]]:
    """Convert routes from the instance's rows to a tour's numbering. It reverses `as_rows`."""
    shift = depots - 1
    return [[row - shift if row >= depots else -row - 1 for row in route] for route in routes]


def trips_of(rows: list[int], depots: int) -> list[list[int]]:
    """Split a route of rows at its reloads, and return the customers of each trip."""
    trips: list[list[int]] = [[]]
    for row in rows:
        if row < depots:
            trips.append([])
        else:
            trips[-1].append(row)
    return trips


def served_by(route: list[int]) -> list[int]:
    """Return the customers of a tour's route, without its reloads."""
    return [stop for stop in route if stop > 0]


def without_customers(route: list[int], customers: set[int]) -> list[int]:
    """Return a tour's route without these customers, and without any trips that become empty.

    >>> without_customers([1, -1, 2, -1, 3, -1, 4], {2, 4})
    [1, -1, 3]
    """
    kept: list[int] = []
    for stop in route:
        if stop > 0:
            if stop not in customers:
                kept.append(stop)
        elif kept and kept[-1] > 0:  # a reload is kept only after a customer
            kept.append(stop)
    if kept and kept[-1] < 0:
        kept.pop()
    return kept


def checked_tours(given: ArrayLike, customers: int) -> np.ndarray:
    """Return a user's tours as kernels need them: int32, with no empty route before the padding.

    Raises:
        InputError: If they lack the full width, or a tour does not visit each customer once.
    """
    tours = np.asarray(given)
    width = tour_widths(customers)[-1]
    has_right_shape = tours.ndim == 2 and len(tours) > 0 and tours.shape[1] == width
    has_integers = tours.dtype.kind in "iu"  # signed or unsigned
    if not (has_right_shape and has_integers):
        raise InputError(
            f"tours must be integers of shape [individuals, {width}], not {tours.dtype} of shape "
            f"{list(tours.shape)}; pad each with zeros"
        )
    expected_when_sorted = np.append(np.zeros(width - customers, int), np.arange(1, customers + 1))
    has_wrong_stops = (np.sort(tours, axis=1) != expected_when_sorted).any(axis=1)
    has_wrong_ends = tours[:, [0, -1]].any(axis=1)
    is_invalid = has_wrong_stops | has_wrong_ends
    if is_invalid.any():
        raise InputError(
            f"tour {is_invalid.argmax()} is not a plan; it must begin and end with 0, and hold "
            f"each of the customers 1 to {customers} once"
        )
    # Move every zero that follows another zero to the end of its tour.
    is_repeated_zero = np.zeros(tours.shape, bool)
    is_repeated_zero[:, 1:] = (tours[:, 1:] == 0) & (tours[:, :-1] == 0)
    order = is_repeated_zero.argsort(axis=1, kind="stable")
    return np.take_along_axis(tours, order, axis=1).astype(np.int32)


def trim_tours(tours: np.ndarray, customers: int) -> np.ndarray:
    """Cut full-width tours to the narrowest of `tour_widths` that keeps the spare zeros."""
    for width in tour_widths(customers)[:-1]:
        if not tours[..., width - SPARE_ZEROS :].any():
            return tours[..., :width]
    return tours


def pad_batch(batch: np.ndarray, multiple: int) -> np.ndarray:
    """Repeat the last item of a batch until its length is divisible by `multiple`.

    Batches then come in few sizes, so kernels are compiled less often.
    """
    padding = -len(batch) % multiple
    return batch[np.minimum(np.arange(len(batch) + padding), len(batch) - 1)]
