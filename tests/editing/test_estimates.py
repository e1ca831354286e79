"""The bounds that pre-select positions never rate a route worse than the checker does."""

import numpy as np
import pytest

from jaxvrp.editing.day import EditedDay
from jaxvrp.editing.day_under_way import DayUnderWay
from jaxvrp.editing.editor import PlanEditor
from jaxvrp.editing.estimates import RouteEstimator
from jaxvrp.editing.timed_route import NamedVehicle
from tests.editing.planner import greedy_plan, under_way
from tests.fleet.judge import random_day


def routes_with_bounds(seed, now):
    """Yield (route, cost bound, excess bound) for random orders of each vehicle's open stops."""
    instance = random_day(seed, customers=10).instance
    stored = greedy_plan(instance)
    _, plan = PlanEditor(instance).restore(under_way(instance, stored, now) if now else stored)
    day = DayUnderWay(instance, plan.logbooks, now) if now else EditedDay(instance)
    estimator = RouteEstimator(instance)
    random = np.random.default_rng(seed)
    for name, duty, rows in zip(plan.names, plan.duties, plan.routes, strict=True):
        vehicle = NamedVehicle(name, duty.kind)
        ahead = day.stored_route(vehicle, None if now else rows).ahead
        for order in [ahead, *(random.permutation(ahead).tolist() for _ in range(4))]:
            if candidate := day.without_empty_trips(vehicle, order):
                (cost,), (excess,) = estimator.bounds(duty.kind, day.origin(vehicle), [candidate])
                yield day.edited_route(vehicle, candidate), cost, excess


@pytest.mark.parametrize("now", [None, 80])
@pytest.mark.parametrize("seeds", [range(20), pytest.param(range(20, 250), marks=pytest.mark.long)])
def test_bounds_hold(seeds, now):
    tight_count = 0
    refuted_count = 0
    for seed in seeds:
        for route, cost, excess in routes_with_bounds(seed, now):
            if not route.violations:
                assert cost <= route.cost + 1e-6 and excess <= 1e-6, seed
                tight_count += cost == pytest.approx(route.cost)
            refuted_count += excess > 0
    assert tight_count > len(seeds) and refuted_count > 0
