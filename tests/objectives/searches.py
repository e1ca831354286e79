"""Small searches that share their compilations, and what must hold for any front."""

import pytest

import jaxvrp
from jaxvrp import Objective
from tests.objectives import oracle

PUBLISHED = {
    "moead": "moead:population=24,local_search_every=1000",
    "hmoea": "hmoea:population=24",
    "hmpso": "hmpso:population=24",
    "biea": "biea:population=24",
    "amosa": "amosa:chains=24,soft_limit=24,hard_limit=12",
}
SEARCHES = {"ladder": "ladder"} | PUBLISHED
THREE = "delay", "vehicles", "distance"
HEAVIEST = Objective("heaviest", lambda routes: routes.load.max())
long = pytest.mark.long


def solve(day, search, objectives=THREE, evaluations=1500, **options):
    return jaxvrp.solve(
        day.instance,
        SEARCHES.get(search, search) if isinstance(search, str) else search,
        objectives=objectives,
        max_evaluations=evaluations,
        progress=False,
        **options,
    )


def expected_point(day, routes, objectives):
    values = day.values(routes)
    values[HEAVIEST] = max((day.drive(route).load for route in routes), default=0)
    return [values[objective] for objective in objectives]


def assert_is_front(day, result, objectives=THREE, max_plans=200):
    assert 0 < len(result.front) <= max_plans
    for plan, point in zip(result.front, result.points, strict=True):
        assert day.is_feasible(plan.routes)
        assert len(plan.routes) == plan.vehicles <= day.fields.get("vehicles", day.customers)
        assert point == pytest.approx(expected_point(day, plan.routes, objectives), abs=1e-5)
        assert plan.distance == pytest.approx(day.values(plan.routes)["distance"])
        assert list(plan.objectives) == [getattr(each, "name", each) for each in objectives]
    assert result.points == sorted(result.points)
    points = oracle.rounded(result.points)
    assert sorted(points) == oracle.undominated(points)
    assert result.history[-1].points == result.points
    assert len(result.history) == len(result.history_generations)
    assert result.evaluations <= (result.max_evaluations or result.evaluations)


def outcome(result):
    """Return everything in a result that does not depend on the clock."""
    history = [(milestone.evaluations, milestone.points) for milestone in result.history]
    routes = [plan.routes for plan in result.front]
    return routes, result.points, result.evaluations, history, result.history_generations
