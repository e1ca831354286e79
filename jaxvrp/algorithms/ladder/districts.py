"""A district of a plan without windows: the customers around one, as a small instance.

Each stretch of a route outside the district becomes one fixed customer. So every route that passes
can take part, however long it is, and a step costs the same in a town of any size.
"""

from typing import NamedTuple

import numpy as np

from jaxvrp.problem.numeric import Numeric


class District(NamedTuple):
    numeric: Numeric  # its customers are those inside, and then the stretches
    tour: np.ndarray  # of those customers
    stops: np.ndarray  # the routes that take part, each after a zero
    starts: np.ndarray  # by customer, where it begins in `stops`
    sizes: np.ndarray
    rest: np.ndarray  # the other routes

    @property
    def rows(self) -> np.ndarray:
        """By customer, the row at which it begins."""
        return self.stops[self.starts]

    def expanded(self, tour: np.ndarray) -> np.ndarray:
        """The whole plan, with this tour in place of its own."""
        nodes = tour[:-1][(tour[:-1] | tour[1:]) != 0]
        sizes = self.sizes[nodes]
        shifts = np.repeat(self.starts[nodes] - (np.cumsum(sizes) - sizes), sizes)
        return np.concatenate([self.stops[np.arange(len(shifts)) + shifts], self.rest])


def district_around(numeric: Numeric, plan: np.ndarray, centre: int, size: int) -> District:
    """`plan` has each route after a zero, and more than `size` customers."""
    apart = np.where(plan, numeric.distance[centre].take(plan), np.inf)
    is_inside = np.zeros(len(plan), bool)
    is_inside[np.argpartition(apart, size)[:size]] = True
    route_of = np.cumsum(plan == 0)
    takes_part = (np.bincount(route_of, is_inside) > 0)[route_of]
    stops, is_inside = plan[takes_part], is_inside[takes_part]

    is_single = is_inside | (stops == 0)
    starts = np.flatnonzero(is_single | np.append(True, is_single[:-1]))
    sizes = np.append(starts[1:], len(stops)) - starts
    demand = np.add.reduceat(numeric.demand[stops], starts)
    customers, stretches = np.flatnonzero(is_inside[starts]), np.flatnonzero(~is_single[starts])
    pieces = np.concatenate([[0], customers, stretches])
    tour = np.zeros(len(starts) + 1, np.int64)
    tour[pieces] = np.arange(len(pieces))
    starts, sizes = starts[pieces], sizes[pieces]
    small = _contracted(numeric, stops[starts], stops[starts + sizes - 1], demand[pieces])
    return District(small, tour, stops, starts, sizes, plan[~takes_part])


def _contracted(
    numeric: Numeric, firsts: np.ndarray, lasts: np.ndarray, demand: np.ndarray
) -> Numeric:
    """Each customer is entered at one row and left at another."""
    distance = numeric.distance.take(lasts[:, None] * np.int64(len(numeric.distance)) + firsts)
    no_time = np.zeros(len(demand))
    return numeric._replace(
        distance=distance,
        duration=distance,
        demand=demand,
        ready=no_time,
        due=no_time + np.inf,
        service=no_time,
        shortcuts=numeric.shortcuts[:, firsts],
    )
