import numpy as np
import pytest

from jaxvrp import Instance, check
from jaxvrp.problem.checker import scheduled
from tests import plain


def one_stop(travel, **fields):
    return Instance(coordinates=[[0, 0], [travel, 0]], demand=[0, 2], capacity=5, **fields)


@pytest.mark.parametrize(("arrival", "on_time"), [(9, True), (10, True), (10.00001, False)])
def test_a_window_bounds_the_start_of_service(arrival, on_time):
    assert check(one_stop(arrival, due=[99, 10], service=[0, 5]), [[1]]).feasible == on_time


def test_the_schedule_shows_the_wait():
    instance = one_stop(5, ready=[0, 20], due=[99, 30], service=[0, 3])
    leave, visit, back = scheduled(instance, [[1]]).schedule[0]
    assert (visit.arrival, visit.wait, visit.start, visit.departure) == (5, 15, 20, 23)
    assert (leave.load, visit.load, back.arrival) == (2, 0, 28)


def test_the_depots_service_delays_the_departure():
    assert not check(one_stop(5, due=[99, 12], service=[10, 0]), [[1]]).feasible


def test_every_violation_is_listed():
    instance = Instance(
        distance=[[0, 5, 1, 1], [1, 0, np.inf, 1], [1, 1, 0, 1], [1, 1, 1, 0]],
        demand=[0, 4, 4, 1],
        capacity=5,
        due=[99, 2, 99, 99],
        vehicles=1,
        ids=["hub", "a", "b", "c"],
    )
    assert check(instance, [[1, 2], [], [2, 7]]).violations == [
        "route 1 carries 8, but a vehicle holds 5",
        "route 1 reaches customer a at 5, 3 late (due 2)",
        "route 1 takes the forbidden arc from customer a to customer b",
        "route 3 holds 7, which is not a customer's row (1 to 3)",
        "customer b is served 2 times",
        "customer c is not served",
        "the plan uses 2 vehicles, but the fleet has 1",
    ]


@pytest.mark.parametrize("seed", range(5))
def test_the_checker_agrees_with_plain_python(seed):
    instance, random = plain.random_instance(seed, 6, closed=0.1), np.random.default_rng(seed)
    for _ in range(100):
        routes = plain.any_routes(random, 6, 8)
        verdict = check(instance, routes)
        assert verdict.feasible == plain.feasible(instance, routes)
        assert verdict.distance == pytest.approx(plain.length(instance, routes))
