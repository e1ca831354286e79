"""One vehicle's evaluated route, and the plan that several of them make."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from jaxvrp.problem.checker.logbook import Logbook
from jaxvrp.problem.checker.solution import Duty, Pause, Solution, Visit
from jaxvrp.problem.checker.violation import Violation
from jaxvrp.problem.model.base_instance import BaseInstance


class NamedVehicle(NamedTuple):
    """One vehicle of the fleet."""

    name: str
    vehicle_type: int  # the index of its type in the fleet
    is_out_of_service: bool = False


class TimedRoute(NamedTuple):
    """A route with its timetable and its violations. The defaults describe an idle vehicle.

    Routes are cached and shared between plans, so their lists must not be changed.

    Attributes:
        vehicle: The vehicle that drives it.
        rows: Its stops and reloads, as in `Solution.routes`.
        begun_count: How many of those can no longer change.
        duty: Its working day and totals.
        visits: Its visits, as in `Solution.schedule`.
        pauses: Its breaks.
        tolls: The toll on the way to each visit. A route with a logbook has them there instead.
        leg_distances: The distance of each leg.
        violations: The rules that it breaks. Each completes the sentence "route 1 ...".
        logbook: After a re-plan during the day, the record of its events.
    """

    vehicle: NamedVehicle
    rows: Sequence[int] = ()
    begun_count: int = 0
    duty: Duty | None = None
    visits: Sequence[Visit] = ()
    pauses: Sequence[Pause] = ()
    tolls: Sequence[float] = ()
    leg_distances: Sequence[float] = ()
    violations: Sequence[Violation] = ()
    logbook: Logbook | None = None

    @property
    def ahead(self) -> list[int]:
        """The stops and reloads that can still change."""
        return list(self.rows[self.begun_count :])

    @property
    def cost(self) -> float:
        """The cost of the route, which is 0 for an idle vehicle."""
        return self.duty.cost if self.duty else 0.0

    def lateness(self, instance: BaseInstance) -> float:
        """Return the total time by which its stops are served after their windows."""
        stops = (visit for visit in self.visits if visit.stop >= instance.depots)
        return math.fsum(instance.model.late_by(visit.stop, visit.start) for visit in stops)


def solution_of_routes(
    instance: BaseInstance, routes: Sequence[TimedRoute], unserved: Mapping[int, str]
) -> Solution:
    """Return the plan of these routes. Its `faults` are only those of single routes."""
    used = [route for route in routes if route.duty]
    distance = math.fsum(leg for route in used for leg in route.leg_distances)
    costs = [route.cost for route in used] + instance.model.prize[list(unserved)].tolist()
    idle_out_of_service = [
        route for route in routes if route.vehicle.is_out_of_service and not route.duty
    ]
    logbooks = [route.logbook for route in used + idle_out_of_service if route.logbook]
    return Solution(
        vehicles=len(used),
        distance=distance,
        routes=[list(route.rows) for route in used],
        schedule=[list(route.visits) for route in used],
        cost=math.fsum(costs) if instance.model.priced else distance,
        duties=[route.duty for route in used if route.duty],
        unserved=dict(unserved),
        breaks=[list(route.pauses) for route in used],
        names=[route.vehicle.name for route in used],
        faults=[
            violation.of_route(number)
            for number, route in enumerate(used, 1)
            for violation in route.violations
        ],
        logbooks=logbooks,
        tolls=[list(route.tolls) for route in used if route.tolls],
    )
