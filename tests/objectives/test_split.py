"""`batch.split` finds the best of all the ways to cut a permutation."""

import itertools

import jax
import numpy as np
import pytest

from jaxvrp import InputError, batch
from tests.objectives import days
from tests.objectives.days import DAYS


def permutations_of(day, count=12):
    """Return orders of feasible plans, which have long routes, and some random ones."""
    rng = np.random.default_rng(0)
    orders = [list(itertools.chain(*day.random_plan(rng))) for _ in range(count // 2)]
    return np.array(orders + [rng.permutation(day.customers) + 1 for _ in range(count // 2)])


def assert_best_split(day, order, tour, vehicle_cost=0):
    def cost(routes):
        vehicles, distance = day.point(routes, ["vehicles", "distance"])
        return (vehicles, distance) if vehicle_cost > 1e6 else (vehicle_cost * vehicles + distance,)

    splits = []
    for cuts in itertools.product([False, True], repeat=len(order) - 1):
        splits.append([part.tolist() for part in np.split(order, np.flatnonzero(cuts) + 1)])
    costs = [cost(routes) for routes in splits if day.is_feasible(routes)]
    routes = batch.decode(tour)
    assert tour[0] == tour[-1] == 0 and routes in splits
    assert day.is_feasible(routes) == bool(costs)
    if costs:
        assert cost(routes) == pytest.approx(min(costs), abs=1e-3)
    return bool(costs)


QUICK_DAYS = "hard windows", "forbidden arcs", "max_late by stop", "epoch, depot opens at 0"


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=[] if name in QUICK_DAYS else pytest.mark.long) for name in DAYS],
)
def test_it_is_the_shortest_split(name):
    day = DAYS[name]
    orders = permutations_of(day)
    problem = batch.problem(day.instance)
    tours = np.asarray(batch.split(problem, orders))
    assert tours.shape == (12, 20) and (batch.split(problem, orders - 1) == tours).all()
    assert sum(assert_best_split(day, *pair) for pair in zip(orders, tours, strict=True)) >= 6


@pytest.mark.parametrize("vehicle_cost", [-10, 15, 1e9, np.inf])
def test_a_vehicle_cost_of_any_size_leaves_the_distance_its_say(vehicle_cost):
    day = DAYS["asymmetric"]
    orders = permutations_of(day)
    tours = np.asarray(batch.split(batch.problem(day.instance), orders, vehicle_cost))
    for order, tour in zip(orders, tours, strict=True):
        assert_best_split(day, order, tour, vehicle_cost)


def test_customers_that_cannot_be_served_alone():
    day = DAYS["forbidden arcs and no due times"]
    duration = day.fields["duration"].copy()
    duration[0, [2, 5]] = duration[[3, 5], 0] = np.inf
    day = day.changed(duration=duration)
    orders = permutations_of(day)
    tours = np.asarray(batch.split(batch.problem(day.instance), orders))
    outcomes = {assert_best_split(day, *pair) for pair in zip(orders, tours, strict=True)}
    assert outcomes == {False, True}


@pytest.mark.long
def test_a_padded_stack_under_jit_and_vmap():
    stack = [days.soft(1), days.soft(5), DAYS["forbidden arcs"]]
    problems = batch.problem([day.instance for day in stack], size=10)
    keys = np.random.default_rng(0).random((3, 2, 4, 10), np.float32)
    costs = np.float32([0, 20, 20])

    def split(problem, keys, cost):
        return batch.split(problem, keys.argsort(), cost)

    tours = np.asarray(jax.jit(jax.vmap(split))(problems, keys, costs))
    assert tours.shape == (3, 2, 4, 22)
    for index in np.ndindex(3, 2, 4):
        day = stack[index[0]]
        order = keys[index].argsort() + 1
        assert_best_split(day, order[order <= day.customers], tours[index], costs[index[0]])


@pytest.mark.long
def test_a_padded_problem_takes_either_length():
    day = days.soft(5)
    problem = batch.problem(day.instance, size=7)
    tour = np.asarray(batch.split(problem, [3, 1, 5, 2, 4]))
    assert_best_split(day, np.array([3, 1, 5, 2, 4]), tour)
    assert (batch.split(problem, [7, 3, 1, 6, 5, 2, 4]) == tour).all()
    too_short = jax.jit(batch.split)(problem, np.arange(4))
    assert batch.objectives(problem, too_short, ["distance", "delay"]).min() > 1e29


@pytest.mark.parametrize(
    ("permutations", "words"),
    [
        ([1, 2], r"with 3 entries on their last axis, not int64 of shape \[2\]"),
        ([0.3, 0.1, 0.2], "argsort"),
        (2, r"shape \[\]"),
        ([[1, 2, 3], [1, 2]], "3 entries"),
        ([[1, 2, 3], [1, 1, 3]], "permutation 1 must hold each of the numbers 1 to 3, or 0 to 2"),
        ([2, 3, 4], "permutation 0"),
        ([0, 1, 3], "permutation 0"),
    ],
)
def test_it_refuses_what_is_no_permutation(permutations, words):
    with pytest.raises(InputError, match=words):
        batch.split(batch.problem(days.soft(3).instance), permutations)


@pytest.mark.parametrize("vehicle_cost", [np.nan, [1, 2, 3], "high"])
def test_it_refuses_a_vehicle_cost_that_is_not_one_number(vehicle_cost):
    with pytest.raises(InputError, match="vehicle_cost must be"):
        batch.split(batch.problem(days.soft(3).instance), [1, 2, 3], vehicle_cost)


def test_a_stack_needs_vmap():
    stack = batch.problem([days.soft(3).instance] * 4)
    with pytest.raises(InputError, match=r"map it over a stack with jax.vmap"):
        batch.split(stack, [1, 2, 3])
    with pytest.raises(InputError, match=r"map it over a stack with jax.vmap"):
        batch.objectives(stack, [0, 1, 2, 3, 0], ["distance", "waiting"])
