"""Selective route exchange (after Nagata and Kobayashi)."""

import numpy as np

from jaxvrp.problem.tours import served_by, without
from jaxvrp.search.engine import Key


def exchange_routes(
    key: Key, own: list[list[int]], mate: list[list[int]], nearest: np.ndarray, fleet: int
) -> list[list[int]]:
    """A few neighbouring routes of the mate, in place of the routes that they overlap most.

    The child has at most `fleet` routes, and lacks the customers that only the dropped ones served.
    """
    known = set(map(tuple, own))
    new = [route for route in mate if tuple(route) not in known] or mate
    centre = key.choice(served_by(new[key.integers(len(new))]))
    near = {centre, *nearest[centre, :20].tolist()}
    new.sort(key=lambda route: -len(near.intersection(route)))
    given = new[: key.integers(1, max(min(len(new), fleet) // 2, 1) + 1)]
    taken = {stop for route in given for stop in route}
    rest = sorted((without(route, taken) for route in own), key=len, reverse=True)
    return given + [route for route in rest[: fleet - len(given)] if route]
