"""A result as a file for people, in the format that the file's suffix names."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, cast

from jaxvrp.errors import unknown
from jaxvrp.files import StrPath, write_atomically
from jaxvrp.problem.judge.roster import vehicles_of
from jaxvrp.problem.judge.solution import Solution
from jaxvrp.problem.model.stops import Stops
from jaxvrp.problem.objectives import objective_of
from jaxvrp.report.geojson import as_geojson, require_geographic
from jaxvrp.report.page import report_page
from jaxvrp.report.schedule import as_csv
from jaxvrp.report.trade_off import Costs
from jaxvrp.report.vroom import as_vroom, require_no_reloads
from jaxvrp.report.workbook import as_xlsx
from jaxvrp.search.result import Result

SUFFIXES = ".csv", ".xlsx", ".geojson", ".sol", ".html", ".vroom.json"
NAMED_PLANS = "fewest", "cheapest", "shortest"


class Day(NamedTuple):
    longest: float


class OnTime(NamedTuple):
    share: float


Choice = str | int | Day | OnTime | None  # a plan's name, or the most vehicles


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
    """Write a schedule (.csv, .xlsx), a map (.geojson), a report (.html), or a solution
    (.sol, .vroom.json).

    The report holds the whole front. The others hold one plan: that of `result.plan`,
    or with only costs given the cheapest. Maps follow the roads of the OSRM server at `osrm`; by
    default that with which the instance was read, unless the result was loaded from a file.
    """
    result = result if isinstance(result, Result) else Result.load(result)
    require_exportable(result.stops, path)
    costs = Costs.given(vehicle_cost, distance_cost, result.stops)
    plan = chosen_plan(result, vehicles, costs)
    if max_day is not None or on_time is not None:
        plan = result.plan(vehicles, max_day=max_day, on_time=on_time)
    write_export(result, path, plan, costs, osrm)


def require_exportable(stops: Stops, path: StrPath) -> None:
    if (suffix := _suffix(path)) not in SUFFIXES:
        raise unknown(f"suffix of {path},", suffix, SUFFIXES)
    if suffix == ".geojson":
        require_geographic(stops)
    if suffix == ".vroom.json":
        require_no_reloads(stops)


def _suffix(path: StrPath) -> str:
    name = Path(path).name.lower()
    return ".vroom.json" if name.endswith(".vroom.json") else Path(name).suffix


def chosen_plan(result: Result, choice: Choice, costs: Costs | None) -> Solution:
    usual = result.plan()
    best_served = objective_of(result.stops).serving_most(result.front)
    if choice == "cheapest" or (choice is None and costs):
        return min(best_served, key=costs.of) if costs else best_served[-1]
    if choice == "fewest":
        return min(best_served, key=lambda plan: (plan.vehicles, plan.cost))
    if choice == "shortest":
        return min(best_served, key=lambda plan: plan.longest_day)
    if isinstance(choice, Day):
        return result.plan(max_day=choice.longest)
    if isinstance(choice, OnTime):
        return result.plan(on_time=choice.share)
    return usual if choice is None else result.plan(cast(int, choice))


def write_export(
    result: Result, path: StrPath, plan: Solution, costs: Costs | None, osrm: str | None
) -> None:
    writers: dict[str, Callable[[], str | bytes]] = {
        ".csv": lambda: as_csv(result.stops, plan),
        ".xlsx": lambda: as_xlsx(result, plan, costs),
        ".geojson": lambda: as_geojson(result.stops, plan, osrm),
        ".sol": lambda: _as_solution_file(result.stops, plan),
        ".vroom.json": lambda: as_vroom(result.stops, plan, result.seconds),
        ".html": lambda: report_page(result, plan, costs, osrm),
    }
    write_atomically(path, writers[_suffix(path)]())


def _as_solution_file(stops: Stops, plan: Solution) -> str:
    """VRPLIB's. With a mixed fleet it is PyVRP's layout, in which route k is vehicle k."""
    driven = dict(zip(vehicles_of(stops, plan), plan.routes, strict=True))
    places = max(len(stops.roster()), max(driven, default=-1) + 1)
    routes = [driven.get(place, []) for place in range(places)]
    lines = [" ".join([f"Route #{n}:", *map(str, route)]) for n, route in enumerate(routes, 1)]
    return "\n".join([*lines, f"Cost {plan.cost!r}\n"])
