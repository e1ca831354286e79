"""The `jaxvrp solve-many` command, which solves a set of instances in parallel."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

import jaxvrp
from jaxvrp.cli.console import EXIT_FAILURE, print_table, print_to_stderr, print_to_stdout
from jaxvrp.cli.options import (
    DeviceName,
    MaxEvaluations,
    OnlyChoice,
    Quiet,
    Scheduler,
    Seed,
    ThreadCount,
    TimeLimit,
)
from jaxvrp.cli.outputs import require_separate_outputs
from jaxvrp.problem.proofs.diagnosis import PARTIAL_ADVICE
from jaxvrp.report.wording import fixed_point_text

MAX_INSTANCES_SHOWN = 20


def solve_many(
    files: Annotated[
        list[str],
        Argument(
            help="Instance files, benchmark names, or .npz files that hold sets of instances."
        ),
    ],
    only: OnlyChoice = None,
    time_limit: TimeLimit = None,
    max_evaluations: MaxEvaluations = None,
    seed: Seed = 0,
    threads: ThreadCount = None,
    device: DeviceName = "auto",
    scheduler: Scheduler = None,
    out: Annotated[
        Path | None,
        Option(help="Write the results to this folder. Those already there are not solved again."),
    ] = None,
    arrays: Annotated[
        Path | None, Option(help="Write the costs and the tours to this .npz file.")
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Solve many instances in parallel.

    Each instance runs on one core. --time-limit and --max-evaluations apply to each instance.
    """
    require_separate_outputs(inputs=files, outputs=[arrays])
    results = jaxvrp.solve_many(
        files,
        only=only,  # type: ignore[arg-type]
        time_limit=time_limit,
        max_evaluations=max_evaluations,
        seed=seed,
        threads=threads,
        device=device,  # type: ignore[arg-type]
        client=scheduler,
        out=out,
        progress=False if quiet else None,
    )
    if arrays:
        results.save_arrays(arrays)
    # `result.stops` is the instance without its matrices. The last plan of a front is its cheapest.
    solved = [(result.stops.name, result.front[-1]) for result in results if result.front]
    if solved:
        shown = solved[:MAX_INSTANCES_SHOWN]
        rows = [[name, str(plan.vehicles), fixed_point_text(plan.cost)] for name, plan in shown]
        print_table([["Instance", "Vehicles", "Cost"], *rows])
        mean_cost = sum(plan.cost for _, plan in solved) / len(solved)
        print_to_stdout(
            f"{len(solved):,} of {len(results):,} solved, at a mean cost of {mean_cost:.6g}."
        )
    for number, result in enumerate(results, 1):
        if not result.front:
            name = result.stops.name or f"instance {number}"
            # Drop the advice to use --partial, which this command does not have.
            reason = result.message.replace(PARTIAL_ADVICE, "").strip()
            print_to_stderr(f"no plan for {name}: {reason}")
    raise Exit(0 if len(solved) == len(results) else EXIT_FAILURE)
