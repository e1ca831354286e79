"""The `jaxvrp bench` command, which runs a study of several algorithms."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

import jaxvrp
from jaxvrp.cli.console import EXIT_FAILURE, print_table, print_to_stderr, print_wrapped
from jaxvrp.cli.options import (
    DeviceName,
    MaxEvaluations,
    MaxPlans,
    Objectives,
    OnlyChoice,
    Quiet,
    Scheduler,
    SeedCount,
    TimeLimit,
)
from jaxvrp.cli.outputs import require_separate_outputs
from jaxvrp.cli.reading import input_files, reads_instance
from jaxvrp.cli.streams import StandardInput
from jaxvrp.errors import InputError

if TYPE_CHECKING:
    from jaxvrp.study.statistics import Statistics
    from jaxvrp.study.summary import Study


@reads_instance
def bench(
    instances: Annotated[
        list[str],
        Argument(
            help="Instance files or benchmark names. The name solomon stands for all 56 of "
            "Solomon's instances."
        ),
    ],
    out: Annotated[
        Path, Option(help="The study's folder. Runs that it already holds are not repeated.")
    ],
    algorithm: Annotated[
        list[str] | None,
        Option(
            help="An algorithm, as NAME or NAME:VARIANT,PARAMETER=VALUE, or one of your own as "
            "MODULE:CLASS,PARAMETER=VALUE. Repeat the option for several. By default all six "
            "algorithms run."
        ),
    ] = None,
    baseline: Annotated[
        str | None,
        Option(help="The algorithm against which the others are tested. By default, the first."),
    ] = None,
    trade: Annotated[
        str,
        Option(metavar="fleet|day|punctuality", help="What to trade against cost, as in solve."),
    ] = "fleet",
    only: OnlyChoice = None,
    objectives: Objectives = None,
    max_plans: MaxPlans = None,
    seeds: SeedCount = 5,
    time_limit: TimeLimit = None,
    max_evaluations: MaxEvaluations = None,
    workers: Annotated[
        int | None, Option(help="The number of worker processes. By default they use all cores.")
    ] = None,
    threads: Annotated[int, Option(help="The number of threads for each run.")] = 1,
    device: DeviceName = "auto",
    scheduler: Scheduler = None,
    csv: Annotated[Path | None, Option(help="Write every run's front to this CSV file.")] = None,
    markdown: Annotated[Path | None, Option(help="Write the tables to this Markdown file.")] = None,
    latex: Annotated[Path | None, Option(help="Write the tables to this LaTeX file.")] = None,
    quiet: Quiet = False,
    *,
    read_options: dict[str, Any],
) -> None:
    """Compare algorithms on a set of instances.

    Each algorithm runs on each instance with each seed. An interrupted study resumes when you
    repeat the command. With several algorithms, the study's folder also gets the tables of the
    statistical tests, in statistics.md and statistics.tex. All tables cover only the algorithms,
    instances and seeds that the command names, even if the folder holds more runs.
    """
    from jaxvrp.algorithms.registry import ALGORITHMS

    if any(isinstance(file, StandardInput) for file in [*instances, *input_files(read_options)]):
        raise InputError(
            "a study records its files so that it can resume, and cannot read standard input; "
            "save the input to a file"
        )
    outputs = [path for path in (csv, markdown, latex) if path]
    # Files in the study's folder cannot be checked before the study has created it.
    checkable_outputs = [path for path in outputs if out.exists() or Path(path).parent != out]
    require_separate_outputs([*instances, *input_files(read_options)], checkable_outputs)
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
            trade=trade,  # type: ignore[arg-type]
            only=only,  # type: ignore[arg-type]
            read_options=read_options,
            baseline=baseline,
            objectives=objectives,
            max_plans=max_plans,
            progress=False if quiet else None,  # None shows progress only on a terminal
        )
    except KeyboardInterrupt:
        print_to_stderr(
            f"Stopped. The finished runs are in {out}; repeat the command to run the rest."
        )
        raise
    statistics = study.statistics() if len(study.algorithms) > 1 else None
    if statistics is not None:
        statistics.to_markdown(out / "statistics.md")
        statistics.to_latex(out / "statistics.tex")
    if csv:
        study.to_csv(csv)
    if markdown:
        study.to_markdown(markdown)
    if latex:
        study.to_latex(latex)
    if study.runs:
        _print_tables(study, statistics, out)
    for (algorithm_label, instance, seed), reason in study.failures.items():
        print_to_stderr(f"failed: {algorithm_label} on {instance} with seed {seed}: {reason}")
    raise Exit(EXIT_FAILURE if study.failures else 0)


def _print_tables(study: "Study", statistics: "Statistics | None", out: Path) -> None:
    for title, rows in study.tables().items():
        print_table(rows, title)
        print()
    if statistics is not None:
        summary = statistics.summary()
        print_table(summary.rows, summary.title)
        print_wrapped(summary.caption)
        print_wrapped(f"The full tables are statistics.md and statistics.tex in {out}.")
