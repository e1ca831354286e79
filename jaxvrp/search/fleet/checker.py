"""The checker's verdict on plans for the archive. It caches routes, which plans often share."""

import math
from collections import Counter
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

from jaxvrp.problem.checker.feasibility import is_feasible
from jaxvrp.problem.checker.plan import unserved_customers
from jaxvrp.problem.checker.route import RouteEvaluator
from jaxvrp.problem.trade_offs import Rank, trade_off_of

CACHED_ROUTES = 20_000

# Given a vehicle type and a route of rows, it returns the kernel's cost, or inf if it has none.
KernelCost = Callable[[int, list[int]], float]


class CheckedRoute(NamedTuple):
    """The figures of a feasible route."""

    cost: float
    working_day: float
    leg_distances: list[float]


class CachedChecker:
    """Checks plans route by route, and remembers the verdict on each route.

    The checker always decides whether a route is feasible. It also gives the route's cost, except
    where lateness has a price. Its search for the cheapest timetable is slow, so the cost then
    comes from `kernel_cost`, unless the front needs the timetable's duration too.
    """

    def __init__(self, evaluator: RouteEvaluator, kernel_cost: KernelCost) -> None:
        self._evaluator = evaluator
        self._objective = trade_off_of(evaluator.instance)
        self._kernel_cost = kernel_cost
        self._quick_evaluator = None
        if evaluator.model.lateness and not self._objective.counts_duration:
            self._quick_evaluator = RouteEvaluator(evaluator.instance, minimises_cost=False)
        self._check_route_cached = lru_cache(CACHED_ROUTES)(self._check_route)

    def check_plan(
        self, routes: list[list[int]], vehicle_types: list[int]
    ) -> tuple[Rank, float] | None:
        """Return the rank and the longest day of routes of rows, or None if they break a rule."""
        model = self._evaluator.model
        for vehicle_type, used in Counter(vehicle_types).items():
            if used > model.fleet[vehicle_type].limit("count"):
                return None
        checked = []
        for vehicle_type, route in zip(vehicle_types, routes, strict=True):
            checked_route = self._check_route_cached(vehicle_type, tuple(route))
            if checked_route is None:
                return None
            checked.append(checked_route)

        unassigned = unserved_customers(self._evaluator, routes)
        if model.priced:
            lost_prizes = model.prize[unassigned].tolist()
            cost = math.fsum([*(route.cost for route in checked), *lost_prizes])
        else:
            cost = math.fsum(leg for route in checked for leg in route.leg_distances)
        longest_day = max((route.working_day for route in checked), default=0)
        return Rank(*self._objective.shortfall(unassigned), cost), longest_day

    def _check_route(self, vehicle_type: int, route: tuple[int, ...]) -> CheckedRoute | None:
        """Return a route's figures, or None if it breaks a rule."""
        evaluator = self._evaluator
        kernel_cost = math.inf
        if self._quick_evaluator:
            kernel_cost = self._kernel_cost(vehicle_type, list(route))
            if kernel_cost < math.inf:
                evaluator = self._quick_evaluator
        driven = evaluator.drive_home(vehicle_type, list(route))
        if not is_feasible(evaluator, driven):
            return None
        cost = kernel_cost if kernel_cost < math.inf else driven.cost
        return CheckedRoute(cost, driven.totals.day, [call.distance for call in driven.calls])
