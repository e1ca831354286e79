"""`jaxvrp solve`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

import jaxvrp
from jaxvrp.cli.console import INTERRUPTED, NOTHING_FOUND, say, show_table
from jaxvrp.cli.options import Device, File, MaxEvaluations, Quiet, TimeLimit, reads_instance
from jaxvrp.files import require_writable
from jaxvrp.formats.trade_off import trade_off


@reads_instance
def solve(
    file: File,
    algorithm: Annotated[str | None, Option(help="moead, hmoea, hmpso, biea or amosa.")] = None,
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="NAME=VALUE", help="A parameter of the algorithm."),
    ] = None,
    seed: int = 0,
    time_limit: TimeLimit = None,
    max_evaluations: MaxEvaluations = None,
    threads: Annotated[int | None, Option(help="All cores by default.")] = None,
    device: Device = "auto",
    out: Annotated[Path | None, Option(help="Write the result here, as JSON.")] = None,
    quiet: Quiet = False,
    *,
    reading: dict[str, Any],
) -> None:
    """Find the shortest plan for each useful fleet size."""
    if out:
        require_writable(out)
    instance = jaxvrp.read(file, **reading)

    from jaxvrp.algorithms.registry import DEFAULT, algorithm_from
    from jaxvrp.device.settings import tune_process

    tune_process(threads)
    result = jaxvrp.solve(
        instance,
        algorithm_from(algorithm or DEFAULT, settings or []),
        seed=seed,
        time_limit=time_limit,
        max_evaluations=max_evaluations,
        threads=threads,
        device=device,  # type: ignore[arg-type]
        progress=False if quiet else None,
    )
    if out:
        result.save(out)
    if result.front:
        show_table(trade_off(result.front))
    if not (quiet and result.front):
        say(f"{result.message} Compiling took {result.compile_seconds:.1f} s more.")
    raise Exit(INTERRUPTED if result.interrupted else 0 if result.front else NOTHING_FOUND)
