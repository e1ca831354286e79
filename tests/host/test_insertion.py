import numpy as np
import pytest

import jaxvrp
from jaxvrp.host.operators import choice
from jaxvrp.host.operators.batch import confirm
from jaxvrp.host.operators.construction import greedy_plans, random_plans, split_into_routes
from jaxvrp.host.operators.edits import ANY_LENGTH, SHORTER, reorder_route, swap_segments
from jaxvrp.host.operators.insertion import cheapest_position, lateness_with, random_position
from jaxvrp.host.random import uniform
from tests import plain
from tests.host.rig import Rig, compiled, on_a_line, unordered

seeds = pytest.mark.parametrize("seed", range(6))


def without(routes, customer):
    return [rest for route in routes if (rest := [stop for stop in route if stop != customer])]


def test_the_generator_is_splitmix64():
    # The reference implementation's first output for seed 1234567.
    assert compiled(uniform)(np.uint64([1234567])) == (6457827717110365317 >> 11) / 2**53


@seeds
def test_route_totals_and_insertion_lateness_match_a_recount(seed):
    rig = Rig.seeded(seed)
    routes = without(plain.any_routes(rig.rng, 12, 4), 5)
    rig.load(routes)
    for index, route in enumerate(routes):
        late = plain.lateness(rig.instance, route)
        load = rig.instance.demand[route].sum()
        totals = len(route), load, plain.length(rig.instance, [route]), late
        assert rig.plan.routes[index].tolist() == pytest.approx(totals, abs=1e-4)
        for position in range(len(route) + 1):
            late = plain.lateness(rig.instance, [*route[:position], 5, *route[position:]])
            found = rig.on_plan(lateness_with, 5, rig.node_before(index, position))
            assert found == pytest.approx(late, abs=1e-4)


@seeds
def test_cheapest_and_random_positions_match_trying_them_all(seed):
    rig = Rig.seeded(seed)
    whole = rig.routes
    for customer in range(1, 13):
        rig.load(without(whole, customer))
        places = [
            rig.node_before(*way[1:])
            for way in plain.insertions(rig.instance, rig.routes, customer)
        ]
        detours = [way[0] for way in plain.insertions(rig.instance, rig.routes, customer)]
        best = [p for p, d in zip(places, detours, strict=True) if d < detours[0] + 1e-9]
        assert rig.on_plan(cheapest_position, customer) in (best or [0])
        drawn = {rig.on_plan(random_position, customer, rig.workspace.rng) for _ in range(200)}
        assert drawn == set(places or [0])


@seeds
@pytest.mark.parametrize("limit", [ANY_LENGTH, SHORTER])
def test_segment_swaps_match_list_slicing(seed, limit):
    rig = Rig.seeded(seed)
    start = rig.routes
    made = 0
    for _ in range(300):
        rig.load(start)
        (a, b), (c, d) = (
            sorted(rig.rng.integers(len(start[r]) + 1, size=2).tolist()) for r in (0, 1)
        )
        one, two = start[:2]
        traded = [one[:a] + two[c:d] + one[b:], two[:c] + one[a:b] + two[d:], *start[2:]]
        added = plain.length(rig.instance, traded) - plain.length(rig.instance, start)
        allowed = plain.feasible(rig.instance, traded) and added < limit
        done = rig.on_plan(
            swap_segments, rig.node_before(0, a), b - a, rig.node_before(1, c), d - c, limit
        )
        assert (done, rig.routes) == (allowed, traded if allowed else start)
        made += done
    assert made or limit == SHORTER


@seeds
def test_reordering_matches_a_recount(seed):
    rig = Rig.seeded(seed)
    for _ in range(100):
        old = rig.routes[0]
        new = rig.rng.permutation(old).tolist()
        shorter = plain.length(rig.instance, [new]) < plain.length(rig.instance, [old]) - 1e-9
        rig.on_plan(reorder_route, 0, np.uint32(new), SHORTER)
        assert rig.routes[0] == (new if shorter and plain.fits(rig.instance, new) else old)


@seeds
def test_an_order_is_split_where_the_next_customer_does_not_fit(seed):
    rig = Rig.seeded(seed)
    expected = [[]]
    order = rig.rng.permutation(12) + 1
    for customer in order.tolist():
        if not plain.fits(rig.instance, [*expected[-1], customer]):
            expected.append([])
        expected[-1].append(customer)
    rig.load([])
    rig.on_plan(split_into_routes, order.astype(np.uint32))
    assert rig.routes == expected


@seeds
def test_random_plans_are_varied_and_nearly_all_feasible_despite_closed_arcs(seed):
    rig = Rig(plain.random_instance(seed, closed=0.3), routes=[])
    plans = rig.fill(random_plans, 20)
    assert sum(plain.feasible(rig.instance, routes) for routes in plans) >= 18
    assert all(
        sorted(stop for route in routes for stop in route) == [*range(1, 13)] for routes in plans
    )
    assert len(set(map(str, plans))) > 15


@seeds
def test_confirm_falls_back_exactly_where_a_tour_is_infeasible(seed):
    rig = Rig.seeded(seed)
    plans = [plain.any_routes(rig.rng, 12, 12) for _ in range(60)]
    fallback = rig.routes
    expected = [routes if plain.feasible(rig.instance, routes) else fallback for routes in plans]
    assert rig.fill(confirm, 60, rig.tours(plans), rig.tours([fallback] * 60)) == expected


def test_costly_routes_and_customers_are_drawn_in_proportion():
    rig = Rig(on_a_line(1, 2, 9, 3), [[1, 2, 3], [4]])
    rng = rig.workspace.rng
    routes = [compiled(choice.draw_costly_route)(rig.plan, rng) for _ in range(4000)]
    places = [compiled(choice.draw_costly_index)(rig.plan, 0, rng) for _ in range(4000)]
    assert np.bincount(routes) / 4000 == pytest.approx([0.5, 0.5], abs=0.03)
    assert np.bincount(places) / 4000 == pytest.approx(np.array([2, 8, 16]) / 26, abs=0.03)
    assert unordered(rig.routes) == [[1, 2, 3], [4]]


def test_greedy_plans_are_feasible_with_few_routes_and_with_many():
    for customers in 30, 600:
        rig = Rig(jaxvrp.generate(customers, route_size=3), routes=[])
        (routes,) = rig.fill(greedy_plans, 1)
        assert plain.feasible(rig.instance, routes)
        assert customers / 5 < len(routes) < customers / 2
