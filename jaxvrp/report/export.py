"""`export`: writing a result in the format that the file's suffix names."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, cast

from jaxvrp.errors import unknown_name_error
from jaxvrp.files import StrPath, write_atomically
from jaxvrp.problem.checker.roster import roster_indices
from jaxvrp.problem.checker.solution import Solution
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.problem.trade_offs import trade_off_of
from jaxvrp.report.geojson import as_geojson, require_geographic
from jaxvrp.report.page import report_page
from jaxvrp.report.schedule import as_csv
from jaxvrp.report.trade_off import Costs
from jaxvrp.report.vroom import as_vroom, require_no_reloads
from jaxvrp.report.workbook import as_xlsx
from jaxvrp.search.result import Result

SUFFIXES = ".csv", ".xlsx", ".geojson", ".sol", ".html", ".vroom.json"
# The plans with the fewest vehicles, with the lowest cost, and with the shortest longest route.
NAMED_PLANS = "fewest", "cheapest", "shortest"


class MaxDay(NamedTuple):
    """Chooses the cheapest plan whose longest working day is at most `duration`."""

    duration: float


class MinOnTime(NamedTuple):
    """Chooses the cheapest plan that serves at least this share of its stops on time."""

    share: float


# Which plan of a Pareto front to use. A string is one of `NAMED_PLANS`. An int is the most vehicles
# that the plan may use.
Choice = str | int | MaxDay | MinOnTime | None


def export(
    result: Result | StrPath,
    path: StrPath,
    *,
    vehicles: int | None = None,
    vehicle_cost: float | None = None,
    distance_cost: float | None = None,
    max_day: float | None = None,
    osrm: str | None = None,
    on_time: float | None = None,
) -> None:
    """Write a result as a schedule, a map, a report or a solution file.

    The report holds the whole Pareto front. The other formats hold one plan: the one that
    `result.plan` chooses, or the cheapest if only costs are given.

    Args:
        result: A result, or the path of a saved one.
        path: The file to write. Its suffix chooses a schedule (.csv, .xlsx), a map (.geojson), a
            report (.html) or a solution file (.sol, .vroom.json).
        vehicles: The most vehicles that the plan may use.
        vehicle_cost: The cost of a vehicle, for an instance that has no costs of its own.
        distance_cost: The cost of a unit of distance, for an instance without its own costs.
        max_day: The longest working day that the plan may have.
        osrm: The URL of an OSRM server, whose roads the maps then follow. The default is the server
            with which the instance was read, unless the result was loaded from a file.
        on_time: The least share of its stops that the plan must serve on time.
    """
    if not isinstance(result, Result):
        result = Result.load(result)
    instance = result.stops
    require_exportable(instance, path)
    costs = Costs.given(vehicle_cost, distance_cost, instance)
    plan = chosen_plan(result, vehicles, costs)
    if max_day is not None or on_time is not None:  # a `Choice` can hold only one condition
        plan = result.plan(vehicles, max_day=max_day, on_time=on_time)
    write_export(result, path, plan, costs, osrm)


def require_exportable(instance: BaseInstance, path: StrPath) -> None:
    """Raise InputError unless the path names a format that can hold a plan of this instance."""
    suffix = _suffix(path)
    if suffix not in SUFFIXES:
        raise unknown_name_error(f"suffix of {path},", suffix, SUFFIXES)
    if suffix == ".geojson":
        require_geographic(instance)
    if suffix == ".vroom.json":
        require_no_reloads(instance)


def chosen_plan(result: Result, choice: Choice, costs: Costs | None) -> Solution:
    """Return the plan that `choice` selects. Given costs and no choice, that is the cheapest.

    `costs` are the user's rates for an instance without costs of its own. A named choice is made
    among the plans that serve the most stops.
    """
    default_plan = result.plan()  # raises if the front is empty
    candidates = trade_off_of(result.stops).serving_most(result.front)
    if costs and choice in ("cheapest", None):
        return min(candidates, key=costs.of)
    if choice is None:
        return default_plan
    if choice == "cheapest":
        return candidates[-1]  # a front ends with its cheapest plan
    if choice == "fewest":
        return min(candidates, key=lambda plan: (plan.vehicles, plan.cost))
    if choice == "shortest":
        return min(candidates, key=lambda plan: plan.longest_day)
    if isinstance(choice, MaxDay):
        return result.plan(max_day=choice.duration)
    if isinstance(choice, MinOnTime):
        return result.plan(on_time=choice.share)
    return result.plan(vehicles=cast(int, choice))


def write_export(
    result: Result, path: StrPath, plan: Solution, costs: Costs | None, osrm: str | None
) -> None:
    """Write a plan of the result to a path that has passed `require_exportable`."""
    instance = result.stops
    writers: dict[str, Callable[[], str | bytes]] = {
        ".csv": lambda: as_csv(instance, plan),
        ".xlsx": lambda: as_xlsx(result, plan, costs),
        ".geojson": lambda: as_geojson(instance, plan, osrm),
        ".sol": lambda: _as_solution_file(instance, plan),
        ".vroom.json": lambda: as_vroom(instance, plan, result.seconds),
        ".html": lambda: report_page(result, plan, costs, osrm),
    }
    write_atomically(path, writers[_suffix(path)]())


def _suffix(path: StrPath) -> str:
    name = Path(path).name.lower()
    return ".vroom.json" if name.endswith(".vroom.json") else Path(name).suffix


def _as_solution_file(instance: BaseInstance, plan: Solution) -> str:
    """Return VRPLIB's solution file. With a mixed fleet, route k is vehicle k, as in PyVRP's."""
    # The roster lists the single vehicles of the fleet. An idle one gets an empty route.
    route_by_vehicle = dict(zip(roster_indices(instance, plan), plan.routes, strict=True))
    vehicle_count = max(len(instance.roster()), max(route_by_vehicle, default=-1) + 1)
    lines = []
    for vehicle in range(vehicle_count):
        route = route_by_vehicle.get(vehicle, [])
        lines.append(" ".join([f"Route #{vehicle + 1}:", *map(str, route)]))
    lines.append(f"Cost {plan.cost!r}")
    return "\n".join(lines) + "\n"
