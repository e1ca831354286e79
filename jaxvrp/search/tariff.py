"""What routes cost, as recombination must know it. In the plain problem that is their length."""

import numpy as np

from jaxvrp.problem.numeric import Numeric


class Tariff:
    counts: np.ndarray  # [kinds] of vehicles
    prizes: np.ndarray  # [n + 1] 0 where the customer cannot be traded for its prize

    def __init__(self, numeric: Numeric) -> None:
        self._distance = numeric.distance
        self.counts, self.prizes = np.array([np.inf]), np.zeros(numeric.customers + 1)

    def costs(self, stops: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        """[routes, kinds], of feasible routes that each come after a zero; inf if a kind fails."""
        legs = self._distance[stops, np.roll(stops, -1)]
        return np.add.reduceat(legs, np.cumsum(sizes) - sizes)[:, None]

    def serves_more(self, one: np.ndarray, other: np.ndarray) -> bool:
        """Whether the first tour serves more of the stops that may be left out, but should not."""
        return False


def strung(routes: list[list[int]]) -> tuple[np.ndarray, np.ndarray]:
    """Routes as `costs` takes them."""
    stops = np.array([stop for route in routes for stop in (0, *route)], np.int32)
    return stops, np.array([len(route) + 1 for route in routes], np.int64)
