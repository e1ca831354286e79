"""The routes that a VROOM problem gives in its vehicles' "steps", for plan mode.

A *task* is a job or one end of a shipment. A *row* is a location's index in the instance, which
has the depots first and then the tasks. Times are in seconds, and distances in metres.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, cast

from jaxvrp.errors import InputError
from jaxvrp.formats.vroom.fleet import ANY_TIME
from jaxvrp.formats.vroom.keys import JsonObject
from jaxvrp.formats.vroom.plans import TASK_TYPES, vroom_identifiers
from jaxvrp.formats.vroom.problem import list_tasks
from jaxvrp.formats.vroom.profiles import location_of
from jaxvrp.problem.checker.route import travel_matrices_of
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.vehicle import Vehicle
from jaxvrp.service.vroom_reading import METRES_PER_KM
from jaxvrp.service.vroom_timetable import DECIMALS, StepTiming


@dataclass
class GivenStep:
    """One step of a given route.

    Attributes:
        type: "start", "job", "pickup", "delivery", "break" or "end".
        record: The task or the break, as the problem states it. It is empty for a start or an end.
        stated: The vehicle's step, which may force a time.
        row: Where it happens. It is None for a break, and for an open start or end.
        windows: When it should start.
        setup: Its setup time, which is zero if the vehicle was at this location already.
        service: Its service time.
        travel: The travel time from the last step that has a row.
        distance: The distance from that step.
        toll: The cost of that arc in the profile's cost matrix, if there is one.
    """

    type: str
    record: JsonObject
    stated: JsonObject
    row: int | None
    windows: list[list[float]]
    setup: int = 0
    service: int = 0
    travel: float = 0
    distance: int = 0
    toll: int = 0

    @property
    def timing(self) -> StepTiming:
        """The rules for this step's time."""
        stated = self.stated
        return StepTiming(
            self.windows,
            earliest=max(stated.get("service_at", 0), stated.get("service_after", 0)),
            latest=min(stated.get("service_at", math.inf), stated.get("service_before", math.inf)),
            action=self.setup + self.service,
            travel=None if self.type == "break" else self.travel,
        )


class GivenRoute(NamedTuple):
    """A vehicle as the problem states it, its type in the instance, and its steps."""

    vehicle: JsonObject
    vehicle_type: Vehicle
    steps: list[GivenStep]

    @property
    def path(self) -> tuple[int, ...]:
        """The rows that the route visits, including its start and its end."""
        return tuple(step.row for step in self.steps if step.row is not None)


def given_routes(problem: JsonObject, instance: Instance) -> Iterator[GivenRoute]:
    """Yield the route of each vehicle that has a task or a break among its steps."""
    tasks = {
        (task["type"], task["id"]): (row, task)
        for row, task in enumerate(list_tasks(problem), instance.depots)
    }
    for vehicle, type_index in zip(problem["vehicles"], instance.legend.numbered, strict=True):
        vehicle_type = instance.model.fleet[type_index]
        stated_steps = list(vehicle.get("steps", []))
        stated_start = _pop_if_type(stated_steps, 0, "start")
        stated_end = _pop_if_type(stated_steps, -1, "end")
        if not stated_steps:
            continue
        opening, closing = vehicle.get("time_window", ANY_TIME[0])
        start = GivenStep("start", {}, stated_start, vehicle_type.start, [[opening, math.inf]])
        end_row = cast("int | None", vehicle_type.end)  # an instance has resolved "start"
        end = GivenStep("end", {}, stated_end, end_row, [[0, closing]])
        steps = [start, *_inner_steps(vehicle, stated_steps, tasks), end]
        route = GivenRoute(vehicle, vehicle_type, steps)
        _add_travel_and_setup(route, instance)
        yield route


def _pop_if_type(steps: list[JsonObject], index: int, step_type: str) -> JsonObject:
    return steps.pop(index) if steps and steps[index]["type"] == step_type else {}


def _inner_steps(
    vehicle: JsonObject,
    stated_steps: list[JsonObject],
    unused_tasks: dict[tuple[str, int], tuple[int, JsonObject]],
) -> Iterator[GivenStep]:
    """Yield the tasks and the breaks of a route, and remove those tasks from `unused_tasks`."""
    unused_breaks = {record["id"]: record for record in vehicle.get("breaks", [])}
    for stated in stated_steps:
        step_type = stated["type"]
        step_id = stated.get("id", -1)  # no task or break has a negative id
        row = None
        if step_type == "break" and step_id in unused_breaks:
            record = unused_breaks.pop(step_id)
        elif (step_type, step_id) in unused_tasks:
            row, record = unused_tasks.pop((step_type, step_id))
        else:
            raise InputError(f"the steps of vehicle {vehicle['id']} {_describe_misuse(stated)}")
        windows = sorted(record.get("time_windows", ANY_TIME))
        service = _seconds_for(vehicle, record, "service")
        yield GivenStep(step_type, record, stated, row, windows, service=service)


def _describe_misuse(stated: JsonObject) -> str:
    step_type = stated["type"]
    if step_type in TASK_TYPES:
        return f"repeat {step_type} {stated['id']}; list each task once"
    if step_type == "break":
        return f"have break {stated.get('id')}, which is unknown or repeated; list its breaks once"
    return f"have a misplaced {step_type}; put the start first and the end last"


def _seconds_for(vehicle: JsonObject, record: JsonObject, key: str) -> int:
    """Return the "setup" or "service" time of a task or a break for this vehicle."""
    return record.get(f"{key}_per_type", {}).get(vehicle.get("type"), record.get(key, 0))


def _add_travel_and_setup(route: GivenRoute, instance: Instance) -> None:
    matrices = travel_matrices_of(instance, route.vehicle_type)
    tolls = route.vehicle_type.tolls
    locations = list(map(location_of, vroom_identifiers(instance)["rows"]))
    previous_row = None
    for step in route.steps:
        if step.row is None:
            continue
        if previous_row is None or locations[previous_row] != locations[step.row]:
            step.setup = _seconds_for(route.vehicle, step.record, "setup")
        if previous_row is not None:
            arc = previous_row, step.row
            step.travel = round(matrices.duration.item(arc) * matrices.pace, DECIMALS)
            step.distance = round(matrices.distance.item(arc) * METRES_PER_KM)
            step.toll = 0 if tolls is None else round(tolls.item(arc))
        previous_row = step.row
