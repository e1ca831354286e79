"""How late a plan's stops are, according to its timetable."""

from jaxvrp.problem.checker.solution import Solution
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.base_instance import BaseInstance


def latenesses_of(instance: BaseInstance, plan: Solution) -> list[float]:
    """Return the lateness of each stop whose service starts after its window."""
    customer_visits = [
        visit for route in plan.timetable for visit in route if visit.stop >= instance.depots
    ]
    return [
        lateness
        for visit in customer_visits
        if (lateness := instance.model.late_by(visit.stop, visit.start)) > TOLERANCE
    ]
