"""An algorithm that a user writes, through the public surface alone."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pytest

import jaxvrp
from jaxvrp import InputError

PAIR = jaxvrp.Instance(coordinates=[[0, 0], [3, 4], [-3, -4]], demand=[0, 6, 6], capacity=10)


@dataclass(frozen=True, kw_only=True)
class Guess(jaxvrp.Algorithm):
    tours: Callable

    def init(self, key, engine, starts):
        return engine.evaluate(engine.descend(self.tours(), 1))

    def step(self, key, engine, state):
        return self.init(key, engine, None)


def solved(rows, **options):
    return jaxvrp.solve(PAIR, Guess(tours=lambda: rows), max_evaluations=3, **options)


def test_it_needs_only_init_and_step():
    result = solved(np.array([[0, 0, 1, 0, 2, 0]]))
    assert (result.algorithm, result.points, result.evaluations) == ("guess", [(2, 20)], 3)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([[0, 1, 0, 2, 0]], r"shape \[individuals, 6\], not int64 of shape \[1, 5\]"),
        ([[0.0, 1, 0, 2, 0, 0]], "must be integers"),
        ([[0, 1, 0, 2, 0, 0], [0, 1, 0, 1, 0, 0]], "tour 1 is not a plan"),
        ([[0, 1, 0, 99, 0, 0]], "tour 0 is not a plan"),
        ([[1, 0, 2, 0, 0, 0]], "begin and end with 0"),
    ],
)
def test_its_tours_are_checked_before_a_kernel_sees_them(rows, words):
    with pytest.raises(InputError, match=words):
        solved(rows)


def test_a_checkpoint_needs_a_state_type(tmp_path):
    with pytest.raises(InputError, match="name its class in state_type"):
        solved([], checkpoint=tmp_path / "run")


def test_a_step_that_never_evaluates_ends_the_search():
    class Idle(Guess):
        def step(self, key, engine, state):
            return state

    rows = np.array([[0, 1, 0, 2, 0, 0]])
    with pytest.warns(UserWarning, match="must call engine.evaluate"):
        result = jaxvrp.solve(PAIR, Idle(tours=lambda: rows), max_evaluations=3)
    assert (result.stop_reason, result.points) == ("stalled", [(2, 20)])
