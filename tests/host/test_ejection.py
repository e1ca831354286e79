"""The ejection search, against trying every way in plain Python."""

import itertools

import numpy as np
import pytest

import jaxvrp
from jaxvrp.host.ejection.ejecting import search_ejections
from jaxvrp.host.ejection.moves import (
    MOVE_AFTER,
    MOVE_BEFORE,
    MOVE_COUNT,
    SWAP,
    apply_move,
    violation_after_move,
)
from jaxvrp.host.ejection.search import insert_unassigned, new_search
from jaxvrp.host.operators.plan import load_tour, store_tour
from jaxvrp.host.problem import host_problem
from jaxvrp.problem.numeric import numeric_instance
from jaxvrp.problem.tours import as_routes, as_tours
from tests.host.rig import compiled

CUSTOMERS = 24


def day(seed):
    instance = jaxvrp.generate(CUSTOMERS, seed=seed, route_size=5, window=0.3)
    routes = jaxvrp.solve(instance, max_evaluations=3000, progress=False).front[0].routes
    return instance, host_problem(numeric_instance(instance)), routes


def keeps_the_rules(instance, route):
    time = 0.0
    here = 0
    for stop in [*route, 0]:
        time = max(
            time + instance.service[here] + instance.distance[here, stop], instance.ready[stop]
        )
        if time > instance.due[stop]:
            return False
        here = stop
    return instance.demand[route].sum() <= instance.capacity


def loaded(problem, routes, weights):
    search = new_search(weights, 0)
    compiled(load_tour)(problem, search.plan, as_tours([routes], CUSTOMERS)[0])
    return search


@pytest.mark.parametrize("seed", range(4))
def test_it_ejects_the_lightest_who_make_room(seed):
    instance, problem, (unassigned, *routes) = day(seed)
    weights = np.random.default_rng(seed).integers(1, 9, CUSTOMERS + 1).astype(float)
    search = loaded(problem, routes, weights)
    for customer, (index, route) in itertools.product(unassigned, enumerate(routes)):
        ways = [
            weights[list(ejected)].sum()
            for count in range(4)
            for ejected in itertools.combinations(route, count)
            for kept in [[stop for stop in route if stop not in ejected]]
            for at in range(len(kept) + 1)
            if keeps_the_rules(instance, [*kept[:at], customer, *kept[at:]])
        ]
        search.branches[0]["weight"] = np.inf
        arguments = np.uint32(customer), index, 3, weights, search.branches
        compiled(search_ejections)(problem, search.plan, *arguments)
        assert search.branches[0]["weight"] == min(ways, default=np.inf)


def moved(move, first, second, customer, neighbour):
    a = first.index(customer)
    b = second.index(neighbour)
    if move == SWAP:
        return [*first[:a], neighbour, *first[a + 1 :]], [*second[:b], customer, *second[b + 1 :]]
    if move in (MOVE_AFTER, MOVE_BEFORE):
        b += move == MOVE_AFTER
        return first[:a] + first[a + 1 :], [*second[:b], customer, *second[b:]]
    return first[: a + 1] + second[b:], second[:b] + first[a + 1 :]


@pytest.mark.parametrize("seed", range(2))
def test_a_move_has_no_violation_exactly_if_it_keeps_the_rules(seed):
    instance, problem, routes = day(seed)
    first, second, *rest = routes
    for move, customer, neighbour in itertools.product(range(MOVE_COUNT), first, second):
        plan = loaded(problem, routes, np.ones(CUSTOMERS + 1)).plan
        expected = moved(move, first, second, customer, neighbour)
        pair = np.uint32(customer), np.uint32(neighbour)
        violation = compiled(violation_after_move)(problem, plan, move, *pair, 1.0, np.inf)
        assert (violation < 1e-9) == all(
            route and keeps_the_rules(instance, route) for route in expected
        )
        tour = as_tours([[]], CUSTOMERS)[0]
        compiled(apply_move)(problem, plan, move, *pair)
        compiled(store_tour)(plan, tour)
        assert as_routes(tour) == sorted(filter(None, [*expected, *rest]))


@pytest.mark.parametrize("seed", range(4))
def test_it_fits_everyone_into_the_smallest_known_fleet(seed):
    instance, problem, routes = day(seed)
    tour = as_tours([[route[:1] for route in routes]], CUSTOMERS)[0]
    _, unassigned = insert_unassigned(
        problem, new_search(np.ones(CUSTOMERS + 1), seed), tour, 200_000, 1.0
    )
    verdict = jaxvrp.check(instance, as_routes(tour))
    assert (unassigned, verdict.feasible, verdict.vehicles) == (0, True, len(routes))
