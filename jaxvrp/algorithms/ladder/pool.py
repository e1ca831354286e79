"""Recent feasible routes, newest first, as one long tour: what recombination chooses from."""

from typing import NamedTuple

import numpy as np

from jaxvrp.search.backend import Backend

MOST_STOPS = 150_000


class Pool(NamedTuple):
    stops: np.ndarray  # each route after a 0
    sizes: np.ndarray  # [routes] of stops, with that 0
    costs: np.ndarray  # [routes, kinds]

    @property
    def starts(self) -> np.ndarray:
        return np.cumsum(self.sizes) - self.sizes

    def only(self, kept: np.ndarray) -> "Pool":
        return Pool(self.stops[np.repeat(kept, self.sizes)], self.sizes[kept], self.costs[kept])

    def taken(self, routes: np.ndarray) -> "Pool":
        """By index; a route may be taken more than once."""
        sizes = self.sizes[routes]
        shifts = np.repeat(self.starts[routes] - (np.cumsum(sizes) - sizes), sizes)
        return Pool(self.stops[np.arange(len(shifts)) + shifts], sizes, self.costs[routes])

    def among(self, customers: np.ndarray) -> "Pool":
        """The routes that serve no one else."""
        inside = np.isin(self.stops, customers) | (self.stops <= 0)
        return self.only(np.logical_and.reduceat(inside, self.starts))

    def routes(self) -> list[list[int]]:
        return [route[1:].tolist() for route in np.split(self.stops, self.starts[1:])]


def joined(*tours: np.ndarray) -> np.ndarray:
    """Tours of any shape and width as one."""
    return np.concatenate([each.ravel() for each in tours])


def pool_of(backend: Backend, tours: np.ndarray) -> Pool:
    """The cheapest route for each set of customers, as far as there is room."""
    stops = tours.ravel()
    stops = stops[(stops != 0) | (np.roll(stops, -1) != 0)]
    starts = np.flatnonzero(stops == 0)
    sizes = np.diff(starts, append=len(stops))
    costs = backend.costs(stops, sizes)
    tags = np.random.default_rng(0).integers(2**63, size=len(backend.prizes))
    members = np.bitwise_xor.reduceat(tags[stops] * (stops >= 0), starts)
    order, best = np.lexsort((costs.min(axis=1), members)), np.zeros(len(starts), bool)
    best[order[np.unique(members[order], return_index=True)[1]]] = True
    return Pool(stops, sizes, costs).only(best & (np.cumsum(sizes * best) <= MOST_STOPS))
