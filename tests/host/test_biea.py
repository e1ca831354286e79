import itertools

import numpy as np
import pytest

from jaxvrp.host.operators.biea import (
    BieaSettings,
    breed,
    complete_from_mate,
    mutate_between_routes,
    mutate_within_route,
)
from jaxvrp.host.operators.edits import cheapest_segment_position, split_route
from tests import plain
from tests.host.rig import Rig, on_a_line, unordered


@pytest.mark.parametrize("seed", range(0, 16, 2))
def test_crossover_matches_plain_python(seed):
    rig = Rig.seeded(seed)
    expected = rig.routes[:1]
    second = rig.some_plans(1)[0]
    rig.load(expected)
    expected += [list(route) for route in second if not set(route) & set(expected[0])]
    for customer in (stop for route in second for stop in route):
        if not any(customer in route for route in expected):
            plain.insert_cheapest(rig.instance, expected, customer)
    rig.on_plan(complete_from_mate, rig.tours([second])[0])
    assert rig.routes == expected


def outcomes(routine, routes, *flags):
    rig = Rig(on_a_line(*range(1, 1 + sum(map(len, routes)))), routes)
    seen = set()
    for _ in range(400):
        rig.load(routes)
        if rig.on_workspace(routine, *flags):
            seen.add(" | ".join("".join(map(str, route)) for route in unordered(rig.routes)))
    return seen


def test_insertion_and_swap():
    assert outcomes(mutate_between_routes, [[1, 2], [3]], True, False) == {
        "1 | 32",
        "13 | 2",
        "12 | 3",
    }
    inserted = {"13 | 2", "2 | 31", "1 | 23", "1 | 32", "123", "312", "132"}
    assert outcomes(mutate_between_routes, [[1, 2], [3]], False, False) == inserted


@pytest.mark.parametrize("seed", range(12))
def test_a_segments_cheapest_position_matches_plain_python(seed):
    rig = Rig.seeded(seed)
    for source, target in itertools.permutations(range(len(rig.routes)), 2):
        segment = rig.routes[source][:2]
        route = rig.routes[target]
        plans = [[route[:at] + segment + route[at:]] for at in range(len(route) + 1)]
        fitting = [at for at, plan in enumerate(plans) if plain.fits(rig.instance, plan[0])]
        best = min(fitting, key=lambda at: plain.length(rig.instance, plans[at]), default=0)
        found = rig.on_plan(cheapest_segment_position, rig.depot(source), len(segment), target)
        assert found == rig.node_before(target, best)


def test_inversion_and_shift():
    assert outcomes(mutate_within_route, [[1, 2, 3]], True) == {"213", "132", "321"}
    assert outcomes(mutate_within_route, [[1, 2, 3]], False) == {"213", "132", "231", "312"}


def test_split():
    rig = Rig(on_a_line(1, 2, 3), [[1, 2, 3]])
    rig.on_plan(split_route, 0, 1)
    assert rig.routes == [[1], [2, 3]]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("rates", [(1.0, 0.0), (0.0, 1.0)])
def test_children_are_feasible_and_mostly_new(seed, rates):
    rig = Rig.seeded(seed)
    parents = rig.some_plans(2)
    pairs = np.tile(np.int32([0, 1]), (60, 1))
    children = rig.fill(
        breed, 60, rig.tours(parents), pairs, BieaSettings(*rates, 10, seed > 1, seed > 1)
    )
    assert all(plain.feasible(rig.instance, child) for child in children)
    assert sum(unordered(child) not in map(unordered, parents) for child in children) > 20
