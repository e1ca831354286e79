"""Seeded random instances of any size, for demonstrations, tests and profiling."""

from typing import Literal, get_args

import numpy as np

from jaxvrp.errors import number_between, unknown_name_error, whole_number
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.sizes import require_size

CustomerLayout = Literal["clustered", "random", "mixed"]

SERVICE_TIME = 10
TYPICAL_DRIVE = 20  # the time that the working day allows between two customers
MEAN_DEMAND = 15
CAPACITY_MARGIN = 1.3  # a vehicle holds this many times the demand of a route of the wanted size
MIN_CAPACITY = 2  # a vehicle holds at least this many mean demands, and so any single demand
CUSTOMER_SPACING = 8  # n customers lie in a square whose side is this times sqrt(n)
CLUSTER_SIZE = 10  # a cluster has about this many customers
CLUSTER_SPREAD = 3  # the standard deviation of a customer's coordinates about its cluster's centre


def generate(
    customers: int,
    layout: CustomerLayout = "mixed",
    *,
    seed: int = 0,
    route_size: int = 25,
    window: float = 0.12,
) -> Instance:
    """Return a random instance of the classic VRPTW, in the style of Solomon's benchmarks.

    The depot is at the centre of a square that grows with the number of customers. Coordinates,
    demands and windows are whole numbers. Long routes with narrow windows give the clearest
    trade-offs between fleet size and distance.

    Args:
        customers: The number of customers.
        layout: "clustered", "random", or "mixed" for half of each.
        seed: The same seed and arguments give the same instance.
        route_size: About how many customers the capacity and the working day allow on one route.
        window: The mean width of a time window, as a share of the working day.

    >>> generate(50, "clustered", seed=1).name
    'clustered-50-1'
    """
    customers = whole_number("customers", customers, 1)
    require_size(customers)
    if layout not in get_args(CustomerLayout):
        raise unknown_name_error("layout", layout, get_args(CustomerLayout))
    route_size = whole_number("route_size", route_size, 1)
    window = number_between("window", window, 0, 1)
    rng = np.random.default_rng(whole_number("seed", seed, 0))

    coordinates = _random_coordinates(rng, customers, layout)
    ready, due = _random_windows(rng, coordinates, route_size, window)
    # In every array, the depot is at index 0.
    demand = rng.integers(1, 2 * MEAN_DEMAND, customers + 1)
    demand[0] = 0
    service = np.full(customers + 1, SERVICE_TIME)
    service[0] = 0
    return Instance(
        name=f"{layout}-{customers}-{seed}",
        coordinates=coordinates,
        demand=demand,
        capacity=max(round(CAPACITY_MARGIN * route_size), MIN_CAPACITY) * MEAN_DEMAND,
        ready=ready,
        due=due,
        service=service,
    )


def _random_coordinates(rng: np.random.Generator, customers: int, layout: str) -> np.ndarray:
    """Return the depot's coordinates, then the clustered customers', then the scattered ones'."""
    side = CUSTOMER_SPACING * np.sqrt(customers)
    coordinates = rng.uniform(0, side, (customers + 1, 2))
    clustered_count = {"clustered": customers, "random": 0, "mixed": customers // 2}[layout]
    cluster_count = clustered_count // CLUSTER_SIZE + 1
    centres = rng.uniform(0.1 * side, 0.9 * side, (cluster_count, 2))  # away from the edges
    centre_by_customer = rng.choice(centres, clustered_count)
    coordinates[1 : clustered_count + 1] = rng.normal(centre_by_customer, CLUSTER_SPREAD)
    coordinates[0] = side / 2
    return coordinates.round()


def _random_windows(
    rng: np.random.Generator, coordinates: np.ndarray, route_size: int, relative_width: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return ready and due times under which a direct trip can serve any one customer."""
    from_depot = np.ceil(np.hypot(*(coordinates - coordinates[0]).T))
    longest_round_trip = 2 * from_depot.max()
    horizon = longest_round_trip + route_size * (SERVICE_TIME + TYPICAL_DRIVE)  # the working day
    latest_start = horizon - from_depot - SERVICE_TIME
    middle = rng.uniform(from_depot, latest_start)
    # A window is from half to one and a half times the mean width.
    half_width = relative_width * horizon * rng.uniform(0.25, 0.75, len(coordinates))
    ready = np.maximum(np.floor(middle - half_width), 0)
    due = np.minimum(np.ceil(middle + half_width), latest_start)
    ready[0] = 0
    due[0] = horizon
    return ready, due
