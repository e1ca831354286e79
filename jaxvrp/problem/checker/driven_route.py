"""A route with its timetable, its totals and its cost.

A *call* is one visit on a route: its start, a stop, a reload or its end. A *row* is a stop's index
in the instance, where the depots come first. A depot's row within a route is a reload.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

from jaxvrp.problem.checker.cost_terms import Charge
from jaxvrp.problem.checker.timetable import Call, TimeLabel, TimetableProblem
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.vehicle import Vehicle


class RouteTotals(NamedTuple):
    """The totals of a route on which a vehicle can have a limit."""

    day: float  # the working day, from the start of loading to the return
    driving: float  # the travel time
    distance: float
    stops: int  # the number of customers served
    reloads: int  # the number of reloads


@dataclass(slots=True)
class DrivenRoute:
    """A route as one vehicle type drives it. It may be infeasible.

    Attributes:
        vehicle_type: The index of the type in the fleet.
        problem: The route, and the constraints under which its timetable was chosen.
        times: The timetable: the arrival and the start of each call. Time counts from the first
            depot's opening.
        totals: The route's totals on that timetable.
        charges: The parts of its cost, each a term such as distance or overtime with an amount.
    """

    vehicle_type: int
    problem: TimetableProblem
    times: list[TimeLabel]
    totals: RouteTotals
    charges: list[Charge] = field(default_factory=list)

    @property
    def vehicle(self) -> Vehicle:
        """The vehicle type, without any optional breaks that it skips."""
        return self.problem.vehicle

    @property
    def route(self) -> list[int]:
        """The rows of the stops and reloads."""
        return self.problem.route

    @property
    def calls(self) -> list[Call]:
        """The start, a call for each row of `route`, and the end."""
        return self.problem.calls

    @property
    def cost(self) -> float:
        """The sum of the charges."""
        return sum([amount for _, amount in self.charges])

    @property
    def is_on_time(self) -> bool:
        """Whether the timetable meets all the constraints of `problem`."""
        violation_count = self.times[-1].violation_count  # each call's count includes earlier calls
        return not violation_count and self.totals.day <= self.problem.max_day + TOLERANCE

    @property
    def takes_forbidden_arc(self) -> bool:
        """Whether any leg is a forbidden arc."""
        return any(call.is_forbidden for call in self.calls)
