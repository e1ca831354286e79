"""Seeded instances of any size, for demonstrations, tests and profiling."""

from typing import Literal, get_args

import numpy as np

from jaxvrp.errors import number_between, unknown, whole_number
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.sizes import require_size

Layout = Literal["clustered", "random", "mixed"]
SERVICE = 10
MEAN_DEMAND = 15
CLUSTER_SIZE = 10


def generate(
    customers: int,
    layout: Layout = "mixed",
    *,
    seed: int = 0,
    route_size: int = 25,
    window: float = 0.12,
) -> Instance:
    """Make an instance in whole numbers, on a square that grows with the number of customers.

    The capacity and the working day suit about `route_size` customers a vehicle. A window is about
    `window` of the day wide. Long routes with narrow windows give the clearest trade-offs.

    >>> generate(50, "clustered", seed=1).name
    'clustered-50-1'
    """
    customers = whole_number("customers", customers, 1)
    require_size(customers)
    if layout not in get_args(Layout):
        raise unknown("layout", layout, get_args(Layout))
    route_size = whole_number("route_size", route_size, 1)
    window = number_between("window", window, 0, 1)
    random = np.random.default_rng(whole_number("seed", seed, 0))

    side = 8 * np.sqrt(customers)
    places = random.uniform(0, side, (customers + 1, 2))
    clustered = {"clustered": customers, "random": 0, "mixed": customers // 2}[layout]
    centres = random.uniform(0.1 * side, 0.9 * side, (clustered // CLUSTER_SIZE + 1, 2))
    places[1 : clustered + 1] = random.normal(random.choice(centres, clustered), 3)
    places[0] = side / 2
    places = places.round()

    trip = np.ceil(np.hypot(*(places - places[0]).T))
    day = 2 * trip.max() + route_size * (SERVICE + 20)
    middle = random.uniform(trip, day - trip - SERVICE)
    half = window * day * random.uniform(0.25, 0.75, customers + 1)
    ready = np.maximum(np.floor(middle - half), 0)
    due = np.minimum(np.ceil(middle + half), day - trip - SERVICE)
    demand = random.integers(1, 2 * MEAN_DEMAND, customers + 1)
    service = np.full(customers + 1, SERVICE)
    ready[0], due[0], demand[0], service[0] = 0, day, 0, 0
    return Instance(
        name=f"{layout}-{customers}-{seed}",
        coordinates=places,
        demand=demand,
        capacity=max(round(1.3 * route_size), 2) * MEAN_DEMAND,
        ready=ready,
        due=due,
        service=service,
    )
