"""The ways to choose one plan of a Pareto front, as `--plan` states them."""

import math
from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import NamedTuple, cast

from jaxvrp.errors import InputError, printable
from jaxvrp.problem.checker.solution import Solution
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.objectives import Objective
from jaxvrp.problem.trade_offs import trade_off_of
from jaxvrp.report.objective_scales import ObjectiveScale
from jaxvrp.report.objective_table import compromise_index, index_on_front
from jaxvrp.report.trade_off import Costs
from jaxvrp.report.wording import counted
from jaxvrp.search.result import Result, best_plan_among, plans_meeting

# The plans with the fewest vehicles, with the lowest cost, and with the shortest longest route.
NAMED_PLANS = "fewest", "cheapest", "shortest"
COMPROMISE = "compromise"


class MaxDay(NamedTuple):
    """Chooses the cheapest plan whose longest working day is at most `duration`."""

    duration: float


class MinOnTime(NamedTuple):
    """Chooses the cheapest plan that serves at least this share of its stops on time."""

    share: float


class PlanNumber(NamedTuple):
    """Chooses a plan by its position on the front, counted from 1."""

    number: int


class ObjectiveBound(NamedTuple):
    """An upper bound on one objective.

    Attributes:
        scale: The objective.
        limit: The bound, in the instance's units.
        text: The bound as the user wrote it.
        describe: Returns a value as a text in the unit in which the user wrote the bound.
        admits_rounded: Whether a value also qualifies if the table of plans shows it as the bound.
    """

    scale: ObjectiveScale
    limit: float
    text: str
    describe: Callable[[float], str]
    admits_rounded: bool = True

    def admits(self, plan: Solution) -> bool:
        """Return whether the plan is within the bound."""
        value = self.scale.of(plan)
        if value <= self.limit + TOLERANCE:
            return True
        return self.admits_rounded and math.isclose(self.scale.rounded(value), self.limit)


class WithinBounds(NamedTuple):
    """Chooses the plan that is best in the objective `least`, among those within all bounds."""

    bounds: tuple[ObjectiveBound, ...]
    least: str | None = None


# Which plan of a Pareto front to use. A string is `COMPROMISE` or one of `NAMED_PLANS`. An int is
# the most vehicles that the plan may use.
Choice = str | int | MaxDay | MinOnTime | PlanNumber | WithinBounds | None


def chosen_plan(result: Result, choice: Choice, costs: Costs | None) -> Solution:
    """Return the plan that `choice` selects. Given costs and no choice, that is the cheapest.

    `costs` are the user's rates for an instance without costs of its own. A named choice is made
    among the plans that serve the most stops.
    """
    default_plan = result.plan()  # raises if the front is empty
    candidates = trade_off_of(result.stops).serving_most(result.front)
    if costs and choice in ("cheapest", None):
        return min(candidates, key=costs.of)
    if choice is None:
        return default_plan
    if choice == "cheapest":
        return _cheapest(result, candidates, costs)
    if choice == "fewest":
        return min(candidates, key=lambda plan: (plan.vehicles, plan.cost))
    if choice == "shortest":
        return _with_shortest_day(result, candidates)
    if choice == COMPROMISE:
        return candidates[compromise_index(candidates)]
    if isinstance(choice, PlanNumber):
        return _numbered_plan(result, choice.number)
    if isinstance(choice, WithinBounds):
        plans = _plans_within(result.front, choice.bounds)
        return best_at_prices(result, plans, choice.least, costs)
    if isinstance(choice, MaxDay):
        plans = plans_meeting(result, max_day=choice.duration)
    elif isinstance(choice, MinOnTime):
        plans = plans_meeting(result, on_time=choice.share)
    else:
        plans = plans_meeting(result, vehicles=cast(int, choice))
    return _cheapest(result, plans, costs)


def best_at_prices(
    result: Result, plans: list[Solution], least: str | Objective | None, costs: Costs | None
) -> Solution:
    """Return the best of these plans in `least`, or else the cheapest at any prices given."""
    if costs and least is None:
        return min(trade_off_of(result.stops).serving_most(plans), key=costs.of)
    return best_plan_among(result, plans, least)


def _cheapest(result: Result, plans: list[Solution], costs: Costs | None) -> Solution:
    if not result.stops.model.objectives:
        return plans[-1]  # such a front ends with its cheapest plan
    return min(plans, key=costs.of if costs else attrgetter("cost"))


def _with_shortest_day(result: Result, plans: list[Solution]) -> Solution:
    if not result.stops.model.objectives:
        return min(plans, key=attrgetter("longest_day"))
    # Many plans may share the shortest day, since one remote customer can decide it.
    shortest_day = min(plan.longest_day for plan in plans)
    return min(plans_meeting(result, max_day=shortest_day), key=attrgetter("cost"))


def _numbered_plan(result: Result, number: int) -> Solution:
    if not 1 <= number <= len(result.front):
        size = counted(len(result.front), "plan")
        raise InputError(f"there is no plan number {number}; the front has {size}")
    return result.front[number - 1]


def _plans_within(front: list[Solution], bounds: Sequence[ObjectiveBound]) -> list[Solution]:
    """Return the plans within all the bounds, or raise with the first bound that leaves none."""
    plans = front
    for position, bound in enumerate(bounds):
        kept = list(filter(bound.admits, plans))
        if not kept:
            nearest_plan = min(plans, key=bound.scale.of)
            least = bound.describe(bound.scale.of(nearest_plan))
            number = index_on_front(front, nearest_plan) + 1
            stated = " and ".join(map(_describe_bound, bounds[: position + 1]))
            scope = "within the earlier bounds, " if position else ""
            name = printable(bound.scale.name)
            subject = (
                "the smallest number of vehicles" if name == "vehicles" else f"the least {name}"
            )
            raise InputError(f"no plan has {stated}; {scope}{subject} is {least}, in plan {number}")
        plans = kept
    return plans


def _describe_bound(bound: ObjectiveBound) -> str:
    if bound.scale.name == "vehicles":
        noun = "vehicle" if bound.limit == 1 else "vehicles"
        return printable(f"at most {bound.text} {noun}")
    return printable(f"{bound.scale.name} at most {bound.text}")
