"""The chain that anneals a weighted sum of objectives, against plain Python."""

import itertools
import math

import numpy as np
import pytest

import jaxvrp
from jaxvrp.host.chain.control import Ruin
from jaxvrp.host.objectives.annealing import Cooling, Findings, KnownFront, anneal_weighted_sum
from jaxvrp.host.objectives.insertion import NO_POSITION, cheapest_position
from jaxvrp.host.objectives.problem import soft_problem
from jaxvrp.host.objectives.routes import Prices, empty_weighted_plan, load_routes
from jaxvrp.problem.chosen_objectives import with_hard_windows
from jaxvrp.problem.numeric import numeric_instance
from jaxvrp.problem.tours import as_routes, as_tours
from tests import plain
from tests.host.rig import compiled

MAX_LATE = 25


def soft_instance(seed, customers, **options):
    hard = plain.random_instance(seed, customers, width=40, **options)
    fields = {name: getattr(hard, name) for name in ("demand", "capacity", "ready", "service")}
    due = np.append(hard.due[0], hard.due[1:] - MAX_LATE)
    return jaxvrp.Instance(
        distance=hard.distance, duration=hard.duration, due=due, max_late=MAX_LATE, **fields
    )


def for_kernels(instance):
    return soft_problem(instance, numeric_instance(with_hard_windows(instance)).nearest)


def random_prices(random):
    weights = random.random(6) * (random.random(6) < 0.8)
    vehicle, distance, waiting, delay, overtime, imbalance = weights.tolist()
    return Prices(
        30 * vehicle, distance, waiting, 3 * delay, overtime, 150.0, imbalance, 40.0, 70.0
    )


def price_of_route(instance, prices, route):
    """Return a route's cost by driving it, or inf if it is infeasible."""
    if not route:
        return 0.0
    if not plain.fits(with_hard_windows(instance), route):
        return math.inf
    clock = waiting = delay = 0.0
    for here, stop in itertools.pairwise([0, *route, 0]):
        clock += instance.service[here] + instance.duration[here, stop]
        waiting += max(instance.ready[stop] - clock, 0)
        clock = max(clock, instance.ready[stop])
        delay += max(clock - instance.due[stop], 0)
    length = plain.length(instance, [route])
    distance_from_band = abs(length - np.clip(length, prices.min_length, prices.max_length))
    return (
        prices.vehicle
        + prices.distance * length
        + prices.waiting * waiting
        + prices.delay * delay
        + prices.overtime * max(clock - prices.return_limit, 0)
        + prices.imbalance * distance_from_band
    )


def price_of_plan(instance, prices, routes):
    return sum(price_of_route(instance, prices, route) for route in routes)


def find_position(problem, plan, prices, tour, customer):
    load_routes(problem, plan, prices, tour)
    return cheapest_position(problem, plan, prices, customer, 0.0)


def anneal(instance, routes, prices, steps, fleet_size, seed=0, front_points=None):
    """Return the tours that a chain finds, for a front of distance and waiting."""
    points = np.array(front_points or [[2000, 2000]], float)
    front = KnownFront(np.array([1, 3]), np.ones(2), points)
    tour = as_tours([routes], instance.customers)[0]
    findings = Findings(np.zeros((4, len(tour)), np.int32), np.zeros(4), np.zeros(6), np.zeros(2))
    plan = empty_weighted_plan(instance.customers, fleet_size, seed)
    cooling = Cooling(steps, 10.0, 0.1)
    ruin = Ruin(5.0, 10.0, 0.0)
    anneal_weighted_sum(for_kernels(instance), plan, tour, prices, cooling, ruin, front, findings)
    return [as_routes(found) for found in findings.tours]


def test_the_cheapest_position_is_found_at_its_exact_cost():
    find = compiled(find_position)
    delayed = without_room = 0
    for seed in range(120):
        random = np.random.default_rng(seed)
        instance = soft_instance(seed, 12, metric=True, capacity=12 if seed % 3 else 40)
        prices = random_prices(random)
        customer = int(random.integers(1, 13))
        whole_plan = plain.feasible_routes(with_hard_windows(instance), random)
        routes = [kept for route in whole_plan if (kept := [s for s in route if s != customer])]
        slots = [*routes, []] if seed % 2 else routes
        costs = [
            price_of_route(instance, prices, [*route[:at], customer, *route[at:]])
            - price_of_route(instance, prices, route)
            for route in slots
            for at in range(len(route) + 1)
        ]
        plan = empty_weighted_plan(12, len(slots), seed)
        tour = as_tours([routes], 12)[0]
        cost, node, route = find(for_kernels(instance), plan, prices, tour, customer)
        assert cost == pytest.approx(min(costs))
        if node == NO_POSITION:
            without_room += 1
            continue
        at = slots[route].index(node) + 1 if node <= 12 else 0
        longer = [*slots[route][:at], customer, *slots[route][at:]]
        before = price_of_route(instance, prices, slots[route])
        assert price_of_route(instance, prices, longer) - before == pytest.approx(cost)
        delayed += plain.lateness(instance, longer) > 0
    assert delayed > 10 and without_room > 0


@pytest.mark.parametrize("seed", range(6))
def test_a_chain_returns_only_feasible_plans_within_its_fleet(seed):
    random = np.random.default_rng(seed)
    instance = soft_instance(seed, 25)
    hard = with_hard_windows(instance)
    start = plain.feasible_routes(hard, random)
    # Forbid some arcs that the first plan does not use.
    distance = np.where(random.random(instance.distance.shape) < 0.15, np.inf, instance.distance)
    for route in start:
        for arc in itertools.pairwise([0, *route, 0]):
            distance[arc] = instance.distance[arc]
    vars(instance)["distance"] = vars(hard)["distance"] = distance
    prices = random_prices(random)
    best, *samples = anneal(instance, start, prices, 300, len(start), seed)
    assert price_of_plan(instance, prices, best) < price_of_plan(instance, prices, start)
    for routes in best, *samples:
        assert plain.feasible(hard, routes) and len(routes) <= len(start)


@pytest.mark.parametrize("seed", range(8))
def test_a_chain_reaches_the_optimum_of_a_tiny_instance(seed):
    random = np.random.default_rng(seed)
    instance = soft_instance(seed, 5)
    prices = random_prices(random)
    cheapest = {}
    for size in range(1, 6):
        for route in itertools.permutations(range(1, 6), size):
            cost = price_of_route(instance, prices, list(route))
            cheapest[frozenset(route)] = min(cheapest.get(frozenset(route), math.inf), cost)

    def optimum(left):
        choices = [served for served in cheapest if left and served <= left and min(left) in served]
        return min((cheapest[served] + optimum(left - served) for served in choices), default=0)

    start = [[customer] for customer in range(1, 6)]
    best = anneal(instance, start, prices, 5000, 5, seed)[0] or start
    assert price_of_plan(instance, prices, best) == pytest.approx(optimum(frozenset(range(1, 6))))


def test_a_chain_offers_no_sample_that_the_front_dominates():
    instance = soft_instance(0, 25)
    start = plain.feasible_routes(with_hard_windows(instance), np.random.default_rng(0))
    prices = Prices(0.0, 1.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    _, *samples = anneal(instance, start, prices, 300, len(start), front_points=[[0, 0]])
    assert samples == [[], [], []]
