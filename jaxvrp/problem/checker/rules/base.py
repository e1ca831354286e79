"""The interface of the checker's rules, each of which covers one feature such as capacity."""

from collections.abc import Iterable

from jaxvrp.problem.checker.cost_terms import Charge
from jaxvrp.problem.checker.driven_route import DrivenRoute
from jaxvrp.problem.checker.timetable import TimetableProblem
from jaxvrp.problem.checker.violation import Violation
from jaxvrp.problem.model.attributes import Model
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.vehicle import Vehicle


class Rule:
    """One rule for the routes of one vehicle type: its timing constraints, violations and costs.

    A subclass overrides the methods that it needs, and the checker calls only those.

    The timetable is chosen after `constrain`, and before `violations` and `charges`. So a rule
    whose violation depends on the timetable must also state it in `constrain`. Otherwise the
    checker would reject a route that another timetable makes feasible.

    Attributes:
        vehicle_type: The index of `vehicle` in the fleet.
        opening: The time at which the first depot opens. Timetables count from it.
    """

    def __init__(self, instance: Instance, vehicle_type: int, opening: float) -> None:
        self.instance = instance
        self.model = instance.model
        self.vehicle_type = vehicle_type
        self.vehicle = instance.model.fleet[vehicle_type]
        self.opening = opening

    @staticmethod
    def applies_to(model: Model, vehicle: Vehicle) -> bool:
        """Return whether this vehicle type has the rule. If not, the rule is skipped."""
        return True

    def constrain(self, problem: TimetableProblem) -> None:
        """Add the rule's timing constraints to `problem`, in place."""

    def violations(self, driven: DrivenRoute) -> Iterable[Violation]:
        """Yield the violations of the rule. Each one's text follows the words "route 1"."""
        return ()

    def charges(self, driven: DrivenRoute) -> Iterable[Charge]:
        """Yield what the rule adds to the route's cost."""
        return ()


class LegRule(Rule):
    """A rule whose violations belong to one call of a route, or to the leg that leads to it.

    A call is the route's start, a stop, a reload or its end.

    The violations of all such rules are reported together, in the order of the route. To save time,
    the checker looks for them only if the route takes a forbidden arc, or if no timetable keeps all
    its timing constraints.
    """

    def violations_at(self, driven: DrivenRoute, position: int) -> Iterable[Violation]:
        """Yield the violations at `driven.calls[position]`, and on the leg that leads to it."""
        raise NotImplementedError
