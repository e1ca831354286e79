"""`jaxvrp solve`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

import jaxvrp
from jaxvrp.cli.console import INTERRUPTED, NOTHING_FOUND, say, show_table
from jaxvrp.cli.options import (
    AlgorithmName,
    DelaysText,
    Device,
    DistanceCost,
    Exports,
    File,
    MaxEvaluations,
    OnlyChoice,
    Out,
    PlanChoice,
    Quiet,
    Report,
    Scheduler,
    Seed,
    Settings,
    Threads,
    TimeLimit,
    VehicleCost,
    input_files,
    reads_instance,
)
from jaxvrp.cli.outputs import (
    plan_choice,
    require_outputs,
    show_remarks,
    show_unserved,
    write_exports,
)
from jaxvrp.formats.delays import delays_in
from jaxvrp.report.trade_off import Costs, trade_off


@reads_instance
def solve(
    file: File,
    algorithm: AlgorithmName = "ladder",
    settings: Settings = None,
    trade: Annotated[
        str, Option(metavar="fleet|day|punctuality", help="What the front sets against cost.")
    ] = "fleet",
    only: OnlyChoice = None,
    delays: DelaysText = None,
    seed: Seed = 0,
    time_limit: TimeLimit = None,
    max_evaluations: MaxEvaluations = None,
    threads: Threads = None,
    device: Device = "auto",
    scheduler: Scheduler = None,
    out: Out = None,
    initial: Annotated[Path | None, Option(help="Start from a plan that check reads.")] = None,
    checkpoint: Annotated[
        Path | None, Option(help="Save the search here; resume if it exists.")
    ] = None,
    report: Report = None,
    export: Exports = None,
    plan: PlanChoice = None,
    vehicle_cost: VehicleCost = None,
    distance_cost: DistanceCost = None,
    quiet: Quiet = False,
    *,
    reading: dict[str, Any],
) -> None:
    """Find the cheapest plan for each useful fleet size."""
    from jaxvrp.algorithms.registry import algorithm_from
    from jaxvrp.device.settings import tune_process
    from jaxvrp.search.interrupts import Interrupts

    tune_process(threads)
    chosen = algorithm_from(algorithm, settings or [])
    instance = jaxvrp.read(file, **reading)
    costs = Costs.given(vehicle_cost, distance_cost, instance)
    inputs = [file, *input_files(reading)]
    choice = plan_choice(plan, instance)
    require_outputs(instance, inputs, [out, checkpoint, report], export or [])
    if not quiet:
        say(instance.legend.summary)
    result = jaxvrp.solve(
        instance,
        chosen,
        seed=seed,
        time_limit=time_limit,
        max_evaluations=max_evaluations,
        threads=threads,
        device=device,  # type: ignore[arg-type]
        initial=initial,
        checkpoint=checkpoint,
        client=scheduler,
        trade=trade,  # type: ignore[arg-type]
        only=only,  # type: ignore[arg-type]
        delays=None if delays is None else delays_in(delays),
        progress=False if quiet else None,
    )
    with Interrupts().listening() as interrupts:  # a late Ctrl-C must not cost the result
        if out:
            result.save(out)
        if result.front:
            show_table(trade_off(result.front, result.stops, costs))
            show_remarks(result, choice, costs)
            show_unserved(result, choice, costs)
            write_exports(result, export or [], report, choice, costs, quiet, None)
    if not (quiet and result.front):
        setup = (
            f", and setting up {result.setup_seconds:.1f} s" if result.setup_seconds >= 0.5 else ""
        )
        say(f"{result.message} Compiling took {result.compile_seconds:.1f} s more{setup}.")
    if result.interrupted or interrupts.heard:
        raise Exit(INTERRUPTED)
    raise Exit(0 if result.front else NOTHING_FOUND)
