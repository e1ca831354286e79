"""Proofs of infeasibility and bounds on the fleet, for the classic VRPTW."""

import numpy as np
import pytest

from jaxvrp import InfeasibleError, Instance
from jaxvrp.problem.proofs import diagnosis
from jaxvrp.problem.proofs.bounds import fleet_bound
from jaxvrp.problem.proofs.diagnosis import require_possible
from tests import plain

LINE = {"coordinates": [[0, 0], [10, 0], [5, 0]], "demand": [0, 1, 1], "capacity": 10}
INF = np.inf


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"demand": [0, 11, 12]}, r"(?s)a needs 11 units but a vehicle carries 10.*b needs 12"),
        ({"due": [99, 5, 99]}, "customer a is reached at 10 at the earliest but is due at 5"),
        ({"due": [19, 99, 99]}, "customer a brings a vehicle back at 20 .* closes at 19"),
        ({"due": [99, 99, 12], "service": [10, 0, 0]}, "customer b is reached at 15 .* due at 12"),
        ({"demand": [0, 6, 6], "vehicles": 1}, "needs at least 2 vehicles"),
        ({"distance": [[0, INF, 1], [1, 0, 1], [1, INF, 0]]}, "customer a cannot be reached"),
        ({"distance": [[0, 1, 1], [INF, 0, INF], [1, 1, 0]]}, "customer a has no path back"),
    ],
)
def test_it_says_why_not(change, words):
    with pytest.raises(InfeasibleError, match=words):
        require_possible(Instance(**LINE | change, ids=["hub", "a", "b"]))


def test_no_proof_or_bound_contradicts_enumeration():
    feasible_count = 0
    for seed in range(200):
        instance = plain.random_instance(seed, 5, closed=0.35, width=5, capacity=12)
        if front := plain.exact_front(instance):
            require_possible(instance)
            assert 1 <= fleet_bound(instance) <= front[0][0], seed
            feasible_count += 1
    assert feasible_count >= 30


def test_the_bound_sees_load_conflicts_and_the_working_day():
    spot = {"coordinates": [[0, 0]] + [[1, 0]] * 3, "demand": [0, 1, 1, 1]}
    assert fleet_bound(Instance(**spot, capacity=2)) == 2
    assert (
        fleet_bound(
            Instance(
                **spot, capacity=9, ready=[0, 1, 1, 1], due=[99, 1, 1, 1], service=[0, 1, 1, 1]
            )
        )
        == 3
    )
    assert (
        fleet_bound(Instance(**spot, capacity=9, due=[25, 99, 99, 99], service=[0, 10, 10, 10]))
        == 2
    )


def refusal_of(instance):
    try:
        require_possible(instance)
    except InfeasibleError as error:
        return str(error)
    return None


def test_skipping_the_proofs_after_direct_trips_changes_no_refusal(monkeypatch):
    rng = np.random.default_rng(0)
    instances = []
    for _ in range(400):
        # Small whole numbers often meet a limit exactly.
        distance, duration = rng.choice([1, 2, 3, 4, INF], (2, 3, 3), p=[0.24] * 4 + [0.04])
        for matrix in distance, duration:
            np.fill_diagonal(matrix, 0)
        ready = rng.integers(0, 4, 3)
        instance = Instance(
            distance=distance,
            duration=duration if rng.random() < 0.5 else None,
            demand=[0, *rng.integers(1, 12, 2)],
            capacity=10,
            ready=ready,
            due=ready + np.append(rng.integers(7, 16), rng.integers(2, 10, 2)),
            service=rng.integers(0, 3, 3),
        )
        instances.append(instance)
    refusals = list(map(refusal_of, instances))
    assert 50 < sum(map(diagnosis._direct_trips_suffice, instances)) <= refusals.count(None) < 350
    monkeypatch.setattr(diagnosis, "_direct_trips_suffice", lambda instance: False)
    assert list(map(refusal_of, instances)) == refusals
