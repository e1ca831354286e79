"""What the ladder carries from one generation to the next."""

from typing import NamedTuple

import numpy as np

from jaxvrp.algorithms.ladder.fleet import Attempt, no_attempt
from jaxvrp.problem.scales import FIRST_PENALTY


class State(NamedTuple):
    tours: np.ndarray  # [plans, 2n + 2]: the rungs' members, or the walkers
    objectives: np.ndarray  # [plans, 2]
    penalties: np.ndarray  # [n + 2, 2] by fleet size, or by walker
    pool: np.ndarray  # [stops] recent routes, to be recombined
    stale: np.ndarray  # [n + 2] by fleet size, chains run since its shortest plan improved
    began: np.ndarray  # [] the share of the budget spent when the smallest fleet was reached
    walking: np.ndarray  # [] whether the walkers are at work, and the rungs yet to come
    exact: np.ndarray  # [] whether the front is known to be exact
    attempt_tour: np.ndarray  # these six are an `Attempt`
    attempt_region: np.ndarray
    attempt_surcharges: np.ndarray
    attempt_penalties: np.ndarray
    attempt_fleet: np.ndarray
    attempt_steps: np.ndarray

    @property
    def attempt(self) -> Attempt:
        return Attempt(*self[-len(Attempt._fields) :])

    def with_attempt(self, attempt: Attempt) -> "State":
        return State._make([*self[: -len(attempt)], *attempt])


def first_state(tours: np.ndarray, customers: int, walking: bool, exact: bool) -> State:
    unscored, empty_pool = np.zeros(0), tours[:0].ravel()
    penalties, stale = np.full((customers + 2, 2), FIRST_PENALTY), np.zeros(customers + 2, np.int64)
    fields = tours, unscored, penalties, empty_pool, stale, np.array(0.0)
    return State(*fields, np.array(walking), np.array(exact), *no_attempt(customers))
