"""The `jaxvrp profile` command, which compares population sizes."""

import io
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

import jaxvrp
from jaxvrp.cli.console import (
    EXIT_INTERRUPTED,
    print_table,
    print_to_stderr,
    print_to_stdout,
    print_wrapped,
)
from jaxvrp.cli.options import (
    AlgorithmName,
    AlgorithmParameters,
    DeviceName,
    MaxPlans,
    Objectives,
    Quiet,
    SeedCount,
    ThreadCount,
)
from jaxvrp.cli.outputs import require_separate_outputs
from jaxvrp.cli.reading import input_files, reads_instance
from jaxvrp.errors import InputError, quoted
from jaxvrp.files import write_atomically

PLOT_SUFFIXES = ".png", ".svg", ".pdf"
DEFAULT_CUSTOMERS = 100
PLOT_DPI = 120


@reads_instance
def profile(
    files: Annotated[
        list[str] | None, Argument(metavar="FILE", help="Instance files or benchmark names.")
    ] = None,
    customers: Annotated[
        str | None,
        Option(
            metavar="N,N...",
            help="Generate an instance for each of these numbers of customers. "
            "Without this option or a file, one instance of 100 customers is generated.",
        ),
    ] = None,
    algorithm: AlgorithmName = "ladder",
    parameters: AlgorithmParameters = None,
    populations: Annotated[
        str | None,
        Option(
            metavar="N,N...",
            help="The population sizes to try. By default, the powers of two from 32 to 16384.",
        ),
    ] = None,
    objectives: Objectives = None,
    max_plans: MaxPlans = None,
    time_limit: Annotated[float, Option(help="The seconds that each run may take.")] = 2.0,
    seeds: SeedCount = 1,
    threads: ThreadCount = None,
    device: DeviceName = "auto",
    plot: Annotated[
        Path | None, Option(help="Plot the profile in this .png, .svg or .pdf file.")
    ] = None,
    csv: Annotated[Path | None, Option(help="Write the measurements to this CSV file.")] = None,
    quiet: Quiet = False,
    *,
    read_options: dict[str, Any],
) -> None:
    """Compare an algorithm's population sizes, and recommend one."""
    # These are slow to load, so other commands should not wait for them.
    from jaxvrp.algorithms.registry import algorithm_from
    from jaxvrp.device.settings import tune_process
    from jaxvrp.study.inputs import as_source_list
    from jaxvrp.study.profile import scale_notes
    from jaxvrp.study.sweep import POPULATIONS

    tune_process(threads)
    if plot and plot.suffix.lower() not in PLOT_SUFFIXES:
        raise InputError(f"cannot draw {plot}; end its name in {', '.join(PLOT_SUFFIXES)}")
    inputs = [*(files or []), *input_files(read_options)]
    outputs = [plot, csv]
    require_separate_outputs(inputs, outputs)
    instances = [jaxvrp.read(file, **read_options) for file in as_source_list(files or [])]
    # In place of an instance, `jaxvrp.profile` takes a number of customers to generate one with.
    generated_sizes = _parse_sizes("--customers", customers)
    measurements = jaxvrp.profile(
        [*instances, *generated_sizes] or [DEFAULT_CUSTOMERS],
        algorithm_from(algorithm, parameters or []),
        populations=_parse_sizes("--populations", populations) or POPULATIONS,
        time_limit=time_limit,
        seeds=seeds,
        device=device,  # type: ignore[arg-type]
        threads=threads,
        objectives=objectives,
        max_plans=max_plans,
        progress=False if quiet else None,  # None shows it if there is a terminal
    )
    print_table(measurements.table())
    if notes := scale_notes(measurements):
        print_wrapped(" ".join(notes))
    for sentence in measurements.advice():
        print_to_stdout(sentence)
    for reason in measurements.refused.values():  # why a size would not fit in memory
        print_to_stderr(f"refused: {reason}")
    if csv:
        measurements.to_csv(csv)
    if plot:
        _save_plot(measurements, plot)
    raise Exit(EXIT_INTERRUPTED if measurements.interrupted else 0)


def _parse_sizes(option: str, text: str | None) -> list[int]:
    """Return the positive whole numbers of a comma-separated option."""
    if text is None:
        return []
    parts = [part.strip() for part in text.split(",")]
    # Refuse leading zeros, so that "1,000" is not read as the two sizes 1 and 0.
    if not all(part.isdecimal() and not part.startswith("0") for part in parts):
        raise InputError(f"{option} takes whole numbers above 0, as in 64,1024; not {quoted(text)}")
    return [int(part) for part in parts]


def _save_plot(measurements: "jaxvrp.Profile", path: Path) -> None:
    import matplotlib

    matplotlib.use("agg")
    picture = io.BytesIO()
    measurements.plot().savefig(picture, format=path.suffix[1:].lower(), dpi=PLOT_DPI)
    write_atomically(path, picture.getvalue())
