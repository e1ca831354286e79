"""Cutting a large plan into groups of nearby routes, which can be improved separately.

A customer's *neighbours* are its nearest customers, and those that best follow it on a route. A
group has one *link* to a route for each time that the route serves a neighbour of one of the
group's customers.
"""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from jaxvrp.problem.neighbours import Neighbourhood
from jaxvrp.problem.tours import served_by
from jaxvrp.search.backend import TourRoutes

NEIGHBOURS = 8  # a customer has this many neighbours of each of the two kinds
# The caller may name customers for the first group to grow around. Their links count this much.
CENTRE_WEIGHT = 10.0
WEIGHT_NOISE = 0.5, 1.5  # each route's links are multiplied by a random factor in this range
TIE_NOISE = 1e-3  # much less than one link, so that it only breaks ties
MIN_GROUPS = 1.5  # a plan is cut only if it has the customers for this many groups


def is_worth_cutting(group_size: int, customer_count: int) -> bool:
    """Return whether a plan of `customer_count` customers is large enough to cut into groups.

    A group is quicker to improve than the whole plan, but cannot exchange customers with the other
    routes. That pays only if it is much smaller than the plan.
    """
    return MIN_GROUPS * group_size <= customer_count


def group_routes(
    rng: Generator,
    neighbourhood: Neighbourhood,
    routes: TourRoutes,
    group_size: int,
    around: list[int] | None = None,
) -> Iterator[list[int]]:
    """Yield the indices of the routes, in groups of about `group_size` customers.

    A group starts from a random route. If `around` lists customers, the first group starts near
    them instead. It then repeatedly takes the route with the most links per customer, with some
    noise. Random numbers are drawn only as each group is asked for.
    """
    customers_by_route = [served_by(route) for route in routes]  # without the reloads
    no_route = len(routes)  # stands for the route of an unassigned customer
    route_of = np.full(neighbourhood.customers + 1, no_route)
    for index, route in enumerate(customers_by_route):
        route_of[route] = index

    def count_links(customers: list[int]) -> np.ndarray:
        """Return for each route how many neighbours of these customers it serves."""
        nearest = neighbourhood.nearest[customers, :NEIGHBOURS]
        successors = neighbourhood.successors[customers, :NEIGHBOURS]
        linked_routes = route_of[np.ravel([nearest, successors])]
        return np.bincount(linked_routes, minlength=no_route + 1)[:no_route]

    route_sizes = np.array([len(route) for route in customers_by_route])
    link_weights = rng.uniform(*WEIGHT_NOISE, len(routes)) / route_sizes
    is_ungrouped = np.ones(len(routes), bool)
    links = np.zeros(len(routes))
    if around is not None:
        links += CENTRE_WEIGHT * count_links(served_by(around))

    while is_ungrouped.any():
        # Divide the remaining customers evenly, so that the last group is not tiny.
        customers_left = route_sizes[is_ungrouped].sum()
        groups_left = max(round(customers_left / group_size), 1)
        customers_wanted = customers_left / groups_left
        links += rng.random(len(routes)) * TIE_NOISE
        group = []
        while customers_wanted > 0 and is_ungrouped.any():
            chosen = int(np.where(is_ungrouped, links * link_weights, -1).argmax())
            group.append(chosen)
            is_ungrouped[chosen] = False
            customers_wanted -= route_sizes[chosen]
            links += count_links(customers_by_route[chosen])
        yield group
        links[:] = 0  # the next group starts afresh
