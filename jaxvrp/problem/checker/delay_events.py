"""Converting a route's timetable into the events through which the simulator propagates delays.

Every time is stated relative to the plan. So a simulated day without delays is exactly the plan,
even in float32.

A *row* is a stop's index in the instance, where the depots come first. A route is *open* at its
start or its end if it has no depot there.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from jaxvrp.problem.checker.solution import Duty, Pause, Visit
from jaxvrp.problem.checker.timetable import nearest_window
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.hours import working_hours
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.vehicle import Vehicle
from jaxvrp.problem.tours import trips_of

# The indices of a route's last two events, which stand for two limits.
RETURN_EVENT = -2  # this event is late if the vehicle returns after its shift
WORKING_DAY_EVENT = -1  # this event is late if the working day exceeds its limit


class Event(NamedTuple):
    """The start of a service, a break or a reload, or the end of a route.

    Attributes:
        origin: The row at which the event's leg starts.
        target: The row at which that leg ends.
        stay: The duration of the previous event if that was a customer's service, or else 0.
        drive: The driving time since the previous event.
        wait: The planned wait before the event.
        early: How much sooner the event could start.
        slack: How much later it could start, and still be on time.
        stop: The row of the customer that is served, or 0 for any other event.
    """

    origin: int = 0
    target: int = 0
    stay: float = 0.0
    drive: float = 0.0
    wait: float = 0.0
    early: float = math.inf
    slack: float = math.inf
    stop: int = 0


def events_of(
    instance: Instance, duty: Duty, visits: Sequence[Visit], breaks: Sequence[Pause]
) -> list[Event]:
    """Return the events of a route, from its totals (`duty`), its visits and the breaks it takes.

    The first event is an infinite wait. It absorbs the delay of the previous route, so that routes
    can follow each other in one array.
    """
    vehicle_type = duty.kind
    vehicle = instance.model.fleet[vehicle_type]
    has_open_start = visits[0].stop >= instance.depots
    release_times = _release_times(instance, [visit.stop for visit in visits[1:]])
    events = [Event(wait=math.inf, early=0.0)]
    origin = visits[0].stop
    stay = 0.0
    previous_end = duty.begin if has_open_start else visits[0].departure  # of the previous event

    first_index = 0 if has_open_start else 1  # leaving the start depot is not an event
    # One index past the last visit is for the breaks at the end of a route with an open end.
    for index in range(first_index, len(visits) + 1):
        visit = visits[index] if index < len(visits) else None
        target = visit.stop if visit else origin
        # A break's `after` is the number of visits that precede it.
        breaks_before_visit = [taken for taken in breaks if taken.after == index]
        for taken in breaks_before_visit:
            wait = taken.start - previous_end - taken.driven
            early = taken.start - _earliest_start(vehicle, taken)
            events.append(Event(origin, target, stay, taken.driven, wait, early))
            previous_end = taken.end
            stay = 0.0
        if visit is None:
            break

        ready, due = nearest_window(instance.model.windows[target], visit.start)
        drive = max(visit.arrival - previous_end, 0.0) if index > 0 else 0.0
        if target < instance.depots:  # a reload, or the end of the route
            early = visit.start - max(ready, next(release_times))
            events.append(Event(origin, target, stay, drive, visit.wait, early))
            stay = 0.0
        else:
            early = visit.start - ready
            slack = due - visit.start + TOLERANCE
            events.append(Event(origin, target, stay, drive, visit.wait, early, slack, stop=target))
            stay = visit.departure - visit.start
        origin = target
        previous_end = visit.departure

    return_slack = working_hours(instance, vehicle).end - duty.end + TOLERANCE
    max_working_day = vehicle.most("day")
    day_slack = max_working_day - duty.working_day + TOLERANCE
    return [*events, Event(origin, origin, stay, slack=return_slack), Event(slack=day_slack)]


def _earliest_start(vehicle: Vehicle, taken: Pause) -> float:
    """Return the opening of the window in which a break is taken."""
    windows = [
        window for rule in vehicle.breaks if rule.name == taken.name for window in rule.windows
    ]
    if not windows:
        return taken.start
    opens, _ = nearest_window(windows, taken.start)
    return opens


def _release_times(instance: Instance, rows: list[int]) -> Iterator[float]:
    """Yield for each depot among `rows` the latest release time on the trip that follows it."""
    _first_trip, *later_trips = trips_of(rows, instance.depots)  # the first follows no such depot
    for trip in later_trips:
        yield float(instance.model.release[trip].max()) if trip else -math.inf
