import numpy as np
import pytest

from jaxvrp.host.operators.moead import (
    MoeadSettings,
    breed,
    empty_small_routes,
    exchange_segments,
    reallocate_segment,
    replace_tail,
    reposition_customer,
)
from tests import plain
from tests.host.rig import Rig, on_a_line, unordered


def test_replacing_a_tail_drops_repeats_and_frees_the_old_tail():
    rig = Rig(on_a_line(*range(1, 8)), [[1, 2, 3, 4], [5, 6, 7]])
    rig.on_workspace(replace_tail, 2, np.int32([6, 1, 4]))
    assert rig.routes == [[1, 2, 6, 4], [5, 7]]


def test_reallocation_moves_customers_to_their_cheapest_places():
    rig = Rig(on_a_line(1, 2, 3, due=[99, 1, 2, 3]), [[2], [1, 3]])
    assert rig.on_workspace(reallocate_segment, 0)
    assert unordered(rig.routes) == [[1, 2, 3]]


@pytest.mark.parametrize(("capacity", "works"), [(3, True), (2, False)])
def test_exchange_needs_room_in_both_routes(capacity, works):
    outcomes = set()
    for seed in range(20):
        instance = on_a_line(1, 2, 3, demand=[0, 2, 1, 1], capacity=capacity)
        rig = Rig(instance, [[1], [2, 3]], seed)
        if rig.on_workspace(exchange_segments, 0, 1):
            outcomes.add(tuple(sorted(rig.routes[0])))
    assert outcomes == ({(2,), (3,), (2, 3)} if works else {(2, 3)})


@pytest.mark.parametrize("seed", range(6))
def test_reposition_gives_one_customer_its_best_place_in_its_route(seed):
    rig = Rig.seeded(seed)
    route = rig.routes[0]
    expected = []
    for customer in route:
        rest = [[stop for stop in route if stop != customer]]
        plain.insert_cheapest(rig.instance, rest, customer)
        expected.append(pytest.approx(plain.length(rig.instance, rest)))
    rig.on_workspace(reposition_customer, 0)
    assert plain.length(rig.instance, rig.routes[:1]) in expected


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("settings", [(1.0, 0.0, True), (1.0, 0.0, False), (0.0, 1.0, True)])
def test_children_are_feasible_and_mostly_new(seed, settings):
    rig = Rig.seeded(seed)
    parents = rig.some_plans(2)
    neighbours = np.tile(np.int32([0, 1]), (60, 1))
    children = rig.fill(breed, 60, rig.tours(parents), neighbours, MoeadSettings(*settings))
    assert all(plain.feasible(rig.instance, child) for child in children)
    assert sum(unordered(child) not in map(unordered, parents) for child in children) > 30


@pytest.mark.parametrize("seed", range(4))
def test_emptying_small_routes_saves_some_and_breaks_none(seed):
    rig = Rig.seeded(seed)
    plans = rig.some_plans(20)
    found = rig.fill(empty_small_routes, 20, rig.tours(plans), 3)
    assert all(plain.feasible(rig.instance, routes) for routes in found)
    saved = [len(before) - len(after) for before, after in zip(plans, found, strict=True)]
    assert min(saved) >= 0 and sum(saved) > 0
