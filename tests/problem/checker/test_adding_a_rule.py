"""The recipe "Adding a rule" in CONTRIBUTING.md gives a checker that agrees with brute force.

The rule's class is read from that page. Its field, its cause and its entry in the registry exist
only during these tests.
"""

import dataclasses
import math
import re
from enum import StrEnum
from itertools import combinations, pairwise, permutations
from pathlib import Path

import numpy as np
import pytest

from jaxvrp import Break, Instance, Vehicle, check
from jaxvrp.problem.checker import violation
from jaxvrp.problem.checker.route import RouteEvaluator
from jaxvrp.problem.checker.rules import limits, registry
from jaxvrp.problem.proofs.exact import exact_front

RECIPE = Path(__file__).parents[3] / "docs/CONTRIBUTING.md"
HORIZON = 260
CUSTOMERS = 1, 2, 3
ROUTES = [list(route) for size in (1, 2, 3) for route in permutations(CUSTOMERS, size)]
MIXES = [
    (),
    ("working_cost",),
    ("overtime",),
    ("setup",),
    ("break",),
    ("break", "optional"),
    ("lateness",),
    ("lateness", "break", "working_cost"),
    ("lateness", "break", "optional", "overtime", "setup"),
]


@dataclasses.dataclass(frozen=True)
class ImpatientVehicle(Vehicle):
    """Step 1 of the recipe."""

    max_waiting: float | None = None


@pytest.fixture(autouse=True)
def rule(monkeypatch):
    """Follow step 2 of the recipe, and return the rule's class."""
    causes = {cause.name: cause.value for cause in violation.Cause}
    more_causes = StrEnum("Cause", causes | {"MAX_WAITING": "max_waiting"})
    monkeypatch.setattr(violation, "Cause", more_causes)

    (source,) = re.findall(r"```py\n(class .*?)```", RECIPE.read_text("utf-8"), re.DOTALL)
    namespace = vars(limits) | {"Cause": more_causes}
    exec(source, namespace)
    monkeypatch.setattr(registry, "RULES", [*registry.RULES, namespace["MaxWaitingRule"]])
    return namespace["MaxWaitingRule"]


def two_stops(max_waiting, latest_start=70):
    """Return a day on which the route [1, 2] waits for 50 if it is to return first, at 90.

    In the second window of stop 1 it does not wait at all, and returns at 95.
    """
    return Instance(
        coordinates=[[0, 0], [10, 0], [20, 0]],
        demand=[0, 1, 1],
        windows=[[(0, 200)], [(0, 10), (65, 70)], [(70, latest_start)]],
        fleet=ImpatientVehicle(capacity=9, max_waiting=max_waiting),
    )


def begin_and_end(instance):
    times = RouteEvaluator(instance).drive(0, [1, 2]).times
    return times[0].start, times[-1].start


def test_a_route_may_be_feasible_only_with_another_timetable():
    assert begin_and_end(two_stops(None, latest_start=100)) == (0, 90)
    assert begin_and_end(two_stops(50, latest_start=100)) == (0, 90)
    day = two_stops(49, latest_start=100)
    assert begin_and_end(day) == (55, 95)
    assert check(day, [[1, 2]]).feasible


def test_without_its_constraint_the_rule_would_reject_that_route(rule):
    del rule.constrain
    assert not check(two_stops(49, latest_start=100), [[1, 2]]).feasible


def test_a_wait_that_no_timetable_avoids_is_a_violation():
    (found,) = check(two_stops(20), [[1, 2]]).violations
    assert found == "route 1 waits for 50, but the limit is 20"
    assert (found.cause, found.amount) == ("max_waiting", 30)


def test_the_new_field_takes_an_instance_off_the_fast_path():
    def day(max_waiting):
        vehicle = ImpatientVehicle(capacity=9, max_waiting=max_waiting)
        return Instance(coordinates=[[0, 0], [10, 0]], demand=[0, 1], fleet=vehicle)

    assert day(None).rules is None
    assert day(5).rules is not None


def random_day(seed, mix):
    """Return the arguments of an instance with whole figures, and two windows at each stop."""
    rng = np.random.default_rng(seed)
    windows = [[(0, HORIZON)]]
    for _ in CUSTOMERS:
        edges = np.cumsum(rng.integers([0, 3, 20, 3], [70, 15, 60, 25])).tolist()
        windows.append([tuple(edges[:2]), tuple(edges[2:])])
    options = {"max_waiting": int(rng.choice([0, 5, 15]))}
    if "working_cost" in mix:
        options["working_cost"] = 1
    if "overtime" in mix:
        options |= {"max_day": 60, "max_overtime": 70, "overtime_cost": 2}
    if "setup" in mix:
        options["setup"] = np.array([0, 3, 5, 7])
    if "break" in mix:
        options["breaks"] = [Break(10, (60, 100), optional="optional" in mix)]
    return {
        "distance": rng.integers(3, 20, (4, 4)) * (1 - np.eye(4, dtype=int)),
        "demand": [0, 1, 1, 1],
        "service": rng.integers(0, 6, 4).tolist(),
        "windows": windows,
        "fleet": ImpatientVehicle(capacity=9, **options),
        "late_cost": 2 if "lateness" in mix else None,
        "max_late": 20 if "lateness" in mix else None,
    }


def first_start(windows, time, grace=0):
    *earlier, (last_ready, last_due) = windows
    for ready, due in *earlier, (last_ready, last_due + grace):
        if time <= due:
            return max(time, ready)
    return math.inf


def simulated_cost(day, route, begin, break_leg):
    """Return the cost of one timetable, or inf. The break is taken on one leg, or on none."""
    vehicle = day["fleet"]
    time = begin + day["service"][0]
    waiting = 0
    cost = 0
    for leg, (origin, target) in enumerate(pairwise([0, *route, 0])):
        drive = int(day["distance"][origin, target])
        cost += drive
        if leg == break_leg:
            start = first_start(vehicle.breaks[0].windows, time)
            waiting += max(start - time - drive, 0)
            drive = max(drive - (start - time), 0)
            time = start + vehicle.breaks[0].length
        windows = day["windows"][target]
        grace = (day["max_late"] or 0) if target else 0
        start = first_start(windows, time + drive, grace)
        if start == math.inf:
            return math.inf
        waiting += start - time - drive
        cost += (day["late_cost"] or 0) * max(start - windows[-1][1], 0)
        time = start
        if target:
            time += day["service"][target] + (0 if vehicle.setup is None else vehicle.setup[target])

    if vehicle.breaks and break_leg is None:
        ((opens, closes),) = vehicle.breaks[0].windows
        if not (vehicle.breaks[0].optional and (begin >= opens or time <= closes)):
            return math.inf
    overtime = max(time - begin - (vehicle.max_day or math.inf), 0)
    if waiting > vehicle.max_waiting or overtime > vehicle.max_overtime:
        return math.inf
    return cost + vehicle.working_cost * (time - begin) + vehicle.overtime_cost * overtime


def brute_force_cost(day, route):
    """Return the least cost over every minute of departure, and every leg for the break."""
    break_legs = [None, *range(len(route) + 1)] if day["fleet"].breaks else [None]
    return min(
        simulated_cost(day, route, begin, break_leg)
        for begin in range(HORIZON)
        for break_leg in break_legs
    )


@pytest.mark.parametrize("mix", MIXES, ids=lambda mix: "-".join(mix) or "alone")
def test_the_checker_agrees_with_brute_force(mix):
    outcomes = set()
    for seed in range(8):
        day = random_day(seed, mix)
        instance = Instance(**day)
        evaluator = RouteEvaluator(instance)
        quick_evaluator = RouteEvaluator(instance, minimises_cost=False)
        for route in ROUTES:
            expected = brute_force_cost(day, route)
            driven = evaluator.drive(0, route)
            cost = driven.cost if evaluator.is_feasible(driven) else math.inf
            assert cost == pytest.approx(expected, abs=1e-4), (seed, route)
            is_feasible = quick_evaluator.is_feasible(quick_evaluator.drive(0, route))
            assert is_feasible == (expected < math.inf), (seed, route)
            outcomes.add(tuple(found.cause for found in evaluator.violations(driven)))
    assert {(), ("max_waiting",)} <= outcomes


@pytest.mark.parametrize("seed", range(8))
def test_the_exact_solver_keeps_the_rule(seed):
    day = random_day(seed, ())
    instance = Instance(**day)
    cost_by_route = {tuple(route): brute_force_cost(day, route) for route in ROUTES}
    expected = {}
    for vehicles in 1, 2, 3:
        for plan in combinations(cost_by_route, vehicles):
            cost = sum(cost_by_route[route] for route in plan)
            serves_each_once = sorted(row for route in plan for row in route) == list(CUSTOMERS)
            if serves_each_once and cost < expected.get(vehicles, math.inf):
                expected[vehicles] = cost
    plans = exact_front(RouteEvaluator(instance))
    assert {len(plan): check(instance, plan).cost for plan in plans} == expected
