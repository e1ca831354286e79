"""The `jaxvrp replan` command, which updates a plan during the day."""

from typing import Annotated, Any

from typer import Argument, Exit, Option

import jaxvrp
from jaxvrp.cli.console import (
    EXIT_INTERRUPTED,
    print_note,
    print_to_stdout,
    print_wrapped,
)
from jaxvrp.cli.options import (
    Exports,
    FailOnUnserved,
    File,
    MaxEvaluations,
    Out,
    Quiet,
    Report,
    Seed,
    ThreadCount,
    TimeLimit,
)
from jaxvrp.cli.outputs import (
    exit_if_unserved,
    print_front,
    print_unserved,
    print_violations,
    require_valid_outputs,
    write_exports,
)
from jaxvrp.cli.reading import input_files, reads_instance
from jaxvrp.errors import one_of
from jaxvrp.formats.options import Options
from jaxvrp.formats.reader import read_with
from jaxvrp.report.remarks import changes_in_words, preferences_in_words, restocking_in_words
from jaxvrp.search.result import Result

UNMARKED_CHOICES = "behind", "on-time"


@reads_instance
def replan(
    file: File,
    plan: Annotated[
        str,
        Argument(
            help="The current plan: a result, an exported workbook or CSV file, or a .sol file."
        ),
    ],
    now: Annotated[
        str | None,
        Option(
            help="The present time, such as 11:30. Whatever has begun by then is not changed. "
            "Without this option, nothing has begun."
        ),
    ] = None,
    move_cost: Annotated[
        float,
        Option(
            help="Discourages moving a stop to another vehicle. It guides the search, and is not "
            "included in the reported cost."
        ),
    ] = 0.0,
    gone: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="A vehicle that is out of service. Repeatable."),
    ] = None,
    lock: Annotated[
        list[str] | None,
        Option(
            metavar="ID|NAME",
            help="A stop that must stay on its vehicle, or a vehicle that must keep its route. "
            "Repeatable.",
        ),
    ] = None,
    unmarked: Annotated[
        str,
        Option(
            metavar="behind|on-time",
            help="How to treat a vehicle that has no stop marked as done, when other vehicles do. "
            "With behind it has served nothing yet, and with on-time it has kept its timetable.",
        ),
    ] = "behind",
    match: Annotated[
        str | None,
        Option(
            metavar="COLUMN",
            help="Match the old plan's stops by this column instead of by id, as when starting "
            "from yesterday's plan. It cannot be combined with --now.",
        ),
    ] = None,
    seed: Seed = 0,
    time_limit: TimeLimit = None,
    max_evaluations: MaxEvaluations = None,
    threads: ThreadCount = None,
    out: Out = None,
    report: Report = None,
    export: Exports = None,
    fail_on_unserved: FailOnUnserved = False,
    quiet: Quiet = False,
    *,
    read_options: dict[str, Any],
) -> None:
    """Plan the rest of a day again, and list what changes."""
    from jaxvrp.device.settings import tune_process  # it imports JAX, which is slow to load

    tune_process(threads)
    # Once the day has begun, the orders that are done stay in the instance as the plan's history.
    instance = read_with(file, Options(**read_options, keeps_done=now is not None))
    require_valid_outputs(
        instance,
        inputs=[file, plan, *input_files(read_options)],
        outputs=[out, report],
        exports=export or [],
    )
    unmarked = one_of("choice of --unmarked,", unmarked, UNMARKED_CHOICES)
    result = jaxvrp.replan(
        instance,
        plan,
        now,
        move_cost,
        gone=gone or (),
        lock=lock or (),
        unmarked="on time" if unmarked == "on-time" else "behind",  # the API has no hyphen
        match=match,
        seed=seed,
        time_limit=time_limit,
        max_evaluations=max_evaluations,
        threads=threads,
        progress=False if quiet else None,
    )
    if out:
        result.save(out)
    _print_new_plan(result)
    write_exports(result, export or [], report, quiet=quiet)
    if not quiet:
        print_note(result.message)
    if fail_on_unserved and not result.interrupted:
        exit_if_unserved(len(result.plan().unserved))
    raise Exit(EXIT_INTERRUPTED if result.interrupted else 0)


def _print_new_plan(result: Result) -> None:
    """Print the plan's totals, each driver's changes, and any violations and unserved stops."""
    instance = result.stops
    plan = result.plan()
    print_front(result, chosen=None, costs=None)
    print_to_stdout("")
    for vehicle, change in changes_in_words(instance, plan):
        print_wrapped(f"{vehicle} {change}.")
    for remark in restocking_in_words(instance, plan) + preferences_in_words(instance, plan):
        print_wrapped(remark)
    violations = plan.faults
    if violations:
        print_to_stdout("The plan breaks these rules:")
    print_violations(instance, plan)
    print_unserved(result)
