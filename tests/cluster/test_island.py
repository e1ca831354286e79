"""One round of one island, run in this process."""

import dataclasses

import numpy as np
import pytest

import jaxvrp
from jaxvrp.algorithms.registry import ALGORITHMS, algorithm_from
from jaxvrp.cluster.island import IslandSetup, RoundRequest, run_round
from jaxvrp.problem.tours import as_tours
from jaxvrp.search.budget import Budget
from jaxvrp.search.checkpoint import Snapshot, pack_snapshot, unpack_snapshot
from tests import plain

INSTANCE = plain.random_instance(2, 30, width=300, capacity=50)


@pytest.mark.parametrize("name", ALGORITHMS)
def test_migrants_enter_the_population(name):
    algorithm = algorithm_from(name)
    algorithm = dataclasses.replace(algorithm, **{algorithm.size_parameter: 24})
    good = as_tours([jaxvrp.solve(INSTANCE, max_evaluations=50_000).front[-1].routes], 30)
    setup = IslandSetup(INSTANCE, algorithm, good[:0], "cpu")
    request = RoundRequest(
        0, 0, 1, Budget(max_evaluations=2), 0.0, pack_snapshot(Snapshot()), good[:0]
    )
    first = run_round(request, setup).snapshot
    second = run_round(request._replace(snapshot=first, migrants=good), setup).snapshot

    def holds_it(snapshot):
        state = unpack_snapshot(snapshot, algorithm.state_type).state
        tours = getattr(state, "archive_tours", state.tours)[:24]
        return np.all(tours == good, axis=1).any()

    assert holds_it(second) and not holds_it(first)
