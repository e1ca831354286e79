"""Choosing among the plans of a front."""

from collections.abc import Sequence

from jaxvrp.problem.solution import Solution
from jaxvrp.problem.stops import Stops


def shortfall(plan: Solution, stops: Stops) -> tuple[float, int]:
    """The priority and the stops that a partial plan misses, by which it ranks before its cost."""
    if not (stops.rules and stops.rules.partial):
        return 0, 0
    return float(stops.rules.priority[list(plan.unserved)].sum()), len(plan.unserved)


def serving_most(front: Sequence[Solution], stops: Stops) -> list[Solution]:
    return [plan for plan in front if shortfall(plan, stops) == shortfall(front[-1], stops)]


def main_plan(front: Sequence[Solution], stops: Stops) -> Solution:
    """The smallest fleet that serves the most; with prizes or for VROOM, the cheapest plan."""
    if stops.trades_day:
        return front[0]
    if stops.legend.vroom or (stops.rules and stops.rules.prize.any() and not stops.rules.partial):
        return front[-1]
    return serving_most(front, stops)[0]
