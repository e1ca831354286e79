"""Plain Python versions of what the kernels compute, and seeded instances to compare them on."""

import functools
import itertools
import math

import jax
import numpy as np

import jaxvrp
from jaxvrp.device.problem import device_problem
from jaxvrp.problem.numeric import numeric_instance

SLACK = 5e-7


def random_instance(seed, customers=12, *, metric=False, closed=0.0, width=150, capacity=25):
    """Asymmetric matrices that break the triangle inequality, unless `metric`."""
    random, rows = np.random.default_rng(seed), customers + 1
    ready = np.append(0, random.uniform(0, 200, customers))
    fields = {
        "demand": np.append(0, random.integers(1, 9, customers)),
        "capacity": capacity,
        "ready": ready,
        "due": np.append(300 + 2 * width, ready[1:] + random.uniform(45, 45 + width, customers)),
        "service": random.uniform(0, 5, rows),
    }
    if metric:
        return jaxvrp.Instance(coordinates=random.uniform(0, 28, (rows, 2)), **fields)
    distance, duration = random.uniform(1, 40, (2, rows, rows))
    distance[random.random((rows, rows)) < closed] = np.inf
    return jaxvrp.Instance(distance=distance, duration=duration, **fields)


def on_device(instance, wide=False):
    return device_problem(numeric_instance(instance), jax.devices()[0], wide)


def length(instance, routes):
    arcs = (arc for route in routes if route for arc in itertools.pairwise([0, *route, 0]))
    return sum(instance.distance[arc] for arc in arcs)


def lateness(instance, route, back=True):
    """Return the total lateness, where a late vehicle carries on from the due time."""
    ready, due = instance.ready - instance.ready[0], instance.due - instance.ready[0]
    clock, late = 0.0, 0.0
    for here, stop in itertools.pairwise([0, *route] + [0] * back):
        clock += instance.service[here] + instance.duration[here, stop]
        clock = max(clock, ready[stop])
        late += clock - due[stop] if clock > due[stop] else 0
        clock = min(clock, due[stop])
    return late


def excess(instance, route):
    return max(sum(instance.demand[stop] for stop in route) - instance.capacity, 0)


def fits(instance, route):
    in_limits = lateness(instance, route) <= SLACK and excess(instance, route) <= SLACK
    return not route or (in_limits and length(instance, [route]) < math.inf)


def feasible(instance, routes):
    served = sorted(stop for route in routes for stop in route)
    return served == list(range(1, instance.customers + 1)) and all(
        fits(instance, r) for r in routes
    )


def any_routes(random, customers, most_routes):
    """Return a random plan, feasible or not."""
    cuts = np.sort(random.integers(0, customers, random.integers(most_routes)))
    return [
        part.tolist() for part in np.split(random.permutation(customers) + 1, cuts) if len(part)
    ]


def insertions(instance, routes, customer):
    """Every feasible way to insert, as (added distance, route, position), cheapest first."""
    return sorted(
        (length(instance, [longer]) - length(instance, [route]), index, position)
        for index, route in enumerate(routes)
        for position in range(len(route) + 1)
        if fits(instance, longer := [*route[:position], customer, *route[position:]])
    )


def insert_cheapest(instance, routes, customer):
    if ways := insertions(instance, routes, customer):
        routes[ways[0][1]].insert(ways[0][2], customer)
    else:
        routes.append([customer])


def feasible_routes(instance, random):
    """Return a random feasible plan. Every customer must be feasible on a route of its own."""
    routes = []
    for customer in (random.permutation(instance.customers) + 1).tolist():
        ways = insertions(instance, routes, customer)
        if ways and random.random() < 0.9:
            _, index, position = ways[random.integers(len(ways))]
            routes[index].insert(position, customer)
        else:
            routes.append([customer])
    return routes


def dominates(one, other):
    return one[0] <= other[0] and one[1] <= other[1] and tuple(one) != tuple(other)


def exact_front(instance):
    """By trying every order of every subset of the customers, until one of them is late."""
    shortest, customers = {}, range(1, instance.customers + 1)

    def extend(route):
        if route and fits(instance, route):
            served = frozenset(route)
            shortest[served] = min(shortest.get(served, math.inf), length(instance, [route]))
        for stop in customers:
            if stop not in route and lateness(instance, [*route, stop], back=False) <= SLACK:
                extend([*route, stop])

    extend([])

    @functools.cache
    def least_distances(left):
        """Return, by the number of routes, the least distance that serves these customers."""
        if not left:
            return {0: 0.0}
        least = {}
        first = min(left)
        for served, distance in shortest.items():
            if first in served and served <= left:
                for routes, rest in least_distances(left - served).items():
                    least[routes + 1] = min(least.get(routes + 1, math.inf), rest + distance)
        return least

    front = []
    for vehicles, distance in sorted(least_distances(frozenset(customers)).items()):
        if not front or distance < front[-1][1] - 1e-9:
            front.append((vehicles, distance))
    return front


def same_front(found, expected):
    return len(found) == len(expected) and np.allclose(found, expected, rtol=1e-9, atol=1e-9)
