"""The board's two kinds of job, which run in a worker process."""

import json
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import jaxvrp
from jaxvrp.errors import list_first_few
from jaxvrp.problem.checker.solution import Solution
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.search.result import result_without_search
from jaxvrp.service.board.blobs import Blobs
from jaxvrp.service.board.records import PlanVersion
from jaxvrp.service.board.tasks import DayFiles, cached_instance
from jaxvrp.service.board.view import front_view
from jaxvrp.service.board.wording import in_planners_words
from jaxvrp.service.errors import reworded_errors
from jaxvrp.service.settings import ServerSettings
from jaxvrp.service.tasks import (
    REQUEST_FILE,
    ProgressReporter,
    describe_front,
    search_arguments,
    store_result,
)
from jaxvrp.service.worker import TaskContext

Json = dict[str, Any]


def solve_day(settings: ServerSettings, folder: Path, context: TaskContext) -> Json:
    """Plan a day from nothing, and return the fields of the job's record."""
    request, files = _request_in(folder, settings)
    with reworded_errors(in_planners_words):
        instance = files.instance(files.blobs.json(request["setup"]))
        describe = partial(_describe_front, instance)
        reporter = ProgressReporter(context, describe, settings.max_time_limit)
        arguments = search_arguments(request, instance, settings)
        result = jaxvrp.solve(instance, callback=reporter, **arguments)
        choice = "cheapest" if instance.model.priced else None
        ending = store_result(result, choice, settings, folder, context, in_planners_words)
    return ending | {"front": describe(result.front)}


def replan_day(settings: ServerSettings, folder: Path, context: TaskContext) -> Json:
    """Improve a version of the plan, with its locks and updates, and return the job's fields."""
    request, files = _request_in(folder, settings)
    version = PlanVersion.model_validate(request["version"])
    updates = version.updates
    with reworded_errors(in_planners_words):
        editor = cached_instance(files, version.setup).editor
        stored = files.blobs.json(version.plan)
        old_instance, old_plan = editor.restore(stored)
        instance = cached_instance(files, request["setup"]).instance
        describe = partial(_describe_front, instance)

        # A lock ends when its stop leaves the plan, or its vehicle goes out of service.
        vehicles = [
            vehicle
            for vehicle in editor.vehicles(stored)
            if not vehicle.is_out_of_service and vehicle.name not in updates.gone
        ]
        routes = [
            old_plan.routes[vehicle.route] for vehicle in vehicles if vehicle.route is not None
        ]
        served = {str(old_instance.ids[row]) for route in routes for row in route}
        locks = [f"stop {stop}" for stop in version.locked_stops if stop in served]
        locks += [
            f"vehicle {vehicle.name}"
            for vehicle in vehicles
            if vehicle.name in version.locked_vehicles
        ]
        result = jaxvrp.replan(
            instance,
            result_without_search(old_instance, old_plan, message=""),
            now=updates.now or None,
            move_cost=request["move_cost"],
            done=updates.done,
            gone=updates.gone,
            lock=locks,
            unmarked="on time",
            callback=ProgressReporter(context, describe, settings.max_time_limit),
            **search_arguments(request, instance, settings, is_replan=True),
        )
        _warn_of_late_cancellations(result.plan(), updates.cancelled)
        return store_result(result, None, settings, folder, context, in_planners_words)


def _warn_of_late_cancellations(plan: Solution, cancelled: list[str]) -> None:
    for logbook in plan.logbooks:
        if served := [stop for stop in logbook.served if stop in cancelled]:
            warnings.warn(
                f"The cancellation of {list_first_few(served)} came too late: {logbook.name} "
                "counts as having been there already. If it has not, press Undo, and mark how far "
                "it has really got.",
                stacklevel=2,
            )


SEARCHES = {"board-solve": solve_day, "board-replan": replan_day}


def _request_in(folder: Path, settings: ServerSettings) -> tuple[Json, DayFiles]:
    request = json.loads((folder / REQUEST_FILE).read_bytes())
    return request, DayFiles(Blobs(settings.folder / request["blobs"]), settings)


def _describe_front(instance: BaseInstance, front: list[Solution]) -> list[Json]:
    rows = zip(describe_front(front), front_view(instance, front), strict=True)
    return [numbers | texts for numbers, texts in rows]
