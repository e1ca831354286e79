"""`jaxvrp export`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from jaxvrp.cli.console import show_table
from jaxvrp.cli.options import DistanceCost, Osrm, PlanChoice, Quiet, VehicleCost
from jaxvrp.cli.outputs import (
    plan_choice,
    require_outputs,
    show_remarks,
    show_unserved,
    write_exports,
)
from jaxvrp.errors import InputError
from jaxvrp.report.trade_off import Costs, trade_off
from jaxvrp.search.result import Result


def export(
    result: Annotated[Path, Argument(help="A file written by solve --out.")],
    files: Annotated[
        list[Path] | None,
        Argument(help="To write: .csv, .xlsx, .geojson, .html, .sol or .vroom.json."),
    ] = None,
    plan: PlanChoice = None,
    vehicles: Annotated[int | None, Option(help="The same as --plan N.")] = None,
    vehicle_cost: VehicleCost = None,
    distance_cost: DistanceCost = None,
    osrm: Osrm = None,
    quiet: Quiet = False,
) -> None:
    """Show a saved result, and write its schedules, maps or report, without solving again."""
    if plan is not None and vehicles is not None:
        raise InputError("--plan and --vehicles both choose the plan; drop one")
    loaded = Result.load(result)
    choice = vehicles if plan is None else plan_choice(plan, loaded.stops)
    costs = Costs.given(vehicle_cost, distance_cost, loaded.stops)
    require_outputs(loaded.stops, [result], [], files or [])
    write_exports(loaded, files or [], None, choice, costs, quiet, osrm)
    show_table(trade_off(loaded.front, loaded.stops, costs))
    show_remarks(loaded, choice, costs)
    show_unserved(loaded, choice, costs)
