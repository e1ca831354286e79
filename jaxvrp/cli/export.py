"""The `jaxvrp export` command, which writes files from a saved result."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from jaxvrp.cli.options import DistanceCost, FailOnUnserved, Osrm, PlanChoice, Quiet, VehicleCost
from jaxvrp.cli.outputs import (
    exit_if_unserved,
    print_front,
    print_remarks,
    print_unserved,
    require_valid_outputs,
    write_exports,
)
from jaxvrp.cli.plan_choice import parse_plan_choice
from jaxvrp.errors import InputError
from jaxvrp.formats.options import FLAGS
from jaxvrp.report.choice import chosen_plan
from jaxvrp.report.roads import choose_roads
from jaxvrp.report.trade_off import Costs
from jaxvrp.search.result import Result

Roads = Annotated[
    Path | None, Option(metavar="FILE", help="A map (.osm.pbf), whose roads the routes follow.")
]
RoadProfile = Annotated[
    str | None, Option(metavar=FLAGS["road_profile"].metavar, help=FLAGS["road_profile"].help)
]


def export(
    result: Annotated[Path, Argument(help="A file written by solve --out.")],
    files: Annotated[
        list[Path] | None,
        Argument(
            help="The files to write. The suffix chooses the format: .csv, .xlsx, .geojson, "
            ".html, .plan.json, .sol, .vroom.json, .zip for the drivers' phones and for printing, "
            "or .front.tsv for the objectives of every plan. "
            "- writes .plan.json to standard output, and -.csv and the like another format."
        ),
    ] = None,
    plan: PlanChoice = None,
    vehicles: Annotated[int | None, Option(help="The same as --plan N.")] = None,
    vehicle_cost: VehicleCost = None,
    distance_cost: DistanceCost = None,
    osrm: Osrm = None,
    roads: Roads = None,
    road_profile: RoadProfile = None,
    quiet: Quiet = False,
    fail_on_unserved: FailOnUnserved = False,
) -> None:
    """Write schedules, maps or a report from a saved result."""
    if plan is not None and vehicles is not None:
        raise InputError("--plan and --vehicles both choose the plan; drop one")
    saved_result = Result.load(result)
    instance = saved_result.stops
    export_paths = files or []
    choice = vehicles if plan is None else parse_plan_choice(plan, instance)
    costs = Costs.given(vehicle_cost, distance_cost, instance)
    require_valid_outputs(instance, inputs=[result, roads], outputs=[], exports=export_paths)
    source = choose_roads(instance, osrm, roads, road_profile)
    write_exports(saved_result, export_paths, choice=choice, costs=costs, quiet=quiet, osrm=source)
    print_front(saved_result, chosen_plan(saved_result, choice, costs), costs)
    print_remarks(saved_result, choice, costs)
    print_unserved(saved_result, choice, costs)
    if fail_on_unserved:
        exit_if_unserved(len(chosen_plan(saved_result, choice, costs).unserved))
