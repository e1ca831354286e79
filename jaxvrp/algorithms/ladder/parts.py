"""Cutting a large plan into groups of nearby routes, which can be improved apart."""

from collections.abc import Iterator

import numpy as np

from jaxvrp.problem.neighbours import Neighbourhood
from jaxvrp.problem.tours import served_by
from jaxvrp.search.engine import Key

NEIGHBOURS = 8  # of each kind, whose routes count as near


def worth_cutting(part: int, customers: int) -> bool:
    """A part that is most of the plan saves too little to make up for its edges."""
    return 1.5 * part <= customers


def groups(
    key: Key,
    layout: Neighbourhood,
    routes: list[list[int]],
    size: int,
    around: list[int] | None = None,
) -> Iterator[list[int]]:
    """Indices of routes, in groups of about `size` customers; the first grows `around` these."""
    routes, around = list(map(served_by, routes)), around and served_by(around)
    route_of = np.full(layout.customers + 1, len(routes))
    for index, route in enumerate(routes):
        route_of[route] = index

    def ties(customers: list[int]) -> np.ndarray:
        near = [layout.nearest[customers, :NEIGHBOURS], layout.successors[customers, :NEIGHBOURS]]
        return np.bincount(route_of[np.ravel(near)], minlength=len(routes) + 1)[:-1]

    sizes = np.array([len(route) for route in routes])
    free, appeal = np.ones(len(routes), bool), key.uniform(0.5, 1.5, len(routes)) / sizes
    pull = np.zeros(len(routes)) if around is None else 10.0 * ties(around)
    while free.any():
        left = sizes[free].sum()
        wanted, group = left / max(round(left / size), 1), []
        pull += key.random(len(routes)) * 1e-3
        while wanted > 0 and free.any():
            group.append(chosen := int(np.where(free, pull * appeal, -1).argmax()))
            free[chosen], wanted = False, wanted - sizes[chosen]
            pull += ties(routes[chosen])
        yield group
        pull[:] = 0
