"""The checker's verdict on plans for the archive. It remembers routes, which plans often share."""

import math
from collections import Counter
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

from jaxvrp.problem.judge.faults import is_feasible
from jaxvrp.problem.judge.plan import left_out
from jaxvrp.problem.judge.route import RouteEvaluator
from jaxvrp.problem.objectives import Rank, objective_of

REMEMBERED = 20_000  # routes

KernelCost = Callable[[int, list[int]], float]  # of a vehicle type and a route of rows; may be inf


class CheckedRoute(NamedTuple):
    cost: float
    day: float
    legs: list[float]


class CachedRecount:
    """The checker decides whether each route is feasible.

    It also gives the route's cost, except where lateness has a price. Its search for the cheapest
    timetable is slow, so the cost then comes from `kernel_cost`, unless the front needs the
    timetable's duration too.
    """

    def __init__(self, evaluator: RouteEvaluator, kernel_cost: KernelCost) -> None:
        self._evaluator = evaluator
        self._objective = objective_of(evaluator.instance)
        self._kernel_cost = kernel_cost
        self._quick_evaluator = None
        if evaluator.model.lateness and not self._objective.counts_the_day:
            self._quick_evaluator = RouteEvaluator(evaluator.instance, minimises_cost=False)
        self._checked_route = lru_cache(REMEMBERED)(self._check_route)

    def rank_and_day(self, routes: list[list[int]], kinds: list[int]) -> tuple[Rank, float] | None:
        """Return the rank and the longest day of routes of rows, or None if they break a rule."""
        model = self._evaluator.model
        if any(used > model.fleet[kind].limit("count") for kind, used in Counter(kinds).items()):
            return None
        checked = []
        for kind, route in zip(kinds, routes, strict=True):
            if not (verdict := self._checked_route(kind, tuple(route))):
                return None
            checked.append(verdict)
        missed = left_out(self._evaluator, routes)
        if model.priced:
            cost = math.fsum([*(route.cost for route in checked), *model.prize[missed].tolist()])
        else:
            cost = math.fsum(leg for route in checked for leg in route.legs)
        longest_day = max((route.day for route in checked), default=0)
        return Rank(*self._objective.shortfall(missed), cost), longest_day

    def _check_route(self, kind: int, route: tuple[int, ...]) -> CheckedRoute | None:
        evaluator = self._evaluator
        kernel_cost = self._kernel_cost(kind, list(route)) if self._quick_evaluator else math.inf
        if self._quick_evaluator and kernel_cost < math.inf:
            evaluator = self._quick_evaluator
        driven = evaluator.drive_home(kind, list(route))
        if not is_feasible(evaluator, driven):
            return None
        cost = kernel_cost if kernel_cost < math.inf else driven.cost
        return CheckedRoute(cost, driven.totals.day, [call.distance for call in driven.calls])
