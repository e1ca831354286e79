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
from jaxvrp.report.wording import Wording


class UnservedStop(NamedTuple):
    """A line of the table of unserved stops.

    The JavaScript of the HTML report reads the fields in this order.
    """

    row: int  # the stop's index in the instance
    reason: str
    load: str
    window: str
    figures: str  # a text with the numbers that explain the reason


def unserved_stops(instance: BaseInstance, plan: Solution) -> list[UnservedStop]:
    """Return a line for each stop that the plan leaves out."""
    model = instance.model
    wording = Wording(instance)
    load_by_row = model.delivery + model.pickup + np.abs(model.shipped)
    limits_distance = any(vehicle.max_distance for vehicle in model.fleet)

    @cache
    def peak_load(route: int) -> np.ndarray:
        return np.max([step.loads for step in steps_of(instance, plan, route)], axis=0)

    lines = []
    for row, reason in plan.unserved.items():
        figures = plan.details.get(row, "")  # given if no vehicle at all could serve the stop
        if not figures and reason == reasons.NOT_WORTH:
            prize = wording.stated_price(model.prize[row])
            figures = f"serving it would cost more than its prize of {prize}"
        elif not figures and reason == reasons.NO_ROOM:
            figures = _describe_no_room(instance, plan, row, load_by_row[row], peak_load)
        elif reason == reasons.LIMIT and wording.converts_distances and limits_distance:
            # The solver's explanation has bare numbers, which would be taken for miles.
            figures += f" (any distance here is in {instance.legend.distance_unit})"
        load = wording.loads(load_by_row[row].tolist())
        lines.append(UnservedStop(row, reason, load, wording.windows(row), figures))
    return lines


def _describe_no_room(
    instance: BaseInstance,
    plan: Solution,
    row: int,
    load: np.ndarray,
    peak_load: Callable[[int], np.ndarray],
) -> str:
    """Return a text such as "vehicles that may serve it: 2 too full".

    `peak_load` returns the highest load of the route with a given index.
    """
    model = instance.model
    eligible_count = 0
    too_full_count = 0
    for route, duty in enumerate(plan.duties):
        vehicle_type = duty.kind
        if model.fits[row, vehicle_type]:
            eligible_count += 1
            capacity = np.add(model.fleet[vehicle_type].capacity, TOLERANCE)
            too_full_count += bool((peak_load(route) + load > capacity).any())
    if not eligible_count:
        return "no vehicle of this plan may serve it"
    count_by_obstacle = {
        "too full": too_full_count,
        "short of time or at a limit": eligible_count - too_full_count,
    }
    parts = [f"{count} {obstacle}" for obstacle, count in count_by_obstacle.items() if count]
    return f"vehicles that may serve it: {', '.join(parts)}"
