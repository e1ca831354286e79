"""Building an instance from arrays, and the errors that bad input gets."""

import pickle

import numpy as np
import pytest

from jaxvrp import InputError, Instance, generate
from jaxvrp.problem.model.base_instance import Legend
from jaxvrp.problem.proofs.diagnosis import require_possible

PAIR = {"coordinates": [[0, 0], [3, 4], [1, 1]], "demand": [0, 1, 2], "capacity": 5}
IDS = ["hub", "a", "b"]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"ready": [0, 9, 0], "due": [99, 5, 99]}, "customer a is ready at 9 but due at 5"),
        ({"demand": [0, 1, -2]}, "customer b has demand -2"),
        ({"demand": [3, 1, 2]}, "depot hub has demand 3"),
        ({"service": [0, np.nan, 0]}, "customer a has service nan"),
        ({"due": [9, np.nan, 9]}, "customer a .* due at nan"),
        ({"coordinates": [[0, 0], [np.inf, 0], [1, 1]]}, "customer a has x inf"),
        ({"distance": [[0, 1, 1], [1, 0, -4], [1, 1, 0]]}, "from customer a to customer b is -4"),
        ({"duration": [[0, 1, np.nan], [1, 0, 1], [1, 1, 0]]}, "depot hub to customer b is nan"),
        ({"distance": np.ones((2, 2))}, r"shape \(2, 2\), but the 3 stops"),
        ({"distance": [[0, 1], [1]]}, "rows of equal length"),
        ({"ids": ["hub", "a", "a"]}, "'a' is repeated, in rows 1 and 2"),
        ({"ids": ["hub"]}, "1 ids for 3 stops"),
        ({"capacity": 0}, "capacity must be a finite number above 0"),
        ({"vehicles": 1.5}, "vehicles must be a whole number"),
        ({"coordinates": None}, "coordinates or a distance matrix"),
        ({"rounding": "dimax"}, "did you mean 'dimacs'"),
        ({"ready": np.zeros(3, "datetime64[s]")}, "ready must hold numbers"),
        (
            {"coordinates": [[0, 0], [21, 105], [1, 1]], "legend": Legend(geographic=True)},
            "customer a has latitude 105.*may be swapped",
        ),
    ],
)
def test_bad_input_names_the_culprit(change, words):
    with pytest.raises(InputError, match=words):
        Instance(**PAIR | {"ids": IDS} | change)


def test_all_faults_are_listed_at_once():
    with pytest.raises(InputError, match=r"(?s)2 problems.*customer 1.*customer 2"):
        Instance(**PAIR | {"demand": [0, -1, -2]})


@pytest.mark.parametrize(
    ("rounding", "length"), [("exact", 8**0.5), ("dimacs", 2.8), ("nearest", 3)]
)
def test_rounding(rounding, length):
    instance = Instance(coordinates=[[0, 0], [2, 2]], demand=[0, 1], capacity=1, rounding=rounding)
    assert instance.distance[0, 1] == instance.duration[1, 0] == length


def test_the_callers_arrays_are_neither_changed_nor_shared():
    distance = np.full((3, 3), 2.26)
    instance = Instance(**PAIR, distance=distance, rounding="dimacs")
    assert (distance == 2.26).all()
    with pytest.raises(ValueError, match="read-only"):
        instance.distance[0, 1] = 7


def test_too_many_customers_are_refused_before_any_matrix():
    with pytest.raises(InputError, match="1,000,000 customers are more than the 10,000"):
        Instance(coordinates=np.zeros((1_000_001, 2)), demand=np.zeros(1_000_001), capacity=1)


def test_the_fingerprint_ignores_the_name_and_survives_pickling():
    instance = Instance(**PAIR, name="one")
    assert pickle.loads(pickle.dumps(instance)).fingerprint() == Instance(**PAIR).fingerprint()
    assert instance.fingerprint() != Instance(**PAIR | {"capacity": 6}).fingerprint()


@pytest.mark.parametrize("layout", ["clustered", "random", "mixed"])
@pytest.mark.parametrize("customers", [1, 40])
def test_generated_instances_are_seeded_and_possible(layout, customers):
    instance = generate(customers, layout, seed=3, window=0)
    require_possible(instance)
    assert instance.fingerprint() == generate(customers, layout, seed=3, window=0).fingerprint()
    assert instance.fingerprint() != generate(customers, layout, seed=4, window=0).fingerprint()
