"""The stops that a plan leaves out, each with its reason and the figures that explain it."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from jaxvrp.problem import reasons
from jaxvrp.problem.checker.solution import Solution
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.report.steps import steps_of
from jaxvrp.report.wording import Wording, rounded_text


class UnservedStop(NamedTuple):
    """A line of the table of unserved stops. The report's script reads the fields in this order."""

    row: int
    reason: str
    load: str
    window: str
    figures: str  # a text with the numbers that explain the reason


def unserved_stops(instance: BaseInstance, plan: Solution) -> list[UnservedStop]:
    """Return a line for each stop that the plan leaves out."""
    model = instance.model
    wording = Wording(instance)
    loads = model.delivery + model.pickup + np.abs(model.shipped)

    @cache
    def peak_load(route: int) -> np.ndarray:
        return np.max([step.loads for step in steps_of(instance, plan, route)], axis=0)

    lines = []
    for row, reason in plan.unserved.items():
        figures = plan.details.get(row, "")
        if not figures and reason == reasons.NOT_WORTH:
            prize = rounded_text(model.prize[row], 2)
            figures = f"serving it would cost more than its prize of {prize}"
        elif not figures and reason == reasons.NO_ROOM:
            figures = _describe_no_room(instance, plan, row, loads[row], peak_load)
        load = wording.loads(loads[row].tolist())
        lines.append(UnservedStop(row, reason, load, wording.windows(row), figures))
    return lines


def _describe_no_room(
    instance: BaseInstance,
    plan: Solution,
    row: int,
    load: np.ndarray,
    peak_load: Callable[[int], np.ndarray],
) -> str:
    """Return a text that counts the vehicles that may serve a stop, by what prevents them."""
    model = instance.model
    qualified_count = 0
    too_full_count = 0
    for route, duty in enumerate(plan.duties):
        if model.fits[row, duty.kind]:
            qualified_count += 1
            capacity = np.add(model.fleet[duty.kind].capacity, TOLERANCE)
            too_full_count += bool((peak_load(route) + load > capacity).any())
    if not qualified_count:
        return "no vehicle of this plan may serve it"
    count_by_obstacle = {
        "too full": too_full_count,
        "short of time or at a limit": qualified_count - too_full_count,
    }
    parts = [f"{count} {obstacle}" for obstacle, count in count_by_obstacle.items() if count]
    return f"vehicles that may serve it: {', '.join(parts)}"
