"""Checking plans for the archive. Verdicts are cached by route, since plans often share routes.

A route is a list of rows, which are the indices of locations in the instance. The checker is the
exact evaluation in `problem.checker`, which is independent of the search's faster kernels.
"""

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

# This callback takes a vehicle type and a route, and returns the cost that the search's kernel
# computes. It returns inf if the kernel finds any violation, however small.
KernelCost = Callable[[int, list[int]], float]


class CheckedRoute(NamedTuple):
    """The figures of a feasible route."""

    cost: float
    working_day: float
    leg_distances: list[float]


class CachedChecker:
    """Checks plans route by route, and remembers the verdict on each route.

    The checker always decides whether a route is feasible, and normally gives its cost too.

    Where lateness has a price, the checker needs a slow search to find the cheapest timetable. The
    cost then comes from `kernel_cost`, and the checker skips that search. This shortcut is not
    taken if the longest working day is an objective, since that depends on the cheapest timetable.
    """

    def __init__(self, evaluator: RouteEvaluator, kernel_cost: KernelCost) -> None:
        self._evaluator = evaluator
        self._trade_off = trade_off_of(evaluator.instance)
        self._kernel_cost = kernel_cost
        self._feasibility_evaluator = None  # the one that skips the search, if that is allowed
        if evaluator.model.lateness and not self._trade_off.counts_duration:
            self._feasibility_evaluator = RouteEvaluator(evaluator.instance, minimises_cost=False)
        self._check_route_cached = lru_cache(CACHED_ROUTES)(self._check_route)

    def check_plan(
        self, routes: list[list[int]], vehicle_types: list[int]
    ) -> tuple[Rank, float] | None:
        """Return a plan's rank and its longest working day, or None if it breaks a rule.

        The rank is the plan's sort key: first what it leaves unassigned, and then its cost.
        """
        model = self._evaluator.model
        for vehicle_type, used_count in Counter(vehicle_types).items():
            if used_count > model.fleet[vehicle_type].limit("count"):
                return None
        checked_routes = []
        for vehicle_type, route in zip(vehicle_types, routes, strict=True):
            checked_route = self._check_route_cached(vehicle_type, tuple(route))
            if checked_route is None:
                return None
            checked_routes.append(checked_route)

        unassigned = unserved_customers(self._evaluator, routes)
        if model.priced:
            lost_prizes = model.prize[unassigned].tolist()
            cost = math.fsum([*(route.cost for route in checked_routes), *lost_prizes])
        else:  # without prices, the cost is the distance
            cost = math.fsum(leg for route in checked_routes for leg in route.leg_distances)
        longest_day = max((route.working_day for route in checked_routes), default=0)
        priority_missed, stops_missed = self._trade_off.shortfall(unassigned)
        return Rank(priority_missed, stops_missed, cost), longest_day

    def _check_route(self, vehicle_type: int, route: tuple[int, ...]) -> CheckedRoute | None:
        """Return a route's figures, or None if it breaks a rule."""
        evaluator = self._evaluator
        kernel_cost = math.inf
        if self._feasibility_evaluator:
            kernel_cost = self._kernel_cost(vehicle_type, list(route))
            # The kernel is stricter than the checker, so what it rejects is checked in full.
            if kernel_cost < math.inf:
                evaluator = self._feasibility_evaluator
        driven = evaluator.drive_and_unload(vehicle_type, list(route))
        if not is_feasible(evaluator, driven):
            return None
        cost = kernel_cost if kernel_cost < math.inf else driven.cost
        leg_distances = [call.distance for call in driven.calls]
        return CheckedRoute(cost, working_day=driven.totals.day, leg_distances=leg_distances)
