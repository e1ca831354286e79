"""A Pareto front as a table, which shows what one vehicle fewer or a shorter working day costs."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from jaxvrp.errors import InputError, number_between
from jaxvrp.problem.checker.solution import Solution
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.problem.trade_offs import trade_off_of
from jaxvrp.report.lateness import latenesses_of
from jaxvrp.report.objective_scales import ObjectiveScale
from jaxvrp.report.objective_table import objective_table, summarise_objectives
from jaxvrp.report.wording import Wording, fixed_point_text

MAX_NAMES_PER_CELL = 6
MAX_PRICE = 1e20
TIMES_SIGN = "\u00d7"
TEXT_COLUMNS = "Mix", "Late", "Unserved"  # the headings of the columns that hold no single figure


class Costs(NamedTuple):
    """A user's prices for a vehicle and a unit of distance, where the instance has no costs."""

    vehicle: float
    distance: float

    @classmethod
    def given(
        cls, vehicle: float | None, distance: float | None, instance: BaseInstance
    ) -> "Costs | None":
        """Return the validated prices, or None if neither is given.

        By default a vehicle costs 0, and a unit of distance costs 1.
        """
        if vehicle is None and distance is None:
            return None
        if instance.model.priced:
            raise InputError(
                "this instance states its own costs or prizes, so drop the vehicle cost and the "
                "distance cost, or put them in the fleet"
            )
        return cls(
            number_between("the vehicle cost", vehicle or 0, 0, MAX_PRICE),
            number_between("the distance cost", 1 if distance is None else distance, 0, MAX_PRICE),
        )

    def of(self, plan: Solution) -> float:
        """Return the cost of a plan at these prices."""
        return self.vehicle * plan.vehicles + self.distance * plan.distance


def trade_off_table(
    front: Sequence[Solution], instance: BaseInstance, costs: Costs | None = None
) -> list[list[str]]:
    """Return the header row, and a row for each plan. Columns that do not apply are left out."""
    model = instance.model
    if model.objectives:
        return objective_table(front, instance, costs.of if costs else None)
    wording = Wording(instance)
    trade_off = trade_off_of(instance)
    objective_heading = trade_off.headings.measure
    # If the first objective is the number of vehicles, the first two columns become one.
    columns = {
        objective_heading: list(map(wording.first_objective, front)),
        "Vehicles": [str(plan.vehicles) for plan in front],
        wording.distance_heading: [
            fixed_point_text(wording.distance_value(plan.distance)) for plan in front
        ],
    }
    if model.priced:
        columns["Cost"] = [wording.money(plan.cost) for plan in front]
    if any(plan.risk for plan in front):
        columns["On time"] = [f"{plan.risk.on_time:.1%}" if plan.risk else "" for plan in front]
    if not _is_edited_or_replanned(front):
        # The last plan is the cheapest, so it has no extra cost.
        extra_costs = [
            _describe_extra_cost(front, index, instance) for index in range(len(front) - 1)
        ]
        columns[trade_off.headings.premium] = [*extra_costs, ""]
    if len(model.fleet) > 1:
        columns["Mix"] = [_describe_fleet_mix(plan, instance) for plan in front]
    if model.lateness:
        columns["Late"] = [_describe_late_stops(plan, instance) for plan in front]
    if model.optional.any():
        columns["Unserved"] = [_describe_unserved_stops(plan, instance) for plan in front]
    if costs is not None and front:
        cheapest = min(trade_off.serving_most(front), key=costs.of)
        columns["Cost"] = [wording.money(costs.of(plan)) for plan in front]
        columns[""] = ["cheapest" if plan is cheapest else "" for plan in front]
    rows = [list(row) for row in zip(*columns.values(), strict=False)]
    return [list(columns), *rows]


def notebook_summary(
    front: Sequence[Solution], instance: BaseInstance
) -> tuple[list[list[str]], list[str]]:
    """Return the table with which a result shows itself, and any sentences that explain it."""
    if not instance.model.objectives:
        return trade_off_table(front, instance), []
    rows, notes, is_whole = summarise_objectives(front, instance)
    if not is_whole:
        notes.append("Result.points lists them all, and jaxvrp.plot.parallel draws them.")
    return rows, notes


def describe_amount(instance: BaseInstance, objective: str, value: float) -> str:
    """Return an objective's value in the instance's units, such as "25200 (7 h 00 min)"."""
    scale = ObjectiveScale(instance, objective)
    if scale.is_duration and 0 < value < math.inf:
        return f"{value:.10g} ({scale.text(value)})"
    return f"{value:.10g} {scale.distance_unit}".strip()


def count_served_stops(front: Sequence[Solution], instance: BaseInstance) -> list[int]:
    """Return how many stops each plan serves, if the plans are partial and differ in that.

    Otherwise the list is empty.
    """
    served = [instance.customers - len(plan.unserved) for plan in front]
    return served if instance.model.partial and len(set(served)) > 1 else []


def _is_edited_or_replanned(front: Sequence[Solution]) -> bool:
    """Return whether the front is one plan that has violations, or keeps earlier vehicle names."""
    if len(front) != 1:
        return False
    (plan,) = front
    return bool(plan.faults or plan.names)


def _describe_extra_cost(front: Sequence[Solution], index: int, instance: BaseInstance) -> str:
    """Return how much more `front[index]` costs than a cheaper plan, such as "+12.50 (+1.4%)".

    If the plan saves several vehicles, the cost is per vehicle saved. If it serves fewer or less
    important stops, the costs are not comparable, and the text says what is unserved instead.
    """
    trade_off = trade_off_of(instance)
    plan = front[index]
    cheaper_plan, units_saved = trade_off.premium(front, index)
    if trade_off.shortfall(list(plan.unserved)) != trade_off.shortfall(list(cheaper_plan.unserved)):
        more_unserved = len(plan.unserved) - len(cheaper_plan.unserved)
        return f"{more_unserved:+} unserved" if more_unserved > 0 else "a higher priority unserved"
    extra_cost = (plan.cost - cheaper_plan.cost) / units_saved
    text = f"+{Wording(instance).cost(extra_cost)}"
    return f"{text} ({extra_cost / cheaper_plan.cost:+.1%})" if cheaper_plan.cost else text


def _describe_fleet_mix(plan: Solution, instance: BaseInstance) -> str:
    """Return the vehicle types in use, with their counts.

    Vehicles are grouped by the user's labels of types. One without a label is listed by its name,
    which needs no count if the fleet has only one such vehicle.
    """
    labels = instance.legend.type_labels
    single_vehicles = {vehicle.name for vehicle in instance.model.fleet if vehicle.count == 1}
    single_vehicles -= set(labels.values())
    # A duty is the record of one route, and its `kind` is the index of its vehicle type.
    in_fleet_order = sorted(plan.duties, key=lambda duty: duty.kind)
    counts = Counter(labels.get(duty.vehicle, duty.vehicle) for duty in in_fleet_order)
    names = [
        name if name in single_vehicles and count == 1 else f"{count} {TIMES_SIGN} {name}"
        for name, count in counts.items()
    ]
    return _first_few(names)


def _describe_late_stops(plan: Solution, instance: BaseInstance) -> str:
    """Return the number of late stops and their total lateness, such as "2, by 15 min in all"."""
    latenesses = latenesses_of(instance, plan)
    if not latenesses:
        return "0"
    return f"{len(latenesses)}, by {Wording(instance).nonzero_duration(sum(latenesses))} in all"


def _describe_unserved_stops(plan: Solution, instance: BaseInstance) -> str:
    ids = [str(instance.ids[stop]) for stop in plan.unserved]
    return f"{len(ids)}: {_first_few(ids)}" if ids else "0"


def _first_few(names: list[str]) -> str:
    if len(names) > MAX_NAMES_PER_CELL:
        names = [*names[:MAX_NAMES_PER_CELL], "..."]
    return ", ".join(names)
