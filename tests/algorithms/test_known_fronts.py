"""Each published algorithm finds a front that is known from exhaustive enumeration."""

import numpy as np
import pytest

import jaxvrp
from jaxvrp.algorithms.registry import ALGORITHMS
from tests import plain

# x, y, demand, and the opening of a window of 20. There are too many stops for the exact solver.
CUSTOMERS = [
    (-2, 2, 3, 170),
    (1, -6, 5, 30),
    (18, -5, 4, 190),
    (6, -5, 3, 190),
    (-2, 20, 3, 120),
    (-13, 5, 4, 170),
    (-3, 7, 4, 160),
    (10, -7, 1, 160),
    (7, 7, 4, 50),
    (-2, -15, 1, 30),
    (5, -18, 3, 70),
    (16, 14, 3, 60),
]
# With these settings, each algorithm needs less than half of the evaluations.
SETTINGS = {
    "moead": "population=24,local_search_every=5",
    "hmoea": "population=100,local_search_every=5",
    "hmpso": "population=24",
    "biea": "population=24",
    "amosa": "chains=24",
}
EVALUATIONS = 12_000


@pytest.fixture(scope="module")
def instance():
    x, y, demand, ready = np.transpose([(0, 0, 0, 0), *CUSTOMERS])
    return jaxvrp.Instance(
        coordinates=np.column_stack([x, y]),
        demand=demand,
        capacity=20,
        ready=ready,
        due=[300, *(ready[1:] + 20)],
        service=[0] + [5] * len(CUSTOMERS),
    )


@pytest.fixture(scope="module")
def known_front(instance):
    front = plain.exact_front(instance)
    assert [vehicles for vehicles, _ in front] == [2, 3]
    return front


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("name", [name for name in ALGORITHMS if name != "ladder"])
def test_the_search_finds_a_front_that_its_first_population_lacks(
    name, seed, instance, known_front
):
    algorithm = f"{name}:{SETTINGS[name]}"
    result = jaxvrp.solve(instance, algorithm, seed=seed, max_evaluations=EVALUATIONS)
    assert result.stop_reason == "max_evaluations"
    assert plain.same_front(result.points, known_front), result.points
    assert not plain.same_front(result.history[0].points, known_front)
    for plan, (vehicles, distance) in zip(result.front, known_front, strict=True):
        assert plain.feasible(instance, plan.routes)
        assert len(plan.routes) == vehicles
        assert plain.length(instance, plan.routes) == pytest.approx(distance)
