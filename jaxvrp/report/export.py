"""`export`: writing a result in the format that the file's suffix names."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from jaxvrp.errors import unknown_name_error
from jaxvrp.files import StrPath, write_atomically
from jaxvrp.problem.checker.roster import roster_indices
from jaxvrp.problem.checker.solution import Solution
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.problem.model.objectives import Objective
from jaxvrp.report.choice import best_at_prices, chosen_plan
from jaxvrp.report.driver_pages import as_driver_zip
from jaxvrp.report.front_file import as_front_tsv
from jaxvrp.report.geojson import as_geojson, require_geographic
from jaxvrp.report.page import report_page
from jaxvrp.report.plan_json import as_plan_json
from jaxvrp.report.roads import RoadChoice, choose_roads, fetch_roads
from jaxvrp.report.schedule import as_csv
from jaxvrp.report.trade_off import Costs
from jaxvrp.report.vroom import as_vroom, require_no_reloads
from jaxvrp.report.workbook import as_xlsx
from jaxvrp.search.result import Result, plans_meeting

SUFFIXES = (
    ".csv",
    ".xlsx",
    ".geojson",
    ".sol",
    ".html",
    ".plan.json",
    ".vroom.json",
    ".front.tsv",
    ".zip",
)
DOUBLE_SUFFIXES = ".plan.json", ".vroom.json", ".front.tsv"
WHOLE_FRONT_SUFFIXES = ".html", ".front.tsv"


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
    at_most: Mapping[Any, float] | None = None,
    least: str | Objective | None = None,
    roads: StrPath | None = None,
    road_profile: str | None = None,
) -> None:
    """Write a result as a schedule, a map, a report or a solution file.

    The report and the .front.tsv file hold the whole Pareto front. The other formats hold one plan:
    the one that `result.plan` chooses, or the cheapest if costs are given without `least`.

    Args:
        result: A result, or the path of a saved one.
        path: The file to write. Its suffix chooses a schedule (.csv, .xlsx), a map (.geojson), a
            report (.html), a plan for other programs (.plan.json, .vroom.json, .sol), a table of
            the front (.front.tsv), or pages for the drivers' phones and for printing (.zip).
        vehicles: The most vehicles that the plan may use.
        vehicle_cost: The cost of a vehicle, for an instance that has no costs of its own.
        distance_cost: The cost of a unit of distance, for an instance without its own costs.
        max_day: The longest working day that the plan may have.
        osrm: The URL of an OSRM server, whose roads the maps then follow. The default is the server
            or the map with which the instance was read, unless the result was loaded from a file.
        on_time: The least share of its stops that the plan must serve on time.
        at_most: Upper bounds on the plan's objectives by name, in the instance's units.
        least: The objective to minimise among the plans that meet the conditions.
        roads: An OpenStreetMap file (.osm.pbf), whose roads the maps then follow.
        road_profile: Who travels on those roads: "car" (the default), "bicycle" or "foot".
    """
    if not isinstance(result, Result):
        result = Result.load(result)
    instance = result.stops
    require_exportable(instance, path)
    costs = Costs.given(vehicle_cost, distance_cost, instance)
    plan = chosen_plan(result, None, costs)
    if any(condition is not None for condition in (vehicles, max_day, on_time, at_most, least)):
        plans = plans_meeting(result, vehicles, max_day=max_day, on_time=on_time, at_most=at_most)
        # On a front of two objectives, the other conditions take precedence over the costs.
        uses_costs = instance.model.objectives or at_most is not None
        plan = best_at_prices(result, plans, least, costs if uses_costs else None)
    write_export(result, path, plan, costs, choose_roads(instance, osrm, roads, road_profile))


def holds_whole_front(path: StrPath) -> bool:
    """Return whether the path names a format that holds every plan."""
    return _suffix(path) in WHOLE_FRONT_SUFFIXES


def require_exportable(instance: BaseInstance, path: StrPath) -> None:
    """Raise InputError unless the path names a format that can hold a plan of this instance."""
    suffix = _suffix(path)
    if suffix not in SUFFIXES:
        raise unknown_name_error(f"suffix of {path},", suffix, SUFFIXES)
    if suffix == ".geojson":
        require_geographic(instance)
    if suffix == ".vroom.json":
        require_no_reloads(instance)


def write_export(
    result: Result, path: StrPath, plan: Solution, costs: Costs | None, roads: RoadChoice
) -> None:
    """Write a plan of the result to a path that has passed `require_exportable`."""
    instance = result.stops
    writers: dict[str, Callable[[], str | bytes]] = {
        ".csv": lambda: as_csv(instance, plan),
        ".front.tsv": lambda: as_front_tsv(result, costs),
        ".xlsx": lambda: as_xlsx(result, plan, costs),
        ".zip": lambda: as_driver_zip(instance, plan),
        ".geojson": lambda: as_geojson(instance, plan, roads),
        ".sol": lambda: _as_solution_file(instance, plan),
        ".plan.json": lambda: as_plan_json(instance, plan, fetch_roads(instance, [plan], roads)),
        ".vroom.json": lambda: as_vroom(
            instance, plan, result.seconds, fetch_roads(instance, [plan], roads)
        ),
        ".html": lambda: report_page(result, plan, costs, roads),
    }
    write_atomically(path, writers[_suffix(path)]())


def _suffix(path: StrPath) -> str:
    name = Path(path).name.lower()
    return next(filter(name.endswith, DOUBLE_SUFFIXES), Path(name).suffix)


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
