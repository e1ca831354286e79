"""The work behind the board's routes, which runs in a worker process.

A worker keeps the instances that it used last, so that an edit does not read the files again.
"""

import copy
import dataclasses
import json
import math
import re
from collections import OrderedDict
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from jaxvrp.editing.editor import PlanEditor
from jaxvrp.editing.stored import stored_plan
from jaxvrp.errors import InputError, list_first_few, quoted
from jaxvrp.formats.moments import parse_time_cell
from jaxvrp.problem.checker.solution import Solution
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.problem.model.cards import Card, cards_of
from jaxvrp.problem.model.hours import working_hours
from jaxvrp.problem.model.instance import Instance
from jaxvrp.report.driver_pages import printable_sheets
from jaxvrp.report.plan_view import map_data
from jaxvrp.report.roads import RoadsByPath, fetch_roads
from jaxvrp.report.steps import path_of
from jaxvrp.report.wording import Wording, counted
from jaxvrp.search.result import Result, result_without_search
from jaxvrp.service.board import importing
from jaxvrp.service.board.blobs import Blobs
from jaxvrp.service.board.setup import read_setup
from jaxvrp.service.board.view import calls_view, describe_cost_change, option_view, plan_view
from jaxvrp.service.board.wording import in_planners_words
from jaxvrp.service.errors import reworded_errors
from jaxvrp.service.settings import ServerSettings
from jaxvrp.service.tasks import exported
from jaxvrp.service.worker import TaskContext

MAX_CACHED_INSTANCES = 3
TYPED_TIME = re.compile(r"(?P<hours>\d\d?)[.h ]?(?P<minutes>[0-5]\d)")  # such as 1030 or 10.30
PRINTABLE_SHEETS = "print"  # stands in place of a suffix

Json = dict[str, Any]


class DayFiles(NamedTuple):
    """What a worker needs in order to read any setup or plan of a day."""

    blobs: Blobs
    settings: ServerSettings

    def instance(self, setup: Json) -> Instance:
        """Read the instance of a setup."""
        return read_setup(setup, self.blobs.folder, self.settings)


class CachedInstance:
    """An instance, with what is derived from it."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.editor = PlanEditor(instance)
        self._roads: RoadsByPath = {}

    @cached_property
    def cards(self) -> list[Card]:
        """The name and the address of each location."""
        return cards_of(self.instance)

    def roads_of(self, plan: Solution) -> RoadsByPath:
        """Return the roads of a plan. Only those that the last plan lacked are fetched."""
        paths = [path_of(plan, route) for route in range(plan.vehicles)]
        new_routes = [
            visits
            for visits, path in zip(plan.schedule, paths, strict=True)
            if path not in self._roads
        ]
        changed_part = dataclasses.replace(plan, vehicles=len(new_routes), schedule=new_routes)
        known = self._roads | fetch_roads(self.instance, [changed_part], None)
        self._roads = {path: known[path] for path in paths if path in known}
        return self._roads


_cached_instances: OrderedDict[tuple[Path, str], CachedInstance] = OrderedDict()


def cached_instance(files: DayFiles, setup_digest: str) -> CachedInstance:
    """Return a setup's instance and editor, from the worker's cache if they are there."""
    key = files.blobs.folder, setup_digest
    if key not in _cached_instances:
        _cached_instances[key] = CachedInstance(files.instance(files.blobs.json(setup_digest)))
    _cached_instances.move_to_end(key)
    while len(_cached_instances) > MAX_CACHED_INSTANCES:
        _cached_instances.popitem(last=False)
    return _cached_instances[key]


def restored(files: DayFiles, setup_digest: str, plan_digest: str) -> tuple[BaseInstance, Solution]:
    """Return a stored plan and its instance."""
    editor = cached_instance(files, setup_digest).editor
    instance, plan = editor.restore(files.blobs.json(plan_digest))
    if plan.now is None:  # no driver has seen the earlier drafts, so nothing has changed for them
        plan = dataclasses.replace(plan, changes=None)
    return instance, plan


def run_for_planner(function: Callable[..., Any], arguments: Any, _: TaskContext) -> Any:
    """Call one of this module's functions as a task, with its errors in the planner's words."""
    with reworded_errors(in_planners_words):
        return function(*arguments)


def describe_setup(files: DayFiles, setup: Json) -> Json:
    """Return what the Import screen shows."""
    return importing.describe_setup(setup, files.blobs.folder, files.settings)


def write_mapping(files: DayFiles, setup: Json) -> str:
    """Return the setup's whole mapping as a file."""
    return importing.mapping_file(setup, files.blobs.folder, files.settings)


def read_mapping(files: DayFiles, digest: str) -> Json:
    """Return the mapping in an uploaded file."""
    return importing.parse_mapping_file(files.blobs.content(digest))


def store_replan(files: DayFiles, result_file: Path, old_setup: str, old_plan: str) -> str:
    """Store the plan of a re-plan's result, and return its digest."""
    result = Result.load(result_file)
    before = result_without_search(*restored(files, old_setup, old_plan), message="")
    return files.blobs.add_json(stored_plan(result.stops, result.plan(), before))


def list_calls(files: DayFiles, setup_digest: str, plan_digest: str) -> list[Json]:
    """Return what each driver must be told of a plan."""
    return calls_view(*restored(files, setup_digest, plan_digest))


def pick_plan(files: DayFiles, result_file: Path, number: int) -> tuple[str, str]:
    """Store the plan with this number in a result. Return its digest, and a label for it."""
    result = Result.load(result_file)
    if number > len(result.front):
        raise InputError(f"There is no plan {number}. Choose one from the list.")
    plan = result.front[number - 1]
    digest = files.blobs.add_json(stored_plan(result.stops, plan))
    return digest, counted(plan.vehicles, "vehicle")


def cost_change(files: DayFiles, old: tuple[str, str], new: tuple[str, str]) -> str:
    """Return how the cost differs between two plans, each given by its setup and its digest."""
    costs = []
    for setup_digest, plan_digest in old, new:
        instance, solution = restored(files, setup_digest, plan_digest)
        costs.append(solution.cost)
    old_cost, new_cost = costs
    return describe_cost_change(instance, new_cost - old_cost)


def edit_plan(
    files: DayFiles, setup_digest: str, plan_digest: str, edit: Callable[..., Json], *arguments: Any
) -> tuple[str, str]:
    """Apply a method of `PlanEditor`. Return the new plan's digest, and the change in cost."""
    editor = cached_instance(files, setup_digest).editor
    edited = files.blobs.add_json(edit(editor, files.blobs.json(plan_digest), *arguments))
    return edited, cost_change(files, (setup_digest, plan_digest), (setup_digest, edited))


def name_of_stop(files: DayFiles, setup_digest: str, stop_id: str) -> str:
    """Return what the board calls a stop."""
    cached = cached_instance(files, setup_digest)
    row = cached.instance.row_by_id.get(stop_id)
    if row is None or row < cached.instance.depots:
        raise InputError(f"The day has no stop {quoted(stop_id)}.")
    return cached.cards[row].name


def view_plan(files: DayFiles, setup_digest: str, plan_digest: str, with_stops: bool) -> bytes:
    """Return what the page shows of a plan, as JSON. The stops change only with the setup."""
    cached = cached_instance(files, setup_digest)
    instance, solution = restored(files, setup_digest, plan_digest)
    vehicles = cached.editor.vehicles(files.blobs.json(plan_digest))
    view = plan_view(instance, solution, vehicles, cached.cards, cached.roads_of(solution))
    view |= {"setup": setup_digest, "plan": plan_digest}
    if with_stops:
        view["stops"] = map_data(instance, cached.cards)
    return json.dumps(view, separators=(",", ":")).encode()


def best_positions(
    files: DayFiles, setup_digest: str, plan_digest: str, stop_id: str
) -> list[Json]:
    """Return the best other positions of a stop."""
    cached = cached_instance(files, setup_digest)
    options = cached.editor.best_positions(files.blobs.json(plan_digest), stop_id)
    return [option_view(cached.instance, option) for option in options]


def checked_time(files: DayFiles, setup_digest: str, text: str, earliest: str, latest: str) -> str:
    """Return a time of the day as the board shows it. `earliest` and `latest` may be empty."""
    instance = cached_instance(files, setup_digest).instance
    show = Wording(instance).moment
    shifts = [working_hours(instance, vehicle) for vehicle in instance.model.fleet]
    day_begin = min(shift.begin for shift in shifts)
    day_end = max(shift.end for shift in shifts)
    begin = parse_time_cell(earliest, instance) if earliest else day_begin
    end = parse_time_cell(latest, instance) if latest else day_end
    if instance.legend.clock.kind != "number" and (typed := TYPED_TIME.fullmatch(text.strip())):
        text = f"{typed['hours']}:{typed['minutes']}"
    try:
        time = parse_time_cell(text, instance)
    except InputError:
        raise InputError(f"{quoted(text)} is not a time. Write it like {show(begin)}.") from None
    if not begin <= time <= end:
        until = f"to {show(end)}" if math.isfinite(end) else "on"
        raise InputError(f"Give a time from {show(begin)} {until}.")
    return show(time)


def compare_orders(files: DayFiles, old_setup: Json, new_setup: Json) -> str:
    """Return which orders a setup adds and drops. An error in its files is raised."""
    old_ids, new_ids = (
        [str(stop) for stop in instance.ids[instance.depots :]]
        for instance in map(files.instance, (old_setup, new_setup))
    )
    if set(old_ids).isdisjoint(new_ids):
        raise InputError(
            "This file has none of today's orders, so it would cancel them all. For further "
            "orders use Add orders, and for another day start a new day."
        )
    parts = []
    for word, ids, others in ("new", new_ids, old_ids), ("no longer listed", old_ids, new_ids):
        known = set(others)
        if differing := [stop for stop in ids if stop not in known]:
            parts.append(f"{len(differing):,} {word} ({list_first_few(differing, most=3)})")
    return ", ".join(parts) or "the same orders"


def hand_out(files: DayFiles, setup_digest: str, plan_digest: str, suffix: str, name: str) -> bytes:
    """Return the plan in the format of a file's suffix, with the day's name as its title."""
    instance, solution = restored(files, setup_digest, plan_digest)
    instance = copy.copy(instance)
    vars(instance)["name"] = name or instance.name  # an instance is frozen
    if suffix == PRINTABLE_SHEETS:
        return printable_sheets(instance, solution).encode(errors="replace")
    result = result_without_search(instance, solution, "The plan comes from the planning board.")
    return exported(result, solution, suffix)


def set_up_checker(_: TaskContext) -> None:
    """Do nothing, since unpickling this function has already imported the checker."""
