"""What the ladder carries from one generation to the next."""

from typing import NamedTuple

import numpy as np

from jaxvrp.algorithms.ladder.fleet_reduction import Reduction, no_reduction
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
    attempt_tour: np.ndarray  # these seven are a `Reduction`, under a checkpoint's keys
    attempt_region: np.ndarray
    attempt_surcharges: np.ndarray
    attempt_penalties: np.ndarray
    attempt_fleet: np.ndarray
    attempt_steps: np.ndarray
    attempt_outside: np.ndarray = np.array(np.inf)  # earlier checkpoints lack it

    @property
    def reduction(self) -> Reduction:
        return Reduction(*self[-len(Reduction._fields) :])

    def with_reduction(self, reduction: Reduction) -> "State":
        return State._make([*self[: -len(reduction)], *reduction])


def first_state(tours: np.ndarray, customers: int, walking: bool, exact: bool) -> State:
    return State(
        tours,
        np.zeros(0),  # they are yet to be scored
        np.full((customers + 2, 2), FIRST_PENALTY),
        tours[:0].ravel(),
        np.zeros(customers + 2, np.int64),
        np.array(0.0),
        np.array(walking),
        np.array(exact),
        *no_reduction(customers),
    )


class DayState(NamedTuple):
    """Where the front is that of the longest day."""

    tours: np.ndarray  # [rungs, 2n + 2]
    penalties: np.ndarray  # [rungs, 2]
    pool: np.ndarray  # [stops] recent routes, to be recombined
    undercut: np.ndarray  # [] the share by which the first rung tries to beat the shortest day
    exact: np.ndarray  # [] whether the front is known to be exact


class PunctualState(NamedTuple):
    """Where the front is that of punctuality."""

    tours: np.ndarray  # [walkers, 2n + 2]
    penalties: np.ndarray  # [walkers, 2]
    pool: np.ndarray  # [stops] recent routes, to be recombined
    exact: np.ndarray  # [] never
