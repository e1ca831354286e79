import numpy as np
import pytest

import jaxvrp
from jaxvrp.host.chain.control import Ruin
from jaxvrp.host.chain.recreate import choose_position, insert, insertion_score
from jaxvrp.host.chain.routes import (
    Penalties,
    arc_lateness,
    empty_chain,
    load_tour,
    plan_totals,
    restore_plan,
    save_plan,
    store_tour,
)
from jaxvrp.host.chain.ruin import ruin
from jaxvrp.host.chain.subproblem import subproblem_of
from jaxvrp.host.chain.two_opt import reverse_segment
from jaxvrp.problem.numeric import numeric_instance
from jaxvrp.problem.tours import as_routes, as_tours
from tests import plain
from tests.host.rig import compiled

PENALTIES = Penalties(np.float32(2), np.float32(7))


def recount(instance, routes):
    violations = (
        sum(rule(instance, route) for route in routes) for rule in (plain.lateness, plain.excess)
    )
    return np.array([plain.length(instance, routes), *violations])


@pytest.mark.parametrize("seed", range(12))
def test_every_price_and_total_matches_a_recount_through_ruin_and_recreate(seed):
    instance = plain.random_instance(seed, metric=seed % 2)
    random = np.random.default_rng(seed)
    if not (timed := seed < 10):
        instance = jaxvrp.Instance(
            distance=instance.distance, demand=instance.demand, capacity=instance.capacity
        )
    subproblem = subproblem_of(numeric_instance(instance), np.arange(1, 13), 4)
    assert subproblem.can_be_late == timed
    chain = empty_chain(subproblem, 4, seed)
    tour = as_tours([plain.any_routes(random, 12, 4)], 12)[0]

    def call(routine, *arguments):
        return compiled(routine)(subproblem, chain, *arguments)

    def routes():
        call(store_tour, chain.successor, tour)
        assert call(plan_totals) == pytest.approx(recount(instance, as_routes(tour)), abs=0.01)
        return as_routes(tour)

    def added_by(before, customer, node):
        """Return the true cost of inserting the customer after a customer or a depot node."""
        first = chain.successor[node]
        after = [
            [s for stop in route for s in ([stop, customer] if stop == node else [stop])]
            for route in before
        ]
        if node > 12:
            after = [[customer, *route] if route[0] == first else route for route in before]
            after += [[customer]] * int(first > 12)
        return (recount(instance, after) - recount(instance, before)) @ [1, *PENALTIES]

    assert call(load_tour, tour) == 0
    for step in range(20):
        compiled(save_plan)(chain)
        kept = routes()
        removed = call(ruin, 1 + step % 12, 0, Ruin(4.0, 4.0, 0.5), PENALTIES)
        for customer in chain.removed[:removed].tolist():
            before = routes()
            nodes = range(len(subproblem.rows))
            costs = np.array(
                [call(insertion_score, customer, n, PENALTIES, subproblem.duration) for n in nodes]
            )
            places = [stop for route in before for stop in route] + [13, 14, 15, 16]
            expected = [added_by(before, customer, node) for node in places]
            assert np.flatnonzero(np.isfinite(costs)).tolist() == sorted(places)
            late = np.array([timed * compiled(arc_lateness)(chain, node) for node in places])
            assert costs[places] - PENALTIES.lateness * late == pytest.approx(expected, abs=0.02)
            cost, place = call(choose_position, customer, PENALTIES)
            assert costs[place] <= sorted(costs)[1] + 0.05
            assert cost == pytest.approx(added_by(before, customer, place), abs=0.02)
            call(insert, customer, place)
        assert removed and sorted(stop for route in routes() for stop in route) == list(
            range(1, 13)
        )
        if step % 2:
            compiled(restore_plan)(chain)
            assert routes() == kept


def test_a_reversal_is_the_shortest_of_those_that_are_on_time():
    random = np.random.default_rng(0)
    outcomes = set()
    for seed in range(40):
        instance = plain.random_instance(seed, metric=seed % 2)
        route = []
        for customer in random.permutation(np.arange(1, 13)).tolist():
            tries = ([*route[:at], customer, *route[at:]] for at in range(len(route) + 1))
            route = next(
                (candidate for candidate in tries if not plain.lateness(instance, candidate)), route
            )
        subproblem = subproblem_of(numeric_instance(instance), np.arange(1, 13), 1)
        for first, gap in enumerate([13, *route]):
            chain = empty_chain(subproblem, 1, seed)
            tour = as_tours([[route]], 12)[0]
            compiled(load_tour)(subproblem, chain, tour)
            compiled(reverse_segment)(subproblem, chain, gap)
            compiled(store_tour)(subproblem, chain, chain.successor, tour)
            every = [
                route[:first] + route[first:end][::-1] + route[end:]
                for end in range(first + 2, len(route) + 1)
            ]
            on_time = [candidate for candidate in every if not plain.lateness(instance, candidate)]
            (found,) = as_routes(tour)
            assert found in (on_time or [route])
            least = min(plain.length(instance, [candidate]) for candidate in on_time or [route])
            assert plain.length(instance, [found]) == pytest.approx(least, abs=0.01)
            outcomes.add((len(on_time) > 1, len(on_time) < len(every)))
    assert len(outcomes) == 4
