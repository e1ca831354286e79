"""`jaxvrp profile`."""

import io
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

import jaxvrp
from jaxvrp.cli.console import INTERRUPTED, say, show, show_table
from jaxvrp.cli.options import (
    AlgorithmName,
    Device,
    Quiet,
    Settings,
    Threads,
    input_files,
    reads_instance,
)
from jaxvrp.cli.outputs import require_apart
from jaxvrp.errors import InputError, quoted
from jaxvrp.files import write_atomically

PLOT_SUFFIXES = ".png", ".svg", ".pdf"


@reads_instance
def profile(
    files: Annotated[
        list[str] | None, Argument(metavar="[FILE]...", help="Instances, or benchmarks' names.")
    ] = None,
    customers: Annotated[
        str | None, Option(metavar="N,N...", help="Generate instances; 100 if no file is given.")
    ] = None,
    algorithm: AlgorithmName = "ladder",
    settings: Settings = None,
    populations: Annotated[
        str | None, Option(metavar="N,N...", help="By default 32, 64 and so on, to 16384.")
    ] = None,
    time_limit: Annotated[float, Option(help="Seconds for each run.")] = 2.0,
    seeds: Annotated[int, Option(help="How many seeds, from 0.")] = 1,
    threads: Threads = None,
    device: Device = "auto",
    plot: Annotated[Path | None, Option(help="Draw the profile as .png, .svg or .pdf.")] = None,
    csv: Annotated[Path | None, Option(help="Write the figures here.")] = None,
    quiet: Quiet = False,
    *,
    reading: dict[str, Any],
) -> None:
    """Measure an algorithm at many population sizes, and recommend one."""
    from jaxvrp.algorithms.registry import algorithm_from
    from jaxvrp.device.settings import tune_process
    from jaxvrp.study.sweep import POPULATIONS

    tune_process(threads)
    if plot and plot.suffix.lower() not in PLOT_SUFFIXES:
        raise InputError(f"cannot draw {plot}; end its name in {', '.join(PLOT_SUFFIXES)}")
    require_apart([*(files or []), *input_files(reading)], [plot, csv])
    instances = [jaxvrp.read(file, **reading) for file in files or []]
    found = jaxvrp.profile(
        [*instances, *_numbers("--customers", customers)] or [100],
        algorithm_from(algorithm, settings or []),
        populations=_numbers("--populations", populations) or POPULATIONS,
        time_limit=time_limit,
        seeds=seeds,
        device=device,  # type: ignore[arg-type]
        threads=threads,
        progress=False if quiet else None,
    )
    show_table(found.table())
    for sentence in found.advice():
        show(sentence)
    for reason in found.refused.values():
        say(f"refused: {reason}")
    if csv:
        found.to_csv(csv)
    if plot:
        _save_plot(found, plot)
    raise Exit(INTERRUPTED if found.interrupted else 0)


def _numbers(option: str, text: str | None) -> list[int]:
    parts = [] if text is None else [part.strip() for part in text.split(",")]
    # "1,000" is not the two sizes 1 and 0.
    if not all(part.isdecimal() and not part.startswith("0") for part in parts):
        raise InputError(f"{option} takes whole numbers above 0, as in 64,1024; not {quoted(text)}")
    return [int(part) for part in parts]


def _save_plot(found: "jaxvrp.Profile", path: Path) -> None:
    import matplotlib

    matplotlib.use("agg")
    picture = io.BytesIO()
    found.plot().savefig(picture, format=path.suffix[1:].lower(), dpi=120)
    write_atomically(path, picture.getvalue())
