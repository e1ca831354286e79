"""The device's chain against plain Python."""

from functools import partial
from itertools import pairwise

import jax
import numpy as np
import pytest

import jaxvrp
from jaxvrp.device.chain import annealing, recreate, routes, ruin
from jaxvrp.device.chain.ticks import in_ticks
from jaxvrp.problem.tours import as_routes, as_tours
from tests import plain

WIDTH, FLEET = 26, np.int32(4)
PENALTIES = np.float32([2, 7])


def greatest_lateness(instance, route):
    """Of a vehicle that carries on late."""
    clock = worst = 0.0
    for here, stop in pairwise([0, *route, 0] if route else []):
        clock += instance.service[here] + instance.duration[here, stop]
        clock = max(clock, instance.ready[stop])
        worst = max(worst, clock - instance.due[stop])
    return worst


def tour_of(plan):
    return routes.with_routes(as_tours([plan], 12)[0], wide=False)


def plan_of(tour):
    return as_routes(np.asarray(routes.lower(tour)))


@jax.jit
def totals(problem, tour):
    ticks = in_ticks(problem, WIDTH)
    sums = routes.totals(ticks, routes.summarise(ticks, tour)[0])
    return sums.astype(np.float32) / ticks.per_unit


@jax.jit
def prices(problem, tour, customer):
    ticks = in_ticks(problem, WIDTH)
    penalties = PENALTIES * ticks.per_unit[0] / ticks.per_unit[1:]
    places = routes.summarise(ticks, tour)[0]
    return recreate.prices(ticks, places, customer, penalties) / ticks.per_unit[0]


@partial(jax.jit, static_argnames="tails")
def step(problem, tour, centre, draws, tails):
    ticks = in_ticks(problem, WIDTH)
    tour, sums = annealing.step(ticks, FLEET, PENALTIES, tour, centre, draws, 5, tails)
    return tour, sums.astype(np.float32) / ticks.per_unit


@jax.jit
def swapped(problem, tour, hole):
    return ruin.swap_tails(in_ticks(problem, WIDTH), tour, FLEET, hole, np.float32([0, 0]))


def in_other_units(instance, metres, seconds, grams, since=0):
    times = {name: getattr(instance, name) * seconds for name in ("duration", "service")}
    times |= {name: getattr(instance, name) * seconds + since for name in ("ready", "due")}
    loads = {"demand": instance.demand * grams, "capacity": instance.capacity * grams}
    return jaxvrp.Instance(distance=instance.distance * metres, **times, **loads)


@pytest.mark.parametrize("units", [(1, 1, 1), (1e12, 60, 1e-3, 1721638800), (1e-6, 1e9, 1e15)])
@pytest.mark.parametrize("seed", range(3))
def test_ticks_pass_the_plans_that_plain_python_passes_and_no_others(seed, units):
    base, random = plain.random_instance(seed), np.random.default_rng(seed)
    plans = [plain.feasible_routes(base, random) for _ in range(20)]
    plans += [plain.any_routes(random, 12, 12) for _ in range(20)]
    instance = in_other_units(plain.random_instance(seed, closed=0.03), *units)
    problem, verdicts = plain.on_device(instance), set()
    for plan in plans:
        distance, lateness, excess = totals(problem, tour_of(plan)).tolist()
        verdicts.add(feasible := plain.feasible(instance, plan))
        assert (lateness + excess == 0) == feasible
        assert not feasible or distance == pytest.approx(plain.length(instance, plan), rel=1e-4)
    assert verdicts == {True, False}


def test_a_plan_that_is_just_in_time_and_just_full_passes():
    places = [[0.1 * stop, 0] for stop in range(13)]
    due = [2.4, *(0.1 * stop for stop in range(1, 13))]
    line = jaxvrp.Instance(coordinates=places, due=due, demand=[0] + [0.1] * 12, capacity=1.2)
    assert totals(plain.on_device(line), tour_of([range(1, 13)]))[1:].tolist() == [0, 0]


@pytest.mark.parametrize("seed", range(4))
def test_each_place_s_price_matches_a_recount(seed):
    instance, random = plain.random_instance(seed), np.random.default_rng(seed)
    plan, customer = plain.feasible_routes(instance, random), 1 + seed
    plan = [kept for route in plan if (kept := [s for s in route if s != customer])]
    plan = [route for route in plan if plain.fits(instance, route)]
    expected = [
        plain.length(instance, [longer := [*route[:at], customer, *route[at:]]])
        - plain.length(instance, [route])
        + PENALTIES @ [greatest_lateness(instance, longer), plain.excess(instance, longer)]
        for route in plan
        for at in range(len(route) + 1)
    ]
    found = prices(plain.on_device(instance), tour_of(plan), np.int32(customer))
    assert found[: len(expected)] == pytest.approx(expected, abs=0.02)


@pytest.mark.long
@pytest.mark.parametrize("tails", [False, True])
@pytest.mark.parametrize("metric", [False, True])
def test_a_step_keeps_everyone_and_knows_its_totals_in_both_forms(metric, tails):
    instance, random = plain.random_instance(3, metric=metric), np.random.default_rng(0)
    narrow, wide = plain.on_device(instance), plain.on_device(instance, wide=True)
    tour, seen = tour_of(plain.any_routes(random, 12, 4)), set()
    for turn in range(60):
        chance = np.int32(1 + turn % 12), random.integers(2**31, size=ruin.RUIN_DRAWS, dtype="i4")
        (other, _), (tour, sums) = (step(p, tour, *chance, tails=tails) for p in (wide, narrow))
        plan, exact = plan_of(tour), totals(narrow, tour)
        assert np.array_equal(tour, other) and len(plan) <= FLEET
        assert sorted(stop for route in plan for stop in route) == list(range(1, 13))
        excess = sum(plain.excess(instance, route) for route in plan)
        assert sums[::2] == pytest.approx([plain.length(instance, plan), excess], abs=0.01)
        assert sums[1] == exact[1] or (not metric and sums[1] > exact[1])
        seen.add(str(plan))
    assert len(seen) > 10


@pytest.mark.parametrize("seed", range(6))
def test_the_tail_swap_is_the_shortest_of_all(seed):
    instance, random = plain.random_instance(seed), np.random.default_rng(seed)
    own, *others = (part.tolist() for part in np.split(random.permutation(12) + 1, 3))
    cut = seed % 5
    swaps = [
        [own[:cut] + other[at:], other[:at] + own[cut:], *(r for r in others if r is not other)]
        for other in [*others, []]
        for at in range(len(other) + 1)
        if (cut or at) and (own[cut:] or other[at:])
    ]
    found = swapped(plain.on_device(instance), tour_of([own, *others]), np.int32(cut))
    best = min(swaps, key=partial(plain.length, instance))
    assert sorted(plan_of(found)) == sorted(filter(None, best))
