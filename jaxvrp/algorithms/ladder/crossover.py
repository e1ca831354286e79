"""Selective route exchange, a crossover after Nagata and Kobayashi."""

import numpy as np
from numpy.random import Generator

from jaxvrp.problem.tours import served_by, without_customers
from jaxvrp.search.backend import TourRoutes

NEIGHBOURHOOD_SIZE = 20  # how many of a customer's nearest customers form its neighbourhood


def exchange_routes(
    rng: Generator, parent: TourRoutes, mate: TourRoutes, nearest: np.ndarray, fleet_size: int
) -> TourRoutes:
    """Return a child with a few neighbouring routes of the mate, and the rest from the parent.

    The mate donates the routes that cover the most of a random customer's neighbourhood. Their
    customers are removed from the parent's routes. If the child would then have more than
    `fleet_size` routes, the parent's smallest routes are dropped, and their customers are left
    unassigned. `nearest[c]` lists the customers nearest to customer c.
    """
    parent_routes = set(map(tuple, parent))
    routes_new_to_parent = [route for route in mate if tuple(route) not in parent_routes]
    candidates = routes_new_to_parent or mate
    centre_route = candidates[rng.integers(len(candidates))]
    centre = rng.choice(served_by(centre_route))
    neighbourhood = {centre, *nearest[centre, :NEIGHBOURHOOD_SIZE].tolist()}
    closest_first = sorted(candidates, key=lambda route: -len(neighbourhood.intersection(route)))

    # At most half of the routes are donated, so that the child still resembles the parent.
    max_donated = max(min(len(candidates), fleet_size) // 2, 1)
    donated = closest_first[: rng.integers(1, max_donated + 1)]
    donated_stops = {stop for route in donated for stop in route}
    remainders = [without_customers(route, donated_stops) for route in parent]
    remainders.sort(key=len, reverse=True)
    kept = remainders[: fleet_size - len(donated)]
    return donated + [route for route in kept if route]
