"""`jaxvrp replan`."""

from typing import Annotated, Any

from typer import Argument, Exit, Option

import jaxvrp
from jaxvrp.cli.console import INTERRUPTED, say, show, show_table, show_wrapped
from jaxvrp.cli.options import (
    Exports,
    File,
    MaxEvaluations,
    Out,
    Quiet,
    Report,
    Seed,
    Threads,
    TimeLimit,
    input_files,
    reads_instance,
)
from jaxvrp.cli.outputs import require_outputs, show_faults, show_unserved, write_exports
from jaxvrp.formats.options import Options
from jaxvrp.formats.reader import read_with
from jaxvrp.report.remarks import change_in_words
from jaxvrp.report.trade_off import trade_off


@reads_instance
def replan(
    file: File,
    plan: Annotated[str, Argument(help="The plan so far: a result, a workbook, a CSV or a .sol.")],
    now: Annotated[
        str | None, Option(help="As 11:30. What has begun by then stays; by default nothing has.")
    ] = None,
    move_cost: Annotated[float, Option(help="For each stop that changes its vehicle.")] = 0.0,
    gone: Annotated[
        list[str] | None, Option(metavar="NAME", help="A vehicle that is out of service.")
    ] = None,
    seed: Seed = 0,
    time_limit: TimeLimit = None,
    max_evaluations: MaxEvaluations = None,
    threads: Threads = None,
    out: Out = None,
    report: Report = None,
    export: Exports = None,
    quiet: Quiet = False,
    *,
    reading: dict[str, Any],
) -> None:
    """Plan the rest of a day again, and list the drivers who need a call."""
    from jaxvrp.device.settings import tune_process

    tune_process(threads)
    instance = read_with(file, Options(**reading, keeps_done=now is not None))
    require_outputs(instance, [file, plan, *input_files(reading)], [out, report], export or [])
    result = jaxvrp.replan(
        instance,
        plan,
        now,
        move_cost,
        gone=gone or (),
        seed=seed,
        time_limit=time_limit,
        max_evaluations=max_evaluations,
        threads=threads,
        progress=False if quiet else None,
    )
    if out:
        result.save(out)
    show_table(trade_off(result.front, result.stops))
    show("")
    for change in result.changes:
        show_wrapped(f"{change.vehicle} {change_in_words(result.stops, change)}.")
    show_faults(result.stops, result.plan())
    show_unserved(result, None, None)
    write_exports(result, export or [], report, None, None, quiet, None)
    if not quiet:
        say(result.message)
    raise Exit(INTERRUPTED if result.interrupted else 0)
