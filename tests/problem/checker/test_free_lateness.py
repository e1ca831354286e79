"""Timetables where lateness is allowed at no price, and those for chosen objectives."""

import numpy as np
import pytest

import jaxvrp
from jaxvrp import Instance, Objective, Vehicle
from jaxvrp.problem.checker.given_plan import as_solution
from jaxvrp.problem.chosen_objectives import with_objectives

LINE = {
    "coordinates": [[0, 0], [10, 0], [20, 0]],
    "demand": [0, 1, 1],
    "ready": [0, 30, 200],
    "due": [999, 50, 220],
    "max_late": 20,
}


def starts_of(instance):
    return [visit.start for visit in as_solution(instance, [[1, 2]]).timetable[0]]


def test_free_lateness_is_used_only_for_a_gain():
    assert starts_of(Instance(**LINE, capacity=2)) == [40, 50, 200, 220]
    for vehicle, begin in (Vehicle(2, working_cost=1), 60), (Vehicle(2, max_day=175), 45):
        assert starts_of(Instance(**LINE, fleet=[vehicle])) == [begin, begin + 10, 200, 220]


def test_no_stop_is_later_than_after_the_earliest_departure():
    rng = np.random.default_rng(0)
    feasible_count = 0
    for _ in range(60):
        x = np.r_[0, rng.integers(1, 30, 4)]
        ready = np.r_[0, np.sort(rng.integers(0, 150, 4))]
        due = np.r_[999, ready[1:] + rng.integers(0, 20, 4)]
        places = np.c_[x, 0 * x]
        instance = Instance(
            coordinates=places, demand=np.sign(x), capacity=9, ready=ready, due=due, max_late=25
        )
        plan = as_solution(instance, [[1, 2, 3, 4]])
        if plan.faults:
            continue
        feasible_count += 1
        earliest = 0
        for stop in range(1, 5):
            earliest = max(earliest + abs(x[stop] - x[stop - 1]), ready[stop])
            assert plan.timetable[0][stop].start <= max(earliest, due[stop]) + 1e-6
    assert feasible_count > 20


@pytest.mark.parametrize(
    ("objective", "begin"),
    [("makespan", 20), ("waiting", 0), (Objective("own", lambda routes: routes.waiting.max()), 0)],
)
def test_the_first_wait_is_skipped_unless_an_objective_may_count_it(objective, begin):
    instance = with_objectives(Instance(**LINE, capacity=2), ["distance", objective])
    assert starts_of(instance) == [begin, 30, 200, 220]
    assert jaxvrp.check(instance, [[1, 2]]).objectives["waiting"] == 180
