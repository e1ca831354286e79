"""A front as a table that answers: what does a vehicle fewer, or a shorter day, cost?"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from jaxvrp.errors import InputError, number_between
from jaxvrp.problem.judge.solution import Solution
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.stops import Stops
from jaxvrp.problem.objectives import objective_of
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
        if stops.model.priced:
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
    model, wording = stops.model, Wording(stops)
    objective = objective_of(stops)
    columns = {
        objective.headings.measure: list(map(wording.measure, front)),
        "Vehicles": [str(plan.vehicles) for plan in front],
        wording.distance_heading: [figure(plan.distance) for plan in front],
    }
    if model.priced:
        columns["Cost"] = [figure(plan.cost) for plan in front]
    if any(plan.risk for plan in front):
        columns["On time"] = [f"{plan.risk.on_time:.1%}" if plan.risk else "" for plan in front]
    premiums = [_premium(front, at, stops) for at in range(len(front) - 1)]
    if len(front) != 1 or not (front[0].names or front[0].faults):
        columns[objective.headings.premium] = [*premiums, ""]
    if len(model.fleet) > 1:
        columns["Mix"] = [_mix(plan, stops) for plan in front]
    if model.lateness:
        columns["Late"] = [_late(plan, stops) for plan in front]
    if model.optional.any():
        columns["Unserved"] = [_unserved(plan, stops) for plan in front]
    if costs is not None and front:
        cheapest = min(objective.serving_most(front), key=costs.of)
        columns["Cost"] = [figure(costs.of(plan)) for plan in front]
        columns[""] = ["cheapest" if plan is cheapest else "" for plan in front]
    return [list(columns), *map(list, zip(*columns.values(), strict=False))]


def served_by_each(front: Sequence[Solution], stops: Stops) -> list[int]:
    """If plans rank by whom they serve, and differ in that. Else nothing."""
    served = [stops.customers - len(plan.unserved) for plan in front]
    return served if stops.model.partial and len(set(served)) > 1 else []


def _premium(front: Sequence[Solution], at: int, stops: Stops) -> str:
    """Where the plan serves less than the one that it is compared with, that is its price."""
    objective, plan = objective_of(stops), front[at]
    other, savings = objective.premium(front, at)
    if objective.shortfall(list(plan.unserved)) != objective.shortfall(list(other.unserved)):
        more = len(plan.unserved) - len(other.unserved)
        return f"{more:+} unserved" if more > 0 else "a higher priority unserved"
    extra = (plan.cost - other.cost) / savings
    return f"+{figure(extra)}" + (f" ({extra / other.cost:+.1%})" if other.cost else "")


def _mix(plan: Solution, stops: Stops) -> str:
    """Return the vehicles in use. One that has a name of its own needs no count."""
    single = {vehicle.name for vehicle in stops.model.fleet if vehicle.count == 1}
    used = Counter(duty.vehicle for duty in sorted(plan.duties, key=lambda duty: duty.kind))
    return _few(
        [
            name if name in single and count == 1 else f"{count} {name}"
            for name, count in used.items()
        ]
    )


def _late(plan: Solution, stops: Stops) -> str:
    visits = (visit for route in plan.timetable for visit in route if visit.stop >= stops.depots)
    late = [own for v in visits if (own := stops.model.late_by(v.stop, v.start)) > TOLERANCE]
    return f"{len(late)}, by {Wording(stops).lateness(sum(late))} in all" if late else "0"


def _unserved(plan: Solution, stops: Stops) -> str:
    return (
        f"{len(ids)}: {_few(ids)}"
        if (ids := [str(stops.ids[row]) for row in plan.unserved])
        else "0"
    )


def _few(items: list[str]) -> str:
    return ", ".join(items[:MOST_NAMED] + ["..."] * (len(items) > MOST_NAMED))
