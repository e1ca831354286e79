"""The few figures by which a planner judges a plan. The report and the board open with them."""

from collections.abc import Sequence
from typing import NamedTuple

from jaxvrp.problem.checker.solution import Solution
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.report.briefing import Briefing
from jaxvrp.report.lateness import latenesses_of
from jaxvrp.report.wording import Wording, counted


class Figure(NamedTuple):
    """A labelled figure. `is_alert` says that it needs the planner's attention."""

    label: str
    text: str
    is_alert: bool = False


def headline_of(
    instance: BaseInstance, plan: Solution, briefings: Sequence[Briefing]
) -> list[Figure]:
    """Return a plan's vehicles, stops served, cost, distance and lateness."""
    served_count = sum(briefing.stop_count for briefing in briefings)
    latenesses = [step.lateness for route in briefings for step in route.steps if step.lateness]
    return _figures(instance, plan, served_count, latenesses)


def headline_from_timetable(instance: BaseInstance, plan: Solution) -> list[Figure]:
    """Return the same figures without briefings, for a plan that was not changed during the day."""
    served_count = instance.customers - len(plan.unserved)
    return _figures(instance, plan, served_count, latenesses_of(instance, plan))


def _figures(
    instance: BaseInstance, plan: Solution, served_count: int, latenesses: list[float]
) -> list[Figure]:
    wording = Wording(instance)
    stop_count = served_count + len(plan.unserved)
    lateness = "None"
    if latenesses:
        lateness = (
            f"{counted(len(latenesses), 'stop')}, {wording.nonzero_duration(sum(latenesses))}"
        )
    figures = [
        Figure("Vehicles", str(plan.vehicles)),
        Figure("Stops served", f"{served_count:,} of {stop_count:,}", bool(plan.unserved)),
    ]
    if instance.model.priced:
        figures.append(Figure("Cost", wording.money(plan.cost)))
    figures.append(Figure("Distance", wording.distance(plan.distance)))
    figures.append(Figure("Lateness", lateness, bool(latenesses)))
    return figures
