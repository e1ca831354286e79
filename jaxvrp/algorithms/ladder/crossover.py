"""Selective route exchange, a crossover after Nagata and Kobayashi."""

import numpy as np
from numpy.random import Generator

from jaxvrp.problem.tours import served_by, without_customers
from jaxvrp.search.backend import TourRoutes

NEIGHBOURS = 20  # the mate gives the routes that serve most of this many customers around a centre


def exchange_routes(
    rng: Generator, parent: TourRoutes, mate: TourRoutes, nearest: np.ndarray, fleet_size: int
) -> TourRoutes:
    """Return a child with a few neighbouring routes of the mate, and the rest from the parent.

    The customers of the mate's routes are removed from the parent's routes. If the child would then
    have more than `fleet_size` routes, the parent's smallest routes are dropped, and their
    customers are left unassigned.
    """
    parent_routes = set(map(tuple, parent))
    candidates = [route for route in mate if tuple(route) not in parent_routes] or mate
    centre_route = candidates[rng.integers(len(candidates))]
    centre = rng.choice(served_by(centre_route))
    neighbourhood = {centre, *nearest[centre, :NEIGHBOURS].tolist()}
    candidates = sorted(candidates, key=lambda route: -len(neighbourhood.intersection(route)))

    max_donated = max(min(len(candidates), fleet_size) // 2, 1)
    donated = candidates[: rng.integers(1, max_donated + 1)]
    donated_stops = {stop for route in donated for stop in route}
    remainders = [without_customers(route, donated_stops) for route in parent]
    remainders.sort(key=len, reverse=True)
    kept = remainders[: fleet_size - len(donated)]
    return donated + [route for route in kept if route]
