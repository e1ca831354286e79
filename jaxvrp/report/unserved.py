"""The stops that a plan leaves out, each with its reason and the figures behind that."""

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
    figures: str  # those behind the reason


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
            figures = _why_no_room(instance, plan, row, loads[row], peak_load)
        load = wording.loads(loads[row].tolist())
        lines.append(UnservedStop(row, reason, load, wording.windows(row), figures))
    return lines


def _why_no_room(
    instance: BaseInstance,
    plan: Solution,
    row: int,
    load: np.ndarray,
    peak_load: Callable[[int], np.ndarray],
) -> str:
    """Return how many of the vehicles that may serve a stop are too full for it."""
    model = instance.model
    qualified = 0
    too_full = 0
    for route, duty in enumerate(plan.duties):
        if model.fits[row, duty.kind]:
            qualified += 1
            capacity = np.add(model.fleet[duty.kind].capacity, TOLERANCE)
            too_full += bool((peak_load(route) + load > capacity).any())
    if not qualified:
        return "no vehicle of this plan may serve it"
    counts = {"too full": too_full, "short of time or at a limit": qualified - too_full}
    parts = [f"{count} {obstacle}" for obstacle, count in counts.items() if count]
    return f"vehicles that may serve it: {', '.join(parts)}"
