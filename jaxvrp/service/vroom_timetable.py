"""Choose the times of a given route as VROOM's plan mode does.

Time windows are soft here, on both sides: a step may start early or late. The checker cannot be
used, since it never starts a stop early and places the breaks itself. All times are in seconds.
"""

import math
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse

from jaxvrp.service.errors import TooLargeError

DECIMALS = 2  # VROOM computes in hundredths of a second
SLACK = 1e-4  # by how much a later objective may worsen an earlier one, for rounding errors
OPTIMAL = 0  # a status of `milp`
OUT_OF_TIME = 1  # another status of `milp`


class StepTiming(NamedTuple):
    """The rules for the time of one step of a route.

    Attributes:
        windows: When the step should start. There is at least one window.
        earliest: The time before which it must not start.
        latest: The time after which it must not start.
        action: How long its setup and service take.
        travel: The travel time from the last step that is no break, or None for a break.
    """

    windows: Sequence[Sequence[float]]
    earliest: float
    latest: float
    action: float
    travel: float | None


def choose_start_times(steps: list[StepTiming], deadline: float) -> list[float] | None:
    """Return when each step starts, or None if the hard bounds on those times contradict.

    The times minimise the sum of lead times and delays, then the route's duration, and are then
    as early as possible. `deadline` is a time on the clock `time.perf_counter`.
    """
    program = _TimetableProgram(steps)
    count = len(steps)
    total_violation = dict.fromkeys(range(count, 2 * count), 1.0)
    route_duration = {count - 1: 1.0, 0: -1.0}
    sum_of_times = dict.fromkeys(range(count), 1.0)
    start_times = None
    for objective in total_violation, route_duration, sum_of_times:
        outcome = program.minimise(objective, max(deadline - time.perf_counter(), 0))
        if outcome.status == OUT_OF_TIME:
            raise TooLargeError(
                "the routes cannot be scheduled within this server's time limit; send fewer at once"
            )
        if outcome.status != OPTIMAL:
            break
        start_times = np.round(outcome.x[:count] + program.origin, DECIMALS).tolist()
        program.require(objective, most=round(outcome.fun, DECIMALS) + SLACK)
    return start_times


class _TimetableProgram:
    """A mixed-integer program for the times of a route.

    Its columns are each step's start time, then each step's violation, and then a binary choice
    for each window of the steps that have several. Times count from `origin`, because Unix times
    are too large for the solver's tolerances.
    """

    def __init__(self, steps: list[StepTiming]) -> None:
        self._step_count = len(steps)
        self._column_count = 2 * len(steps)
        self._rows: list[dict[int, float]] = []
        self._row_limits: list[tuple[float, float]] = []
        openings = [window[0] for step in steps for window in step.windows]
        openings += [step.earliest for step in steps]
        self.origin = max(openings)
        # No step gains by starting later than this, so an endless window can close then.
        self._horizon = sum(step.action + (step.travel or 0) for step in steps)
        self._time_limits = [
            (step.earliest - self.origin, step.latest - self.origin) for step in steps
        ]
        self._add_order(steps)
        for index, step in enumerate(steps):
            self._add_windows(index, step.windows)

    def require(
        self, terms: dict[int, float], least: float = -math.inf, most: float = math.inf
    ) -> None:
        """Bound a weighted sum of columns."""
        self._rows.append(terms)
        self._row_limits.append((least, most))

    def minimise(self, objective: dict[int, float], seconds: float) -> optimize.OptimizeResult:
        """Minimise a weighted sum of columns, within a time limit."""
        costs = np.zeros(self._column_count)
        costs[list(objective)] = list(objective.values())
        row_indices = [index for index, terms in enumerate(self._rows) for _ in terms]
        columns = [column for terms in self._rows for column in terms]
        weights = [weight for terms in self._rows for weight in terms.values()]
        shape = len(self._rows), self._column_count
        matrix = sparse.csc_matrix((weights, (row_indices, columns)), shape=shape)
        choice_count = self._column_count - 2 * self._step_count
        limits = self._time_limits + [(0, math.inf)] * self._step_count + [(0, 1)] * choice_count
        return optimize.milp(
            costs,
            integrality=np.arange(self._column_count) >= 2 * self._step_count,
            bounds=optimize.Bounds(*np.transpose(limits)),
            constraints=optimize.LinearConstraint(matrix, *np.transpose(self._row_limits)),
            options={"time_limit": seconds, "mip_rel_gap": 0},
        )

    def _add_order(self, steps: list[StepTiming]) -> None:
        """Leave time for each step, and for the travel, which breaks may interrupt."""
        last_located = 0
        action_since = 0.0
        for index in range(1, len(steps)):
            previous_action = steps[index - 1].action
            action_since += previous_action
            self.require({index: 1, index - 1: -1}, least=previous_action)
            travel = steps[index].travel
            if travel is not None:
                self.require({index: 1, last_located: -1}, least=action_since + travel)
                last_located = index
                action_since = 0.0

    def _add_windows(self, index: int, windows: Sequence[Sequence[float]]) -> None:
        """Make the step's violation at least its distance from the window that is chosen."""
        violation = self._step_count + index
        openings = [opening - self.origin for opening, _ in windows]
        closings = [min(closing - self.origin, self._horizon) for _, closing in windows]
        if len(windows) == 1:
            self.require({index: 1, violation: 1}, least=openings[0])
            self.require({index: 1, violation: -1}, most=closings[0])
            return
        choices = range(self._column_count, self._column_count + len(windows))
        self._column_count += len(windows)
        self.require(dict.fromkeys(choices, 1), least=1, most=1)
        chosen_opening = dict(zip(choices, openings, strict=True))
        chosen_closing = dict(zip(choices, closings, strict=True))
        self.require({index: -1, violation: -1} | chosen_opening, most=0)
        self.require({index: -1, violation: 1} | chosen_closing, least=0)
