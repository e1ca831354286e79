"""Large instances without windows: the savings plan, and districts."""

import numpy as np
import pytest

import jaxvrp
from jaxvrp.algorithms.ladder.districts import district_around
from jaxvrp.algorithms.ladder.savings import savings_plan
from jaxvrp.problem.numeric import numeric_instance
from jaxvrp.problem.tours import as_routes, as_tours
from jaxvrp.search.backend import concatenate_routes


def town(customers, seed=0, one_way=False):
    random = np.random.default_rng(seed)
    places = random.uniform(0, 100, (customers + 1, 2))
    distance = np.hypot(*(places[:, None] - places).T)
    distance *= random.uniform(1, 1 + one_way, distance.shape)
    demand = np.append(0, random.integers(1, 10, customers))
    return jaxvrp.Instance(distance=distance, demand=demand, capacity=100)


def length(matrix, tour):
    return matrix[tour, np.roll(tour, -1)].sum()


def test_savings_join_two_arms_and_keep_the_capacity():
    arms = [[0, 0], [10, 0], [11, 0], [0, 10], [0, 11]]
    instance = jaxvrp.Instance(coordinates=arms, demand=[0, 1, 1, 1, 1], capacity=2)
    assert sorted(map(sorted, savings_plan(numeric_instance(instance)))) == [[1, 2], [3, 4]]


@pytest.mark.parametrize("one_way", [False, True])
def test_any_change_in_a_district_is_the_same_change_in_the_plan(one_way):
    instance = town(200, one_way=one_way)
    whole = numeric_instance(instance)
    routes = savings_plan(whole)
    assert jaxvrp.check(instance, routes).feasible
    plan = concatenate_routes(routes)[0]
    random = np.random.default_rng(1)
    for centre in 1, 50, 200:
        district = district_around(whole, plan, centre, 30)
        assert sorted(as_routes(district.expand(district.tour))) == sorted(routes)
        small = district.numeric
        mixed = [
            part.tolist() for part in np.array_split(1 + random.permutation(small.customers), 4)
        ]
        tour = as_tours([mixed], small.customers)[0]
        changed = district.expand(tour)
        change = length(small.distance, tour) - length(small.distance, district.tour)
        assert length(whole.distance, changed) - length(whole.distance, plan) == pytest.approx(
            change
        )
        loads = [whole.demand[route].sum() for route in as_routes(changed)[:4]]
        assert loads == [small.demand[route].sum() for route in mixed]


def test_a_large_town_beats_its_savings_plan_alike_on_any_number_of_threads():
    instance = town(1200)
    one, two = (
        jaxvrp.solve(instance, max_evaluations=300_000, threads=threads, progress=False)
        for threads in (1, 2)
    )
    assert one.front == two.front
    start = jaxvrp.check(instance, savings_plan(numeric_instance(instance)))
    assert one.front[-1].distance < 0.99 * start.distance
