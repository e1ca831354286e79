"""A route that is late anyway is not also blamed for waiting that a later departure avoids."""

import numpy as np
import pytest

from jaxvrp import Break, InputError, Instance, Vehicle, check, solve


def test_one_late_stop_is_the_only_violation():
    van = Vehicle("van", capacity=5, max_day=60, working_cost=1)
    instance = Instance(
        coordinates=[[0, 0], [10, 0], [20, 0]],
        demand=[0, 1, 1],
        ready=[0, 100, 0],
        due=[999, 999, 105],
        fleet=[van],
    )
    verdict = check(instance, [[1, 2]])
    assert [(violation.cause, violation.amount) for violation in verdict.violations] == [
        ("late", 5)
    ]
    assert verdict.cost_terms["working_time"] == 40  # it leaves at 90, and is back at 130


def test_a_late_route_with_a_break_also_leaves_late():
    van = Vehicle("van", capacity=5, max_day=80, working_cost=1, breaks=[Break(30, (120, 125))])
    instance = Instance(
        coordinates=[[0, 0], [10, 0], [20, 0]],
        demand=[0, 1, 1],
        ready=[0, 100, 0],
        due=[999, 999, 105],
        fleet=[van],
    )
    verdict = check(instance, [[1, 2]])
    assert [violation.cause for violation in verdict.violations] == ["late"]
    assert verdict.cost_terms["working_time"] == 70


def drive_along_a_line(positions, ready, due, departure):
    """Return the total lateness and the return time of a route from position 0."""
    time = departure
    lateness = 0
    for row in range(1, len(positions)):
        time = max(time + abs(positions[row] - positions[row - 1]), ready[row])
        lateness += max(time - due[row], 0)
    return lateness, time + positions[-1]


@pytest.mark.parametrize("seed", range(40))
def test_the_day_is_the_shortest_that_adds_no_lateness(seed):
    rng = np.random.default_rng(seed)
    positions = [0, *rng.integers(1, 30, 5).tolist()]
    ready = [0, *np.sort(rng.integers(0, 300, 5)).tolist()]
    due = [999, *(np.array(ready[1:]) + rng.integers(0, 90, 5)).tolist()]
    ready[-1] = 0
    due[-1] = ready[-2] - 1  # so the last stop is always late
    instance = Instance(
        coordinates=[[position, 0] for position in positions],
        demand=[0] + [1] * 5,
        ready=ready,
        due=due,
        fleet=[Vehicle("van", capacity=5, working_cost=1)],
    )
    least_lateness, _ = drive_along_a_line(positions, ready, due, 0)
    days = []
    for departure in range(400):
        lateness, return_time = drive_along_a_line(positions, ready, due, departure)
        if lateness == least_lateness:
            days.append(return_time - departure)

    verdict = check(instance, [[1, 2, 3, 4, 5]])
    assert sum(violation.amount for violation in verdict.violations) == pytest.approx(
        least_lateness
    )
    assert verdict.cost_terms["working_time"] == pytest.approx(min(days))


def test_what_is_no_list_of_routes_is_refused():
    instance = Instance(coordinates=[[0, 0], [3, 4]], demand=[0, 1], capacity=1)
    for routes in ([1], solve(instance)):
        with pytest.raises(InputError, match="check takes a list of routes"):
            check(instance, routes)
