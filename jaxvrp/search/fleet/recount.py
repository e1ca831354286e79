"""The judge's recount for the archive. It remembers routes, which new plans often share."""

import math
from collections import Counter
from functools import lru_cache
from typing import NamedTuple

from jaxvrp.problem.judge.faults import is_feasible
from jaxvrp.problem.judge.plan import left_out
from jaxvrp.problem.judge.route import RouteEvaluator
from jaxvrp.problem.objectives import Rank, objective_of

REMEMBERED = 20_000  # routes


class Judged(NamedTuple):
    cost: float
    day: float
    legs: list[float]


class CachedRecount:
    def __init__(self, evaluator: RouteEvaluator) -> None:
        self._evaluator = evaluator
        self._objective = objective_of(evaluator.instance)
        self._route = lru_cache(REMEMBERED)(self._judged)

    def rank_and_day(self, routes: list[list[int]], kinds: list[int]) -> tuple[Rank, float] | None:
        """Of routes of rows; None if they break a rule."""
        model = self._evaluator.model
        if any(used > model.fleet[kind].limit("count") for kind, used in Counter(kinds).items()):
            return None
        judged = []
        for kind, route in zip(kinds, routes, strict=True):
            if not (own := self._route(kind, tuple(route))):
                return None
            judged.append(own)
        missed = left_out(self._evaluator, routes)
        if model.priced:
            cost = math.fsum([*(each.cost for each in judged), *model.prize[missed].tolist()])
        else:
            cost = math.fsum(leg for each in judged for leg in each.legs)
        longest_day = max((each.day for each in judged), default=0)
        return Rank(*self._objective.shortfall(missed), cost), longest_day

    def _judged(self, kind: int, route: tuple[int, ...]) -> Judged | None:
        driven = self._evaluator.drive_home(kind, list(route))
        if not is_feasible(self._evaluator, driven):
            return None
        return Judged(driven.cost, driven.totals.day, [call.distance for call in driven.calls])
