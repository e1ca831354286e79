"""`jaxvrp bench`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

import jaxvrp
from jaxvrp.cli.console import NOTHING_FOUND, say, show_table
from jaxvrp.cli.options import Device, MaxEvaluations, Quiet, Scheduler, TimeLimit
from jaxvrp.cli.outputs import require_apart


def bench(
    instances: Annotated[list[str], Argument(help="Files or benchmark names; solomon is all 56.")],
    out: Annotated[Path, Option(help="The study's folder; runs already there are kept.")],
    algorithm: Annotated[
        list[str] | None,
        Option(help="NAME or NAME:VARIANT,PARAMETER=VALUE. Repeat it; all algorithms by default."),
    ] = None,
    seeds: Annotated[int, Option(help="How many seeds, from 0.")] = 5,
    time_limit: TimeLimit = None,
    max_evaluations: MaxEvaluations = None,
    workers: Annotated[
        int | None, Option(help="Processes; by default they fill the cores.")
    ] = None,
    threads: Annotated[int, Option(help="For each run.")] = 1,
    device: Device = "auto",
    scheduler: Scheduler = None,
    csv: Annotated[Path | None, Option(help="Write every run's front here.")] = None,
    markdown: Annotated[Path | None, Option(help="Write all tables here.")] = None,
    latex: Annotated[Path | None, Option(help="Write them here, as LaTeX.")] = None,
    quiet: Quiet = False,
) -> None:
    """Run instances by algorithms by seeds, resumably, and compare the algorithms."""
    from jaxvrp.algorithms.registry import ALGORITHMS

    # The study makes its own folder.
    outputs = [
        path for path in (csv, markdown, latex) if path and (path.parent != out or out.exists())
    ]
    require_apart(instances, outputs)
    try:
        study = jaxvrp.bench(
            instances,
            algorithm or list(ALGORITHMS),
            out=out,
            seeds=seeds,
            time_limit=time_limit,
            max_evaluations=max_evaluations,
            workers=workers,
            threads=threads,
            device=device,  # type: ignore[arg-type]
            client=scheduler,
            progress=False if quiet else None,
        )
    except KeyboardInterrupt:
        say(f"Stopped. The finished runs are in {out}; repeat the command to make the others.")
        raise
    if csv:
        study.to_csv(csv)
    if markdown:
        study.to_markdown(markdown)
    if latex:
        study.to_latex(latex)
    for title, rows in study.tables().items() if study.runs else ():
        show_table(rows, title)
        print()
    for (label, instance, seed), reason in study.failures.items():
        say(f"failed: {label} on {instance} with seed {seed}: {reason}")
    raise Exit(NOTHING_FOUND if study.failures else 0)
