import numpy as np
import pytest

import jaxvrp
from jaxvrp.host.operators import hmoea_search
from jaxvrp.host.operators.hmoea import (
    HmoeaSettings,
    breed,
    breed_standard,
    cycle_crossover,
    merge_smallest_routes,
    partial_swap,
)
from jaxvrp.host.operators.interchange import transfer_customers
from tests import plain
from tests.host.rig import Rig, compiled, on_a_line, unordered

PAIR = np.int32([[0, 1]])


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("new_only", [False, True])
def test_route_exchange_matches_plain_python(seed, new_only):
    rig = Rig.seeded(seed)
    parent, mate = rig.some_plans(2)
    offered = [
        route for route in mate if not (new_only and any(r[-len(route) :] == route for r in parent))
    ]
    best = min(offered, key=lambda route: plain.length(rig.instance, [route]) / len(route))
    child = [
        best,
        *filter(None, ([stop for stop in route if stop not in best] for route in parent)),
    ]
    found = rig.fill(
        breed, 1, rig.tours([parent, mate]), PAIR, HmoeaSettings(0.0, 0.0, 0.0, 12, new_only)
    )
    assert found == [child if plain.feasible(rig.instance, child) else parent]


def test_partial_swap():
    rig = Rig(on_a_line(*range(1, 6)), [[1, 2, 3], [4, 5]])
    rig.on_plan(partial_swap, 0, 1, 1)
    assert rig.routes == [[1, 5], [4, 2, 3]]


def test_merging_moves_what_fits_between_the_two_smallest_routes():
    instance = on_a_line(*range(1, 10), capacity=4, due=[99, *range(1, 10)])
    rig = Rig(instance, [[1, 2, 3, 4], [5, 7, 9], [6, 8]])
    rig.on_workspace(merge_smallest_routes)
    assert rig.routes == [[1, 2, 3, 4], [5, 6, 7, 9], [8]]


def test_merging_passes_over_a_small_route_that_is_full():
    instance = on_a_line(*range(1, 7), demand=[0, 9, 1, 1, 1, 1, 1], capacity=9)
    rig = Rig(instance, [[1], [2, 3], [4, 5, 6]])
    rig.on_workspace(merge_smallest_routes)
    assert unordered(map(sorted, rig.routes)) == [[1], [2, 3, 4, 5, 6]]


@pytest.mark.parametrize("seed", range(8))
def test_an_interchange_matches_plain_python(seed):
    rig = Rig.seeded(seed)
    parent, other = rig.routes[:2]
    for customer in list(parent):
        routes = [list(other)]
        plain.insert_cheapest(rig.instance, routes, customer)
        if len(routes) == 1:
            other = routes[0]
            parent = [stop for stop in parent if stop != customer]
    rig.on_workspace(transfer_customers, 0, 1, np.inf)
    assert [sorted(route) for route in rig.routes[:2]] == [sorted(parent), sorted(other)]


@pytest.mark.parametrize(("drains", "fleet"), [(0, 2), (1, 1)])
def test_lambda_interchange_empties_a_route_even_at_a_loss(drains, fleet):
    windows = {"ready": [0, 10, 30, 50], "due": [99, 10, 30, 50]}
    rig = Rig(on_a_line(10, -10, 10, **windows), [[1, 3], [2]])
    heuristics = np.array([hmoea_search.LAMBDA_INTERCHANGE])
    (found,) = rig.fill(hmoea_search.improve, 1, rig.tours([rig.routes]), heuristics, 50, drains)
    assert len(found) == fleet


@pytest.mark.parametrize(("fleet_limit", "sizes"), [(1, {1}), (2, {2})])
def test_a_split_respects_the_fleet_limit(fleet_limit, sizes):
    rig = Rig(on_a_line(1, 2, 3), [[1, 2, 3]])
    settings = HmoeaSettings(1.0, 0.0, 0.0, fleet_limit, True)
    children = rig.fill(breed, 9, rig.tours([rig.routes]), np.zeros((9, 2), np.int32), settings)
    assert set(map(len, children)) == sizes


def test_cycle_crossover():
    order = np.uint32([1, 2, 3, 4, 5, 6, 7, 8])
    other = np.uint32([8, 5, 2, 1, 3, 6, 4, 7])
    assert compiled(cycle_crossover)(order, other, np.zeros(9, np.int32))
    assert order.tolist() == [1, 5, 2, 4, 3, 6, 7, 8]


def test_remove_and_reinsert_moves_one_customer():
    rig = Rig(on_a_line(1, 2, 3), [[1, 2, 3]])
    settings = HmoeaSettings(1.0, 0.0, 0.0, 3, True)
    children = rig.fill(
        breed_standard, 99, rig.tours([rig.routes]), np.zeros((99, 2), np.int32), settings
    )
    assert {"".join(map(str, child[0])) for child in children} == {
        "123",
        "213",
        "132",
        "231",
        "312",
    }


@pytest.mark.parametrize(
    ("heuristic", "start", "end"),
    [
        (hmoea_search.INTRA_ROUTE, [[1, 4], [3, 2]], [[1, 2], [3, 4]]),
        (hmoea_search.LAMBDA_INTERCHANGE, [[1], [2], [3], [4]], [[1, 2], [3, 4]]),
        (hmoea_search.SHORTEST_PF, [[2, 3, 1, 4]], [[1, 2, 3, 4]]),
    ],
)
def test_each_local_search_by_hand(heuristic, start, end):
    rig = Rig(on_a_line(1, 2, -8, -9), start)
    (found,) = rig.fill(hmoea_search.improve, 1, rig.tours([start]), np.array([heuristic]), 200, 0)
    assert unordered(map(sorted, found)) == end
    assert plain.length(rig.instance, found) == 22


@pytest.mark.parametrize("seed", range(4))
def test_without_drains_local_search_never_lengthens_or_breaks_a_plan(seed):
    rig = Rig.seeded(seed)
    plans = rig.some_plans(30)
    found = rig.fill(hmoea_search.improve, 30, rig.tours(plans), np.arange(30) % 3, 50, 0)
    gains = [
        plain.length(rig.instance, a) - plain.length(rig.instance, b)
        for a, b in zip(plans, found, strict=True)
    ]
    assert all(plain.feasible(rig.instance, routes) for routes in found)
    assert min(gains) > -1e-9 and np.median(gains) > 0


def test_the_papers_routes_recount_as_they_should(benchmarks):
    routes = [
        [90, 87, 86, 83, 82, 84, 85, 88, 89, 91], [13, 17, 18, 19, 15, 16, 14, 12],
        [81, 78, 76, 71, 70, 73, 77, 79, 80], [67, 65, 63, 62, 74, 72, 61, 64, 68, 66, 69],
        [5, 3, 7, 8, 10, 11, 9, 6, 4, 2, 1, 75], [20, 24, 25, 27, 29, 30, 28, 26, 23, 22, 21],
        [32, 33, 31, 35, 37, 38, 39, 36, 34], [43, 42, 41, 40, 44, 46, 45, 48, 51, 50, 52, 49, 47],
        [57, 55, 54, 53, 56, 58, 60, 59], [98, 96, 95, 94, 92, 93, 97, 100, 99],
    ]  # fmt: skip
    verdict = jaxvrp.check(jaxvrp.read("C101"), routes)
    assert (verdict.feasible, verdict.vehicles, round(verdict.distance, 2)) == (True, 10, 828.94)
