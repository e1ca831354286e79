"""`jaxvrp export`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from jaxvrp.cli.console import show_table
from jaxvrp.cli.options import DistanceCost, Quiet, VehicleCost
from jaxvrp.cli.outputs import require_outputs, write_exports
from jaxvrp.formats.trade_off import Costs, trade_off
from jaxvrp.search.result import Result


def export(
    result: Annotated[Path, Argument(help="A file written by solve --out.")],
    files: Annotated[
        list[Path] | None, Argument(help="To write: .csv, .xlsx, .geojson, .sol or .html.")
    ] = None,
    vehicles: Annotated[
        int | None, Option(help="Which plan; by default the cheapest, or else the smallest fleet.")
    ] = None,
    vehicle_cost: VehicleCost = None,
    distance_cost: DistanceCost = None,
    quiet: Quiet = False,
) -> None:
    """Show a saved result, and write its schedules, maps or report, without solving again."""
    loaded, costs = Result.load(result), Costs.given(vehicle_cost, distance_cost)
    require_outputs(loaded.stops, [result], [], files or [])
    write_exports(loaded, files or [], None, vehicles, costs, quiet)
    show_table(trade_off(loaded.front, loaded.stops.legend.distance_unit, costs))
