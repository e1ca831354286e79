"""The route pool: recent feasible routes, from which set partitioning builds new plans.

A giant tour lists routes in one array, with a 0 before each route, and may be padded with zeros.
Customers are positive in it, and reloads are negative.
"""

from typing import NamedTuple

import numpy as np

from jaxvrp.search.backend import Backend, TourRoutes

MAX_STOPS = 150_000  # the pool holds at most this many stops, and drops its oldest routes first


class Pool(NamedTuple):
    """Routes and their costs, newest first."""

    stops: np.ndarray  # one giant tour, with a 0 before each route
    sizes: np.ndarray  # [routes] each route's number of entries in `stops`, including its 0
    costs: np.ndarray  # [routes, vehicle types] inf where a type cannot drive the route

    @property
    def starts(self) -> np.ndarray:
        """The index in `stops` of each route's 0."""
        return np.cumsum(self.sizes) - self.sizes

    def filter(self, is_kept: np.ndarray) -> "Pool":
        """Return the pool of the routes for which `is_kept` is true."""
        kept_stops = self.stops[np.repeat(is_kept, self.sizes)]
        return Pool(kept_stops, self.sizes[is_kept], self.costs[is_kept])

    def take(self, indices: np.ndarray) -> "Pool":
        """Return the pool of the routes with these indices, which may repeat."""
        sizes = self.sizes[indices]
        stops = gather_segments(self.stops, self.starts[indices], sizes)
        return Pool(stops, sizes, self.costs[indices])

    def serving_only(self, customers: np.ndarray) -> "Pool":
        """Return the pool of the routes that serve only these customers."""
        is_depot_or_reload = self.stops <= 0
        is_allowed = np.isin(self.stops, customers) | is_depot_or_reload
        return self.filter(np.logical_and.reduceat(is_allowed, self.starts))

    def routes(self) -> TourRoutes:
        """Return each route as a list, without its leading 0."""
        return [route[1:].tolist() for route in np.split(self.stops, self.starts[1:])]


def join_tours(*tours: np.ndarray) -> np.ndarray:
    """Return arrays of tours, of any shape and width, as one giant tour."""
    return np.concatenate([array.ravel() for array in tours])


def gather_segments(stops: np.ndarray, starts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Return the segments of `stops` with these starts and sizes, end to end.

    >>> gather_segments(np.arange(10), np.array([7, 2]), np.array([2, 3])).tolist()
    [7, 8, 2, 3, 4]
    """
    new_starts = np.cumsum(sizes) - sizes
    shifts = np.repeat(starts - new_starts, sizes)
    return stops[np.arange(len(shifts)) + shifts]


def build_pool(backend: Backend, tours: np.ndarray) -> Pool:
    """Return the pool with the cheapest route for each set of customers in these feasible tours.

    If there is no room for all, the routes that come first are kept.
    """
    stops = tours.ravel()
    is_padding = (stops == 0) & (np.roll(stops, -1) == 0)
    stops = stops[~is_padding]
    starts = np.flatnonzero(stops == 0)
    sizes = np.diff(starts, append=len(stops))
    costs = backend.costs(stops, sizes)

    # A route's hash depends only on its set of customers, and not on their order or its reloads.
    location_count = len(backend.prizes)  # the depot and each customer have a prize, if only 0
    random_keys = np.random.default_rng(0).integers(2**63, size=location_count)
    is_not_reload = stops >= 0
    hashes = np.bitwise_xor.reduceat(random_keys[stops] * is_not_reload, starts)
    order = np.lexsort((costs.min(axis=1), hashes))  # by hash, and then cheapest first
    _, first_of_each_set = np.unique(hashes[order], return_index=True)
    is_cheapest = np.zeros(len(starts), bool)
    is_cheapest[order[first_of_each_set]] = True

    has_room = np.cumsum(sizes * is_cheapest) <= MAX_STOPS
    return Pool(stops, sizes, costs).filter(is_cheapest & has_room)
