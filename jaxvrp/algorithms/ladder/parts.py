"""Cutting a large plan into groups of nearby routes, which can be improved separately."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from jaxvrp.problem.neighbours import Neighbourhood
from jaxvrp.problem.tours import served_by
from jaxvrp.search.backend import TourRoutes

NEIGHBOURS = 8  # a customer is linked to this many nearest customers, and as many best successors
CENTRE_WEIGHT = 10.0  # of a link from a customer that the first group is to grow around


def is_worth_cutting(part_size: int, customers: int) -> bool:
    """Return whether a part is small enough to make up for ignoring the routes at its edges."""
    return 1.5 * part_size <= customers


def group_routes(
    rng: Generator,
    layout: Neighbourhood,
    routes: TourRoutes,
    size: int,
    around: list[int] | None = None,
) -> Iterator[list[int]]:
    """Yield the indices of the routes, in groups of about `size` customers.

    A group grows by the route to which it has the most links for each of that route's customers,
    with some noise. It starts from a random route, except that the first group starts near the
    customers in `around`. Random numbers are drawn only as each group is asked for.
    """
    routes = [served_by(route) for route in routes]
    no_route = len(routes)
    route_of = np.full(layout.customers + 1, no_route)
    for index, route in enumerate(routes):
        route_of[route] = index

    def count_links(customers: list[int]) -> np.ndarray:
        """Return for each route how many neighbours of these customers it serves."""
        nearest = layout.nearest[customers, :NEIGHBOURS]
        successors = layout.successors[customers, :NEIGHBOURS]
        linked_routes = route_of[np.ravel([nearest, successors])]
        return np.bincount(linked_routes, minlength=no_route + 1)[:no_route]

    route_sizes = np.array([len(route) for route in routes])
    link_weights = rng.uniform(0.5, 1.5, len(routes)) / route_sizes
    is_ungrouped = np.ones(len(routes), bool)
    links = np.zeros(len(routes))
    if around is not None:
        links += CENTRE_WEIGHT * count_links(served_by(around))

    while is_ungrouped.any():
        # Divide the remaining customers evenly, so that the last group is not tiny.
        customers_left = route_sizes[is_ungrouped].sum()
        groups_left = max(round(customers_left / size), 1)
        customers_wanted = customers_left / groups_left
        links += rng.random(len(routes)) * 1e-3  # breaks ties
        group = []
        while customers_wanted > 0 and is_ungrouped.any():
            chosen = int(np.where(is_ungrouped, links * link_weights, -1).argmax())
            group.append(chosen)
            is_ungrouped[chosen] = False
            customers_wanted -= route_sizes[chosen]
            links += count_links(routes[chosen])
        yield group
        links[:] = 0
