"""The device's annealing chain against plain Python."""

from functools import partial
from itertools import pairwise

import jax
import numpy as np
import pytest

import jaxvrp
from jaxvrp.device.chain.annealing import ruin_and_recreate
from jaxvrp.device.chain.recreate import insertion_costs
from jaxvrp.device.chain.routes import pack_tour, stop_of, summarise_arcs, tour_totals
from jaxvrp.device.chain.ruin import RUIN_DRAWS, swap_tails
from jaxvrp.device.chain.ticks import instance_in_ticks
from jaxvrp.problem.tours import as_routes, as_tours
from tests import plain

WIDTH = 26
FLEET = np.int32(4)
PENALTIES = np.float32([2, 7])


def greatest_lateness(instance, route):
    """Return the greatest lateness at any stop, if a late vehicle carries its delay along."""
    if not route:
        return 0.0
    clock = worst = 0.0
    for origin, stop in pairwise([0, *route, 0]):
        clock += instance.service[origin] + instance.duration[origin, stop]
        clock = max(clock, instance.ready[stop])
        worst = max(worst, clock - instance.due[stop])
    return worst


def tour_of(plan):
    return pack_tour(as_tours([plan], 12)[0], uses_gpu_form=False)


def plan_of(tour):
    return as_routes(np.asarray(stop_of(tour)))


@jax.jit
def totals_in_units(problem, tour):
    instance = instance_in_ticks(problem, WIDTH)
    arcs, _ = summarise_arcs(instance, tour)
    return tour_totals(instance, arcs).astype(np.float32) / instance.ticks_per_unit


@jax.jit
def insertion_costs_in_units(problem, tour, customer):
    instance = instance_in_ticks(problem, WIDTH)
    arcs, _ = summarise_arcs(instance, tour)
    costs = insertion_costs(instance, arcs, customer, instance.convert_penalties(PENALTIES))
    return costs / instance.ticks_per_unit[0]


@partial(jax.jit, static_argnames="swaps_tails")
def make_step(problem, tour, centre, draws, swaps_tails):
    instance = instance_in_ticks(problem, WIDTH)
    tour, totals = ruin_and_recreate(
        instance, FLEET, PENALTIES, tour, centre, draws, 5, swaps_tails
    )
    return tour, totals.astype(np.float32) / instance.ticks_per_unit


@jax.jit
def swap_tails_by_distance(problem, tour, gap):
    return swap_tails(instance_in_ticks(problem, WIDTH), tour, FLEET, gap, np.float32([0, 0]))


def in_other_units(instance, metres, seconds, grams, since=0):
    times = {name: getattr(instance, name) * seconds for name in ("duration", "service")}
    times |= {name: getattr(instance, name) * seconds + since for name in ("ready", "due")}
    loads = {"demand": instance.demand * grams, "capacity": instance.capacity * grams}
    return jaxvrp.Instance(distance=instance.distance * metres, **times, **loads)


@pytest.mark.parametrize("units", [(1, 1, 1), (1e12, 60, 1e-3, 1721638800), (1e-6, 1e9, 1e15)])
@pytest.mark.parametrize("seed", range(3))
def test_ticks_pass_the_plans_that_plain_python_passes_and_no_others(seed, units):
    base = plain.random_instance(seed)
    rng = np.random.default_rng(seed)
    plans = [plain.feasible_routes(base, rng) for _ in range(20)]
    plans += [plain.any_routes(rng, 12, 12) for _ in range(20)]
    instance = in_other_units(plain.random_instance(seed, closed=0.03), *units)
    problem = plain.on_device(instance)
    verdicts = set()
    for plan in plans:
        distance, lateness, excess = totals_in_units(problem, tour_of(plan)).tolist()
        is_feasible = plain.feasible(instance, plan)
        verdicts.add(is_feasible)
        assert (lateness + excess == 0) == is_feasible
        if is_feasible:
            assert distance == pytest.approx(plain.length(instance, plan), rel=1e-4)
    assert verdicts == {True, False}


def test_a_plan_that_is_just_in_time_and_just_full_passes():
    coordinates = [[0.1 * stop, 0] for stop in range(13)]
    due = [2.4, *(0.1 * stop for stop in range(1, 13))]
    line = jaxvrp.Instance(coordinates=coordinates, due=due, demand=[0] + [0.1] * 12, capacity=1.2)
    assert totals_in_units(plain.on_device(line), tour_of([range(1, 13)]))[1:].tolist() == [0, 0]


def expected_insertion_cost(instance, route, position, customer):
    longer = [*route[:position], customer, *route[position:]]
    added_distance = plain.length(instance, [longer]) - plain.length(instance, [route])
    violations = [greatest_lateness(instance, longer), plain.excess(instance, longer)]
    return added_distance + PENALTIES @ violations


@pytest.mark.parametrize("seed", range(4))
def test_every_insertion_cost_matches_a_full_evaluation(seed):
    instance = plain.random_instance(seed)
    customer = 1 + seed
    plan = plain.feasible_routes(instance, np.random.default_rng(seed))
    plan = [[stop for stop in route if stop != customer] for route in plan]
    plan = [route for route in plan if route and plain.fits(instance, route)]
    expected = [
        expected_insertion_cost(instance, route, position, customer)
        for route in plan
        for position in range(len(route) + 1)
    ]
    found = insertion_costs_in_units(plain.on_device(instance), tour_of(plan), np.int32(customer))
    assert found[: len(expected)] == pytest.approx(expected, abs=0.02)


@pytest.mark.long
@pytest.mark.parametrize("swaps_tails", [False, True])
@pytest.mark.parametrize("metric", [False, True])
def test_a_step_keeps_every_customer_and_knows_its_totals_in_both_forms(metric, swaps_tails):
    instance = plain.random_instance(3, metric=metric)
    rng = np.random.default_rng(0)
    narrow = plain.on_device(instance)
    wide = plain.on_device(instance, wide=True)
    tour = tour_of(plain.any_routes(rng, 12, 4))
    seen = set()
    for turn in range(60):
        centre = np.int32(1 + turn % 12)
        draws = rng.integers(2**31, size=RUIN_DRAWS, dtype="i4")
        wide_tour, _ = make_step(wide, tour, centre, draws, swaps_tails=swaps_tails)
        tour, totals = make_step(narrow, tour, centre, draws, swaps_tails=swaps_tails)
        plan = plan_of(tour)
        assert np.array_equal(tour, wide_tour) and len(plan) <= FLEET
        assert sorted(stop for route in plan for stop in route) == list(range(1, 13))

        excess = sum(plain.excess(instance, route) for route in plan)
        assert totals[::2] == pytest.approx([plain.length(instance, plan), excess], abs=0.01)
        # Where a detour can save time, a step may overestimate the lateness.
        lateness = totals_in_units(narrow, tour)[1]
        assert totals[1] == lateness or (not metric and totals[1] > lateness)
        seen.add(str(plan))
    assert len(seen) > 10


@pytest.mark.parametrize("seed", range(6))
def test_the_tail_swap_is_the_shortest_of_all(seed):
    instance = plain.random_instance(seed)
    customers = np.random.default_rng(seed).permutation(12) + 1
    first, *others = (route.tolist() for route in np.split(customers, 3))
    gap = seed % 5
    swaps = []
    for partner in [*others, []]:
        untouched = [route for route in others if route is not partner]
        for cut in range(len(partner) + 1):
            has_a_head = gap > 0 or cut > 0
            has_a_tail = first[gap:] or partner[cut:]
            if has_a_head and has_a_tail:
                swaps.append([first[:gap] + partner[cut:], partner[:cut] + first[gap:], *untouched])
    problem = plain.on_device(instance)
    found = swap_tails_by_distance(problem, tour_of([first, *others]), np.int32(gap))
    best = min(swaps, key=partial(plain.length, instance))
    assert sorted(plan_of(found)) == sorted(filter(None, best))
