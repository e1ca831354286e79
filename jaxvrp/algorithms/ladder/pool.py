"""Recent feasible routes, newest first, as one long tour: what recombination chooses from."""

from typing import NamedTuple

import numpy as np

from jaxvrp.problem.numeric import Numeric

MOST_STOPS = 150_000


class Pool(NamedTuple):
    stops: np.ndarray  # each route after a 0
    sizes: np.ndarray  # [routes] of stops, with that 0
    lengths: np.ndarray  # [routes]

    @property
    def starts(self) -> np.ndarray:
        return np.cumsum(self.sizes) - self.sizes

    def only(self, kept: np.ndarray) -> "Pool":
        return Pool(self.stops[np.repeat(kept, self.sizes)], self.sizes[kept], self.lengths[kept])

    def among(self, customers: np.ndarray) -> "Pool":
        """The routes that serve no one else."""
        inside = np.isin(self.stops, np.append(0, customers))
        return self.only(np.logical_and.reduceat(inside, self.starts))

    def routes(self) -> list[list[int]]:
        return [route[1:].tolist() for route in np.split(self.stops, self.starts[1:])]


def joined(*tours: np.ndarray) -> np.ndarray:
    """Tours of any shape and width as one."""
    return np.concatenate([each.ravel() for each in tours])


def pool_of(numeric: Numeric, tours: np.ndarray) -> Pool:
    """The shortest route for each set of customers, as far as there is room."""
    stops = tours.ravel()
    stops = stops[(stops != 0) | (np.roll(stops, -1) != 0)]
    starts = np.flatnonzero(stops == 0)
    lengths = np.add.reduceat(numeric.distance[stops, np.roll(stops, -1)], starts)
    tags = np.random.default_rng(0).integers(2**63, size=numeric.customers + 1)
    members = np.bitwise_xor.reduceat(tags[stops], starts)
    order, shortest = np.lexsort((lengths, members)), np.zeros(len(starts), bool)
    shortest[order[np.unique(members[order], return_index=True)[1]]] = True
    sizes = np.diff(starts, append=len(stops))
    return Pool(stops, sizes, lengths).only(shortest & (np.cumsum(sizes * shortest) <= MOST_STOPS))
