import numpy as np
import pytest

from jaxvrp.host.operators.amosa import relocate_route
from jaxvrp.host.operators.edits import ANY_LENGTH, SHORTER
from jaxvrp.host.operators.hmpso import NO_ARC, Guidance, fly, push_forward
from jaxvrp.host.operators.hmpso_search import (
    NO_PARTNER,
    empty_lightest_route,
    exchange_customers,
    search,
)
from tests import plain
from tests.host.rig import Rig, on_a_line, unordered


@pytest.mark.parametrize("seed", range(0, 12, 2))
def test_push_forward_insertion_matches_plain_python(seed):
    rig = Rig.seeded(seed)
    priority = rig.rng.random((1, 13))
    left = set(range(1, 13))
    routes = []
    while left:
        ways = [(*way, c) for c in left for way in plain.insertions(rig.instance, routes[-1:], c)]
        if ways:
            _, _, position, customer = min(ways)
            routes[-1].insert(position, customer)
        else:
            routes.append([customer := min(left, key=priority[0].__getitem__)])
        left.remove(customer)
    assert rig.fill(push_forward, 1, priority) == [unordered(routes)]


@pytest.mark.parametrize(
    ("arcs", "opens", "depot_arcs", "expected"),
    [
        ({}, 0, True, [[1, 2], [4, 3]]),  # at rest, the old position
        ({}, 0, False, [[1, 2, 3], [4]]),  # the nearest that fits, and home when none does
        ({1: 4}, 0, True, [[1, 4, 3], [2]]),  # the velocity comes first
        ({}, 3, True, [[3], [1, 2], [4]]),
        ({2: 1}, 0, True, [[1, 2], [4, 3]]),  # no arc to a customer already served
    ],
)
def test_the_position_update_by_hand(arcs, opens, depot_arcs, expected):
    rig = Rig(on_a_line(1, 2, 3, 4, capacity=3), [[1, 2], [4, 3]])
    successors = np.int16([[[arcs.get(customer, NO_ARC) for customer in (1, 2, 3, 4)]]])
    old = np.int16([[2, 0, 0, 3]]), np.bool_([[1, 0, 0, 1]])
    guidance = Guidance(successors, np.arange(1, 5)[None] == opens, *old)
    assert rig.fill(fly, 1, rig.tours([rig.routes]), guidance, depot_arcs) == [expected]


@pytest.mark.parametrize("seed", range(0, 8, 2))
@pytest.mark.parametrize("limit", [ANY_LENGTH, SHORTER])
def test_exchanges_match_plain_python(seed, limit):
    rig = Rig.seeded(seed)
    start = rig.routes
    slot = {stop: index for index, route in enumerate(start) for stop in route}
    for one in slot:
        for other in set(slot) - {one}:
            for partner in other, NO_PARTNER:
                rig.load(start)
                routes = [[stop for stop in route if stop not in (one, partner)] for route in start]
                placed = True
                for customer, index in [(one, slot[other]), (partner, slot[one])][
                    : 1 + bool(partner)
                ]:
                    ways = plain.insertions(rig.instance, [routes[index]], customer)
                    placed &= bool(ways)
                    routes[index].insert(ways[0][2] if ways else 0, customer)
                added = plain.length(rig.instance, routes) - plain.length(rig.instance, start)
                if rig.on_plan(exchange_customers, one, partner, slot[other], limit):
                    assert (placed, added < limit, rig.routes) == (True, True, routes)
                else:
                    assert rig.routes == start
                    # The kernel gives up before it prices the partner's insertion, so it can miss a
                    # move in which that insertion shortens the route.
                    is_shortcut = bool(partner and placed and ways[0][0] < 0)
                    assert not placed or added > limit - 1e-6 or (is_shortcut and limit == SHORTER)


def test_the_lightest_route_is_emptied():
    instance = on_a_line(
        1, 2, 3, 4, 5, demand=[0, 3, 1, 3, 1, 5], capacity=7, due=[99, 1, 2, 3, 4, 5]
    )
    rig = Rig(instance, [[1, 3], [2, 4], [5]])
    rig.on_workspace(empty_lightest_route)
    assert unordered(rig.routes) == [[1, 2, 3], [4, 5]]


@pytest.mark.parametrize("seed", range(4))
def test_search_and_route_relocation_give_feasible_and_better_plans(seed):
    rig = Rig.seeded(seed)
    alone = [[customer] for customer in range(1, 13)]
    searched = rig.fill(search, 30, rig.tours([alone] * 30), 15)
    relocated = rig.fill(relocate_route, 30, rig.tours([alone] * 30))
    assert all(plain.feasible(rig.instance, routes) for routes in searched + relocated)
    assert np.mean([plain.length(rig.instance, r) for r in searched]) < plain.length(
        rig.instance, [*alone]
    )
    assert set(map(len, relocated)) == {11}
