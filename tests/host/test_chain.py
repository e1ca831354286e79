import numpy as np
import pytest

import jaxvrp
from jaxvrp.host.chain.arena import arena_of
from jaxvrp.host.chain.recreate import best_place, insert, price
from jaxvrp.host.chain.routes import (
    Penalties,
    empty_chain,
    keep,
    load_tour,
    store_tour,
    totals,
    undo,
)
from jaxvrp.host.chain.ruin import Ruin, ruin
from jaxvrp.problem.numeric import numeric
from jaxvrp.problem.tours import as_routes, as_tours
from tests import plain
from tests.host.rig import compiled

PENALTIES = Penalties(np.float32(2), np.float32(7))


def recount(instance, routes):
    faults = (
        sum(rule(instance, route) for route in routes) for rule in (plain.lateness, plain.excess)
    )
    return np.array([plain.length(instance, routes), *faults])


@pytest.mark.parametrize("seed", range(12))
def test_every_price_and_total_matches_a_recount_through_ruin_and_recreate(seed):
    instance, random = plain.random_instance(seed, metric=seed % 2), np.random.default_rng(seed)
    if not (timed := seed < 10):
        instance = jaxvrp.Instance(
            distance=instance.distance, demand=instance.demand, capacity=instance.capacity
        )
    arena = arena_of(numeric(instance), np.arange(1, 13), 4)
    assert arena.timed == timed
    chain, tour = empty_chain(arena, 4, seed), as_tours([plain.any_routes(random, 12, 4)], 12)[0]

    def call(routine, *arguments):
        return compiled(routine)(arena, chain, *arguments)

    def routes():
        call(store_tour, chain.after, tour)
        assert call(totals) == pytest.approx(recount(instance, as_routes(tour)), abs=0.01)
        return as_routes(tour)

    def added_by(before, customer, node):
        """Customers stand for the place after them, and depots for the place before a route."""
        first = chain.after[node]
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
        compiled(keep)(chain)
        kept, waiting = routes(), call(ruin, 1 + step % 12, 0, Ruin(4.0, 4.0, 0.5), PENALTIES)
        for customer in chain.waiting[:waiting].tolist():
            before = routes()
            nodes = range(len(arena.rows))
            costs = np.array([call(price, customer, n, PENALTIES, arena.duration) for n in nodes])
            places = [stop for route in before for stop in route] + [13, 14, 15, 16]
            expected = [added_by(before, customer, node) for node in places]
            assert np.flatnonzero(np.isfinite(costs)).tolist() == sorted(places)
            assert costs[places] == pytest.approx(expected, abs=0.02)
            cost, place = call(best_place, customer, PENALTIES)
            assert cost <= sorted(expected)[1] + 0.05
            call(insert, customer, place)
        assert waiting and sorted(stop for route in routes() for stop in route) == list(
            range(1, 13)
        )
        if step % 2:
            compiled(undo)(chain)
            assert routes() == kept
