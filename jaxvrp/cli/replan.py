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
from jaxvrp.errors import one_of
from jaxvrp.formats.options import Options
from jaxvrp.formats.reader import read_with
from jaxvrp.report.remarks import changes_in_words, preferences_in_words, restocking_in_words
from jaxvrp.report.trade_off import trade_off

UNMARKED = "behind", "on-time"


@reads_instance
def replan(
    file: File,
    plan: Annotated[str, Argument(help="The plan so far: a result, a workbook, a CSV or a .sol.")],
    now: Annotated[
        str | None, Option(help="As 11:30. What has begun by then stays; by default nothing has.")
    ] = None,
    move_cost: Annotated[
        float,
        Option(help="Discourages moving a stop to another vehicle. It is not part of the cost."),
    ] = 0.0,
    gone: Annotated[
        list[str] | None, Option(metavar="NAME", help="A vehicle that is out of service.")
    ] = None,
    lock: Annotated[
        list[str] | None,
        Option(
            metavar="ID|NAME",
            help="A stop that must stay on its vehicle, or a vehicle that must keep its route.",
        ),
    ] = None,
    unmarked: Annotated[
        str,
        Option(
            metavar="behind|on-time",
            help="What to assume of a vehicle without any stop marked as done, when others have "
            "marks: that it has served nothing yet, or that it has kept its timetable.",
        ),
    ] = "behind",
    match: Annotated[
        str | None,
        Option(metavar="COLUMN", help="Without --now: match the old plan's stops by this column."),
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
        lock=lock or (),
        unmarked="on time"
        if one_of("choice of --unmarked,", unmarked, UNMARKED) == "on-time"
        else "behind",
        match=match,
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
    new_plan = result.plan()
    for vehicle, change in changes_in_words(result.stops, new_plan):
        show_wrapped(f"{vehicle} {change}.")
    remarks = restocking_in_words(result.stops, new_plan) + preferences_in_words(
        result.stops, new_plan
    )
    for remark in remarks:
        show_wrapped(remark)
    if new_plan.faults:
        show("The plan breaks these rules:")
    show_faults(result.stops, new_plan)
    show_unserved(result, None, None)
    write_exports(result, export or [], report, None, None, quiet, None)
    if not quiet:
        say(result.message)
    raise Exit(INTERRUPTED if result.interrupted else 0)
