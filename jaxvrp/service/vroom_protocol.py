"""Answer a request in VROOM's HTTP protocol, as vroom-express and openrouteservice do."""

import logging
import time
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxvrp.errors import InputError, list_errors
from jaxvrp.formats.vroom.keys import JsonObject, describe_value
from jaxvrp.formats.vroom.plans import routes_of_steps, vroom_identifiers
from jaxvrp.host.threads import available_cores
from jaxvrp.problem.checker.check import check
from jaxvrp.problem.checker.solution import Solution, Visit
from jaxvrp.problem.model.instance import Instance
from jaxvrp.report.roads import Polyline, fetch_roads
from jaxvrp.report.steps import path_of
from jaxvrp.report.vroom import vroom_output
from jaxvrp.report.vroom_polyline import encode_polyline
from jaxvrp.service.errors import RoutingError
from jaxvrp.service.vroom_given_routes import given_routes
from jaxvrp.service.vroom_plan_mode import evaluate_routes
from jaxvrp.service.vroom_reading import ROUTER_FAILED, ReadProblem, read_problem
from jaxvrp.service.vroom_request import (
    MAX_EXPLORATION,
    RequestOptions,
    extract_problem,
    parse_options,
)
from jaxvrp.solve import solve

# The seconds of search by number of tasks, at the highest exploration. Each lower level halves it.
SEARCH_SECONDS = {10: 0.1, 50: 0.5, 100: 1.5, 200: 5, 1000: 60, 10_000: 300}
MIN_SEARCH_SECONDS = 0.01  # a search gets this long even if reading took all the time
SEARCH_SHARE = 0.9  # of the server's time limit; the rest is for setting up and for the output
PLAN_MODE_WARNING = "binds only in VROOM's plan mode"  # part of a warning of the reader

logger = logging.getLogger(__name__)


def answer_vroom(
    body: JsonObject,
    *,
    travel: Mapping[str, Any],
    max_time_limit: float,
    threads: int | None,
    max_locations: int,
) -> JsonObject:
    """Return VROOM's output for the body of a request, with any warnings under "warnings".

    The working directory must be private, since the problem passes through a file there.

    Args:
        body: A VROOM problem, which may have "options".
        travel: The server's keywords of `read`, for the profiles that have no matrices.
        max_time_limit: The most seconds that a request may take.
        threads: The most threads for a search, or None for one on each core.
        max_locations: The most tasks, and the most vehicles, that a request may have.

    Raises:
        TooLargeError: The request exceeds `max_locations` or `max_time_limit`.
        RoutingError: The server's router failed, or found no road.
        InputError: Anything else is wrong with the request.
    """
    started = time.perf_counter()
    if not isinstance(body, dict):
        raise InputError(f"the request is {describe_value(body)}; send a JSON object")
    notes: list[str] = []
    options = parse_options(body, max_time_limit, notes)
    problem = extract_problem(body, max_locations, notes)
    # A vehicle whose max_tasks is 0 is left out of an instance's fleet, which must not be empty.
    is_fleet_idle = all(map(_may_do_no_task, problem["vehicles"]))
    readable = _without_max_tasks(problem) if is_fleet_idle else problem
    instances = read_problem(readable, travel, options.wants_geometry, notes)
    instance = instances.instance
    if options.wants_geometry and not instance.legend.geographic:
        raise InputError(
            "options.g needs [longitude, latitude] for every task, start and end; add them, or "
            "drop that option"
        )
    loaded = time.perf_counter()

    if options.is_plan_mode:
        notes = [note for note in notes if PLAN_MODE_WARNING not in note]
        routes = list(given_routes(problem, instance))
        output = evaluate_routes(instance, routes, deadline=started + max_time_limit)
        paths = [route.path for route in routes]
    elif is_fleet_idle:
        output = _leave_all_unassigned(instance)
        paths = []
    else:
        _require_feasible_steps(problem, instance)
        seconds = _search_seconds(instance.customers, options, max_time_limit, loaded - started)
        most_threads = threads or available_cores()
        plan = _search(instance, seconds, min(options.threads or most_threads, most_threads))
        output = vroom_output(instance, plan, solving_seconds=0)
        paths = [path_of(plan, route) for route in range(plan.vehicles)]
    solved = time.perf_counter()

    if options.wants_geometry:
        for record, line in zip(output["routes"], _lines(instances, paths, notes), strict=True):
            record["geometry"] = encode_polyline(line)
    output["summary"]["computing_times"] = {
        "loading": round(1000 * (loaded - started)),
        "solving": round(1000 * (solved - loaded)),
        "routing": round(1000 * (time.perf_counter() - solved)),
    }
    if notes:
        output["warnings"] = list(dict.fromkeys(notes))
    return output


def _may_do_no_task(vehicle: Any) -> bool:
    return isinstance(vehicle, dict) and vehicle.get("max_tasks") == 0


def _without_max_tasks(problem: JsonObject) -> JsonObject:
    vehicles = [
        {key: value for key, value in vehicle.items() if key != "max_tasks"}
        for vehicle in problem["vehicles"]
    ]
    return problem | {"vehicles": vehicles}


def _leave_all_unassigned(instance: Instance) -> JsonObject:
    reason = "every vehicle's max_tasks is 0"
    if instance.legend.routes:
        raise InputError(f"the vehicles' steps are infeasible, since {reason}; leave them out")
    unserved = dict.fromkeys(instance.customer_rows, reason)
    plan = Solution(vehicles=0, distance=0, routes=[], schedule=[], unserved=unserved)
    return vroom_output(instance, plan, solving_seconds=0)


def _require_feasible_steps(problem: JsonObject, instance: Instance) -> None:
    """Refuse initial routes that their own vehicles cannot drive, as VROOM does."""
    if not instance.legend.routes:
        return
    vehicles = problem["vehicles"]
    routes = routes_of_steps(vehicles, vroom_identifiers(instance)["rows"])
    verdict = check(instance, routes, kinds=instance.legend.numbered, fleet_limit=False)
    if verdict.feasible:
        return
    findings = [
        f"vehicle {vehicles[violation.route - 1]['id']}: {violation}"
        if violation.route
        else violation
        for violation in verdict.violations
    ]
    raise InputError(
        "the vehicles' steps are infeasible; mend them, leave them out, or set options.c to "
        f"evaluate them: {list_errors(findings)}"
    )


def _search_seconds(
    task_count: int, options: RequestOptions, max_time_limit: float, loading_seconds: float
) -> float:
    """Return the time limit of the search. As in VROOM, loading counts against the option `l`."""
    if options.time_limit is not None:
        return max(options.time_limit - loading_seconds, MIN_SEARCH_SECONDS)
    full_effort = float(np.interp(task_count, list(SEARCH_SECONDS), list(SEARCH_SECONDS.values())))
    effort = full_effort / 2 ** (MAX_EXPLORATION - options.exploration)
    remaining = SEARCH_SHARE * max_time_limit - loading_seconds
    return max(min(effort, remaining), MIN_SEARCH_SECONDS)


def _search(instance: Instance, seconds: float, threads: int) -> Solution:
    """Return the best plan of the full fleet."""
    result = solve(instance, time_limit=seconds, threads=threads, fewer=0, progress=False)
    return result.plan()


def _lines(
    instances: ReadProblem, paths: list[tuple[int, ...]], notes: list[str]
) -> list[Polyline]:
    """Return the geometry of each path: its road, or straight lines if the server has no roads."""
    coordinates = instances.instance.coordinates
    assert coordinates is not None
    straight_lines = [coordinates[list(path)].tolist() for path in paths]
    if instances.on_roads is None:
        notes.append("this server has no roads, so each geometry joins its stops by straight lines")
        return straight_lines

    # `fetch_roads` reads nothing of a plan but the stops that it visits.
    schedule = [[Visit(row, 0, 0, 0, 0, 0, 0) for row in path] for path in paths]
    plan = Solution(len(paths), distance=0, routes=[[] for _ in paths], schedule=schedule)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        roads = fetch_roads(instances.on_roads, [plan], None)
    if any(len(path) > 1 and path not in roads for path in paths):
        logger.warning("The router failed: %s", "; ".join(str(item.message) for item in caught))
        raise RoutingError(ROUTER_FAILED)
    return [roads.get(path, line) for path, line in zip(paths, straight_lines, strict=True)]
