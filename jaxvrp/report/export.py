"""A result as a file for people, in the format that the file's suffix names."""

from collections.abc import Callable
from pathlib import Path
from typing import cast

from jaxvrp.errors import unknown
from jaxvrp.files import StrPath, write_atomically
from jaxvrp.problem.front import serving_most
from jaxvrp.problem.solution import Solution
from jaxvrp.problem.stops import Stops
from jaxvrp.report.geojson import as_geojson, require_geographic
from jaxvrp.report.page import report_page
from jaxvrp.report.schedule import as_csv, as_xlsx
from jaxvrp.report.timetable import vehicles_of
from jaxvrp.report.trade_off import Costs
from jaxvrp.report.vroom import as_vroom, require_no_reloads
from jaxvrp.search.result import Result

SUFFIXES = ".csv", ".xlsx", ".geojson", ".sol", ".html", ".vroom.json"
Choice = str | int | None  # "fewest", "cheapest", or the most vehicles


def export(
    result: Result | StrPath,
    path: StrPath,
    *,
    vehicles: int | None = None,
    vehicle_cost: float | None = None,
    distance_cost: float | None = None,
) -> None:
    """Write a schedule (.csv, .xlsx), a map (.geojson), a report (.html), or a solution
    (.sol, .vroom.json).

    The report holds the whole front. The others hold one plan: the shortest with at most
    `vehicles`, or else the cheapest at the costs given, or else `result.plan()`.
    """
    result = result if isinstance(result, Result) else Result.load(result)
    require_exportable(result.stops, path)
    costs = Costs.given(vehicle_cost, distance_cost, result.stops)
    write_export(result, path, chosen_plan(result, vehicles, costs), costs)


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
    usual, best_served = result.plan(), serving_most(result.front, result.stops)
    if choice == "cheapest" or (choice is None and costs):
        return min(best_served, key=costs.of) if costs else best_served[-1]
    if choice == "fewest":
        return best_served[0]
    return usual if choice is None else result.plan(cast(int, choice))


def write_export(result: Result, path: StrPath, plan: Solution, costs: Costs | None) -> None:
    writers: dict[str, Callable[[], str | bytes]] = {
        ".csv": lambda: as_csv(result.stops, plan),
        ".xlsx": lambda: as_xlsx(result.stops, plan),
        ".geojson": lambda: as_geojson(result.stops, plan),
        ".sol": lambda: _as_solution_file(result.stops, plan),
        ".vroom.json": lambda: as_vroom(result.stops, plan, result.seconds),
        ".html": lambda: report_page(result, plan, costs),
    }
    write_atomically(path, writers[_suffix(path)]())


def _as_solution_file(stops: Stops, plan: Solution) -> str:
    """VRPLIB's. With a mixed fleet it is PyVRP's layout, in which route k is vehicle k."""
    driven = dict(zip(vehicles_of(stops, plan), plan.routes, strict=True))
    routes = [driven.get(place, []) for place in range(len(stops.roster() or driven))]
    lines = [" ".join([f"Route #{n}:", *map(str, route)]) for n, route in enumerate(routes, 1)]
    return "\n".join([*lines, f"Cost {plan.cost!r}\n"])
