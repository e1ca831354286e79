"""A route as one list of steps, which the report, the workbook, the plots and the exports share.

A *step* is the route's start, a stop, a reload, a break or the route's end. Steps are made from
*entries*, each of which records one visit with the drive and the breaks that lead to it. A *row* is
a location's index in the instance. A route is *open* at a start or an end that has no depot.
"""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from jaxvrp.problem.checker.logbook import LogEntry, loads_after_each, without_passes
from jaxvrp.problem.checker.logged_plan import pauses_on_leg, row_of
from jaxvrp.problem.checker.recording import timetable_entries
from jaxvrp.problem.checker.solution import Solution, Visit
from jaxvrp.problem.checker.timetable import nearest_window
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.problem.model.spans import Span

StepAction = Literal["start", "stop", "pickup", "delivery", "reload", "break", "end"]

# What a vehicle does between a step's start and its departure. The default is "service".
_ACTIVITY_BY_ACTION = {"break": "break", "start": "loading", "reload": "loading"}


class Step(NamedTuple):
    """One step of a route, with its times, its load and the drive that leads to it.

    Attributes:
        entry: The visit and its times. For a break it has the action "pass", and no stop.
        action: What the vehicle does.
        row: The row of the stop or depot. It is None at an open start or end, for a break, and for
            a stop that was served before a re-plan and has since been removed from the instance.
        loads: What is on board afterwards, in each load dimension.
        driving: The driving time since the previous step.
        distance: The distance since the previous step.
        number: The position among the route's stops, from 1. It is None unless a stop is served.
        window: The time window in which the service starts, or else the nearest one.
        scheduled: The same visit in `Solution.schedule`, where the vehicle may arrive earlier.
        name: The name of a break.
    """

    entry: LogEntry
    action: StepAction
    row: int | None
    loads: list[float]
    driving: float
    distance: float
    number: int | None = None
    window: Span | None = None
    scheduled: Visit | None = None
    name: str = ""

    @property
    def arrival(self) -> float:
        """When the vehicle arrives."""
        return self.entry.arrival

    @property
    def start(self) -> float:
        """When the service, the loading or the break starts."""
        return self.entry.start

    @property
    def departure(self) -> float:
        """When the vehicle leaves."""
        return self.entry.departure

    @property
    def removed_stop_id(self) -> str | None:
        """The id of a stop that was served, and has since been removed from the instance."""
        return self.entry.stop if self.row is None else None

    @property
    def is_visit(self) -> bool:
        """Whether the step is at a stop or a depot, and so has a line in the timetable."""
        return self.entry.stop is not None

    @property
    def serves_stop(self) -> bool:
        """Whether the step serves a customer, and so is not a depot, an open end or a break."""
        return self.number is not None

    @property
    def lateness(self) -> float:
        """The time by which a stop's service starts after its window, or 0."""
        if not (self.window and self.serves_stop):
            return 0.0
        _, due = self.window
        lateness = self.start - due
        return lateness if lateness > TOLERANCE else 0.0


def steps_of(instance: BaseInstance, plan: Solution, route: int) -> list[Step]:
    """Return the steps of the route with this index, from its start to its end."""
    entries, loads = _entries_and_loads(instance, plan, route)
    scheduled_visits = iter(plan.schedule[route])
    steps: list[Step] = []
    served_count = 0
    for entry, load in zip(entries, loads, strict=False):  # there may be a load to spare
        break_steps = _break_steps(steps[-1], entry) if entry.breaks and steps else []
        steps += break_steps

        # The breaks' steps hold the part of the leg that is driven before them.
        driving = entry.drive.duration
        distance = entry.drive.distance
        if break_steps and driving:
            for break_step in break_steps:
                driving -= break_step.driving
            distance *= driving / entry.drive.duration

        number = None
        if entry.action == "serve":
            served_count += 1
            number = served_count
        row = row_of(instance, entry)
        window = None if row is None else nearest_window(instance.model.windows[row], entry.start)
        scheduled = None if row is None else next(scheduled_visits)
        action = _action(instance, entry, row)
        steps.append(Step(entry, action, row, load, driving, distance, number, window, scheduled))
    return steps


def path_of(plan: Solution, route: int) -> tuple[int, ...]:
    """Return the rows that a route visits, including its start and its end."""
    return tuple(visit.stop for visit in plan.schedule[route])


def activity_spans(steps: list[Step]) -> Iterator[tuple[str, float, float]]:
    """Yield what the vehicle does, as (activity, begin, end), for a timeline.

    Activities that take no time are left out, except for reloads.
    """
    for step in steps:
        entry = step.entry
        drive_start = entry.arrival - step.driving
        if entry.arrival > drive_start + TOLERANCE:
            yield "driving", drive_start, entry.arrival
        if entry.start > entry.arrival + TOLERANCE:
            yield "waiting", entry.arrival, entry.start
        if entry.departure > entry.start + TOLERANCE or step.action == "reload":
            yield _ACTIVITY_BY_ACTION.get(step.action, "service"), entry.start, entry.departure


def _entries_and_loads(
    instance: BaseInstance, plan: Solution, route: int
) -> tuple[list[LogEntry], list[list[float]]]:
    """Return a route's entries, and the load with which the vehicle leaves each."""
    model = instance.model
    if plan.logbooks:  # only a plan that was changed during the day has them
        # A pass is a point at which nobody is served. Its drive is added to the next entry's.
        entries = without_passes(plan.logbooks[route].entries)
        return entries, loads_after_each(entries, model.loads)
    loads = model.on_board(plan.routes[route], instance.depots).tolist()
    load_after_end = [0.0] * model.loads
    return timetable_entries(instance, plan, route), [*loads, load_after_end]


def _break_steps(previous: Step, entry: LogEntry) -> list[Step]:
    """Return the breaks on the leg to an entry. Each gets distance in proportion to its drive."""
    drive = entry.drive
    steps = []
    drives_from = previous.departure
    for taken_break in pauses_on_leg(previous.entry, entry):
        driving = taken_break.driven
        arrival = drives_from + driving
        step = Step(
            entry=LogEntry(
                "pass",
                stop=None,
                arrival=arrival,
                start=taken_break.start,
                departure=taken_break.end,
            ),
            action="break",
            row=None,
            loads=previous.loads,
            driving=driving,
            distance=drive.distance * driving / drive.duration if drive.duration else 0.0,
            name=taken_break.name,
        )
        steps.append(step)
        drives_from = taken_break.end
    return steps


def _action(instance: BaseInstance, entry: LogEntry, row: int | None) -> StepAction:
    if entry.action != "serve":
        assert entry.action != "pass"  # `_entries_and_loads` has removed the passes
        return entry.action
    if row is None or row not in instance.model.partners:  # it is no end of a shipment
        return "stop"
    pickup_row = instance.model.first_stop_of_order[row]
    return "pickup" if row == pickup_row else "delivery"
