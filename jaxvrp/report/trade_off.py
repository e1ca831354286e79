"""A front as a table that answers: what does a vehicle fewer, or a shorter day, cost?"""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from jaxvrp.errors import InputError, number_between
from jaxvrp.problem.front import serving_most, shortfall
from jaxvrp.problem.solution import Solution
from jaxvrp.problem.stops import Stops
from jaxvrp.report.wording import Wording, figure

MOST_NAMED = 6  # in one cell


class Costs(NamedTuple):
    vehicle: float
    distance: float

    @classmethod
    def given(cls, vehicle: float | None, distance: float | None, stops: Stops) -> "Costs | None":
        """None if neither is given. By default a vehicle costs 0, and a unit of distance 1."""
        if vehicle is None and distance is None:
            return None
        if stops.rules and stops.rules.priced:
            raise InputError(
                "this instance states its own costs or prizes, so drop the vehicle cost and the "
                "distance cost, or put them in the fleet"
            )
        return cls(
            number_between("the vehicle cost", vehicle or 0, 0, 1e20),
            number_between("the distance cost", 1 if distance is None else distance, 0, 1e20),
        )

    def of(self, solution: Solution) -> float:
        return self.vehicle * solution.vehicles + self.distance * solution.distance


def trade_off(
    front: Sequence[Solution], stops: Stops, costs: Costs | None = None
) -> list[list[str]]:
    """The heading, then a row for each plan."""
    rules, unit = stops.rules, stops.legend.distance_unit
    wording = Wording(stops)
    days = {"Longest day": [wording.span(plan.longest_day) for plan in front]}
    columns = {
        **(days if stops.trades_day else {}),
        "Vehicles": [str(plan.vehicles) for plan in front],
        f"Distance ({unit})" if unit else "Distance": [figure(plan.distance) for plan in front],
    }
    if rules and rules.priced:
        columns["Cost"] = [figure(plan.cost) for plan in front]
    if stops.trades_day:
        columns["Over the cheapest"] = [*(_over(p.cost, front[-1].cost, 1) for p in front[:-1]), ""]
    else:
        columns["Extra per vehicle saved"] = [*(_extra(*two, stops) for two in pairwise(front)), ""]
    if rules and len(rules.fleet) > 1:
        columns["Mix"] = list(map(_mix, front))
    if rules and rules.optional.any():
        columns["Unserved"] = [_unserved(plan, stops) for plan in front]
    if costs is not None and front:
        cheapest = min(serving_most(front, stops), key=costs.of)
        columns["Cost"] = [figure(costs.of(plan)) for plan in front]
        columns[""] = ["cheapest" if plan is cheapest else "" for plan in front]
    return [list(columns), *map(list, zip(*columns.values(), strict=False))]


def _extra(plan: Solution, larger: Solution, stops: Stops) -> str:
    """Where the smaller fleet serves less, that is its price."""
    if shortfall(plan, stops) != shortfall(larger, stops):
        more = len(plan.unserved) - len(larger.unserved)
        return f"{more:+} unserved" if more > 0 else "a higher priority unserved"
    return _over(plan.cost, larger.cost, larger.vehicles - plan.vehicles)


def _over(cost: float, lower: float, shares: int) -> str:
    extra = (cost - lower) / shares
    return f"+{figure(extra)}" + (f" ({extra / lower:+.1%})" if lower else "")


def _mix(plan: Solution) -> str:
    used = Counter(duty.vehicle for duty in sorted(plan.duties, key=lambda duty: duty.kind))
    return _few([f"{count} {name}" for name, count in used.items()])


def _unserved(plan: Solution, stops: Stops) -> str:
    return (
        f"{len(ids)}: {_few(ids)}"
        if (ids := [str(stops.ids[row]) for row in plan.unserved])
        else "0"
    )


def _few(items: list[str]) -> str:
    return ", ".join(items[:MOST_NAMED] + ["..."] * (len(items) > MOST_NAMED))
