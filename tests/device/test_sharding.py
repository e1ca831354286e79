"""A search on four devices finds exactly what it finds on one."""

import jax
import pytest

import jaxvrp
from jaxvrp.algorithms.registry import ALGORITHMS
from jaxvrp.device import placement
from jaxvrp.device.evaluator import tour_objectives
from jaxvrp.problem.numeric import numeric_instance
from jaxvrp.problem.tours import as_tours
from tests.devices import on_four_devices

# No size divides by four, and one is less than four.
SEARCHES = [
    "ladder:population=5,descent_moves=2",
    "ladder:device,population=5,replicas=4",
    "moead:population=23,local_search_every=30",
    "hmoea:population=3",
    "hmpso:population=22",
    "biea:population=21",
    "amosa:chains=23",
]


def fronts():
    instance = jaxvrp.generate(20, route_size=8)
    results = (
        jaxvrp.solve(instance, search, max_evaluations=1000, device="cpu") for search in SEARCHES
    )
    return [[plan.routes for plan in result.front] for result in results]


def shares():
    """Return the shape of each device's share of the scores of ten tours."""
    shapes = []
    round_trip = placement.round_trip

    def record_shapes(kernel, *arguments):
        shapes.extend(shard.data.shape for shard in kernel(*arguments).addressable_shards)
        return round_trip(kernel, *arguments)

    placement.round_trip = record_shapes
    devices = placement.Placement(numeric_instance(jaxvrp.generate(2)), jax.devices("cpu"))
    assert devices.by_rows(tour_objectives, as_tours([[[1], [2]]] * 10, 2)).shape == (10, 2)
    return shapes


@pytest.mark.long
def test_four_devices_share_the_population_and_find_the_front_of_one():
    assert {search.partition(":")[0] for search in SEARCHES} == set(ALGORITHMS)
    assert on_four_devices(fronts, shares) == [fronts(), [[3, 2]] * 4]
