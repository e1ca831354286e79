"""The work behind each route of the API, which runs in a worker process.

The server imports this module only to name its functions. So each function imports the search
itself, and the server never loads JAX.
"""

import json
import time
from collections.abc import Callable, Mapping
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import jaxvrp
from jaxvrp.errors import InputError
from jaxvrp.files import write_atomically
from jaxvrp.formats.options import Options
from jaxvrp.formats.plans import read_plans
from jaxvrp.problem.checker.solution import Solution
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.replanning.evaluation import audit_replanned, evaluate_stated_plan
from jaxvrp.report.choice import PlanNumber, chosen_plan
from jaxvrp.report.export import require_exportable, write_export
from jaxvrp.report.plan_json import plan_document
from jaxvrp.report.roads import RoadChoice, fetch_roads
from jaxvrp.search.result import Result
from jaxvrp.service.errors import Code, reworded_errors
from jaxvrp.service.reading import as_file, in_request_terms, instance_of
from jaxvrp.service.settings import ServerSettings
from jaxvrp.service.vroom_protocol import answer_vroom
from jaxvrp.service.worker import TaskContext

REQUEST_FILE = "request.json"
RESULT_FILE = "result.json"
PLAN_FILE = "plan.json"
MIN_SECONDS_BETWEEN_REPORTS = 0.25
MAX_REPORTING_SHARE = 0.03  # building the front for a report takes at most this much of the time
WARM_UP_STEP_COUNT = 5  # two for the classic VRPTW, and three for fleet rules

Json = dict[str, Any]
Reword = Callable[[str], str]  # puts a message into the terms of those who will read it


class ProgressReporter:
    """A search's callback, which reports the front, and stops the search when it is cancelled."""

    def __init__(
        self,
        context: TaskContext,
        describe_front: Callable[[list[Solution]], Any],
        max_seconds: float,
    ) -> None:
        self._context = context
        self.describe_front = describe_front
        self._max_seconds = max_seconds
        self._next_report = time.monotonic() + MIN_SECONDS_BETWEEN_REPORTS

    def __call__(self, progress: Any) -> bool:
        start_time = time.monotonic()
        if start_time >= self._next_report:
            front = self.describe_front(progress.front)
            self._context.report({"progress": effort_of(progress), "front": front})
            pause = (time.monotonic() - start_time) / MAX_REPORTING_SHARE
            self._next_report = start_time + max(pause, MIN_SECONDS_BETWEEN_REPORTS)
        return self._context.should_stop or progress.seconds > self._max_seconds


def effort_of(progress_or_result: Any) -> Json:
    """Return how far a search has come."""
    return {"seconds": progress_or_result.seconds, "evaluations": progress_or_result.evaluations}


def solve_job(settings: ServerSettings, folder: Path, context: TaskContext) -> Json:
    """Run the job in a folder, store its result there, and return the fields of its record."""
    request = json.loads((folder / REQUEST_FILE).read_bytes())
    with reworded_errors(in_request_terms):
        instance = instance_of(request, settings)
        arguments = search_arguments(request, instance, settings)
        arguments |= _picked(request, "only", "trade")
        if "initial" in request:
            arguments["initial"] = _plan_file(request, "initial")
        reporter = ProgressReporter(context, describe_front, settings.max_time_limit)
        result = jaxvrp.solve(instance, callback=reporter, **arguments)
        return store_result(result, request.get("choose"), settings, folder, context)


def replan_job(settings: ServerSettings, folder: Path, context: TaskContext) -> Json:
    """Run a job like `solve_job`, but for the rest of a day."""
    request = json.loads((folder / REQUEST_FILE).read_bytes())
    with reworded_errors(in_request_terms):
        instance = instance_of(request, settings, keeps_done="now" in request)
        _require_clock_time(request.get("now"), instance)
        arguments = search_arguments(request, instance, settings, is_replan=True)
        arguments |= _picked(request, "now", "move_cost", "done", "gone", "lock", "match")
        if request.get("unmarked") == "on-time":
            arguments["unmarked"] = "on time"
        reporter = ProgressReporter(context, describe_front, settings.max_time_limit)
        plan = _plan_file(request, "plan")
        result = jaxvrp.replan(instance, plan, callback=reporter, **arguments)
        return store_result(result, None, settings, folder, context)


def _require_clock_time(now: str | float | None, instance: BaseInstance) -> None:
    """Refuse a number such as 1030, which `replan` would take as minutes after midnight."""
    if isinstance(now, int | float) and instance.legend.clock.kind == "time":
        raise InputError(f'now is {now:g}, but the day has clock times; write it like "10:30"')


def _plan_file(request: Json, key: str) -> str:
    """Write a request's plan to the worker's folder, and return the file's name."""
    if "routes" not in request[key]:
        raise InputError(f'{key} has no "routes"; send the "plan" of a job, and not the whole job')
    return as_file(key, request[key])


SEARCHES = {"solve": solve_job, "replan": replan_job}


def check_plan(settings: ServerSettings, request: Json, context: TaskContext) -> Json:
    """Evaluate a request's plan, and return it with its times, costs and violations."""
    with reworded_errors(in_request_terms):
        instance = instance_of(request, settings)
        path = _plan_file(request, "plan")
        stated_plans = read_plans(path, instance)
        if len(stated_plans) != 1:
            raise InputError(f"plan holds {len(stated_plans)} plans; send one")
        [stated] = stated_plans
        notes = list(stated.notes)
        stops: BaseInstance
        if stated.is_replanned:
            instance = instance.with_options(partial=stated.partial)
            stops, plan, _ = audit_replanned(instance, path, notes)
        else:
            stops, plan = evaluate_stated_plan(instance, stated)
        document = _with_geometry(stops, plan)
    return {"plan": document, "warnings": _warnings_of(context, notes)}


def export_plan(
    path: Path, number: int, suffix: str, travel: Mapping[str, Any], _: TaskContext
) -> bytes:
    """Return the plan with this number in a stored result. Maps follow any roads in `travel`."""
    result = Result.load(path)
    plan = chosen_plan(result, PlanNumber(number), costs=None)
    return exported(result, plan, suffix, Options(**travel).road_source())


def exported(result: Result, plan: Solution, suffix: str, roads: RoadChoice = None) -> bytes:
    """Return a plan in the format of a file's suffix."""
    target = Path(f"plan{suffix}")
    require_exportable(result.stops, target)
    write_export(result, target, plan, None, roads)
    return target.read_bytes()


def vroom_request(settings: ServerSettings, body: Json, _: TaskContext) -> Json:
    """Return the answer to a request in VROOM's protocol."""
    return answer_vroom(
        body,
        travel=settings.travel,
        max_time_limit=settings.max_time_limit,
        threads=settings.threads,
        max_locations=settings.max_locations,
    )


def search_arguments(
    request: Json, instance: BaseInstance, settings: ServerSettings, is_replan: bool = False
) -> Json:
    """Return the arguments that `solve` and `replan` share."""
    from jaxvrp.algorithms.ladder import Ladder
    from jaxvrp.replanning.replan import DEFAULT_TIME_SHARE

    arguments = _picked(request, "seed", "time_limit", "max_evaluations")
    if not arguments.keys() & {"time_limit", "max_evaluations"}:
        default_seconds = Ladder().default_budget(instance.customers).time_limit or 0
        if default_seconds * (DEFAULT_TIME_SHARE if is_replan else 1) > settings.max_time_limit:
            arguments["time_limit"] = settings.max_time_limit
    return arguments | {"threads": settings.threads, "progress": False}


def set_up_search(settings: ServerSettings, _: TaskContext) -> None:
    """Load the search in a new worker."""
    from jaxvrp.device.settings import tune_process

    tune_process(settings.threads)
    import_module("jaxvrp.replanning.replan")


def warm_up_steps() -> list[Callable[[TaskContext], None]]:
    """Return tasks that together load, or else compile, all the kernels of the search."""
    return [partial(_warm_up, index) for index in range(WARM_UP_STEP_COUNT)]


def _warm_up(index: int, _: TaskContext) -> None:
    from jaxvrp.algorithms.ladder import Ladder
    from jaxvrp.warm_up import classic_warm_ups, rich_warm_ups

    warm_ups = [*classic_warm_ups(Ladder()), *rich_warm_ups(Ladder())]
    assert len(warm_ups) == WARM_UP_STEP_COUNT
    warm_ups[index].run("auto")


def store_result(
    result: Result,
    choice: Any,
    settings: ServerSettings,
    folder: Path,
    context: TaskContext,
    reword: Reword = in_request_terms,
) -> Json:
    """Store a result and its chosen plan in a job's folder, and return the fields of its record."""
    legend = result.stops.legend
    ending: Json = {
        "status": "cancelled" if context.should_stop else "done",
        "progress": effort_of(result),
        "front": describe_front(result.front),
        "message": reword(result.message),
        "reading": reword(legend.summary.replace("\n  ", " ")),  # without the wrapping
        "roads": settings.roads_digest if legend.osrm or legend.road_map else None,
    }
    if result.stop_reason == "callback":
        ending["message"] = (
            "Cancelled." if context.should_stop else "Stopped at the server's limit."
        )
    notes = []
    if result.front:
        result.save(folder / RESULT_FILE)
        try:
            plan = chosen_plan(result, choice, costs=None)
        except InputError as error:  # the front is still of use
            notes.append(f"no plan was chosen: {error}")
        else:
            write_atomically(folder / PLAN_FILE, json.dumps(_with_geometry(result.stops, plan)))
            ending["chosen"] = next(n for n, other in enumerate(result.front, 1) if other is plan)
    elif not context.should_stop:
        ending |= {"status": "failed", "code": int(Code.INPUT), "error": ending["message"]}
    return ending | {"warnings": _warnings_of(context, notes, reword)}


def _with_geometry(instance: BaseInstance, plan: Solution) -> Json:
    return plan_document(instance, plan, fetch_roads(instance, [plan], None))


def describe_front(front: list[Solution]) -> list[Json]:
    """Return the totals of each plan."""
    return [
        {
            "number": number,
            "vehicles": plan.vehicles,
            "distance": plan.distance,
            "cost": plan.cost,
            "unserved": len(plan.unserved),
            "longest_day": plan.longest_day,
        }
        for number, plan in enumerate(front, 1)
    ]


def _warnings_of(
    context: TaskContext, notes: list[str], reword: Reword = in_request_terms
) -> list[str]:
    return list(dict.fromkeys(map(reword, [*context.warnings, *notes])))


def _picked(request: Json, *keys: str) -> Json:
    return {key: request[key] for key in keys if key in request}
