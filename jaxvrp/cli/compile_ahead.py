"""The `jaxvrp compile` command, which fills the kernel cache ahead of time."""

import os
from typing import Annotated, Any

from typer import Argument, Option

import jaxvrp
from jaxvrp.cli.console import print_to_stderr, print_to_stdout
from jaxvrp.cli.options import DeviceName, Objectives, Quiet
from jaxvrp.cli.reading import reads_instance
from jaxvrp.errors import InputError
from jaxvrp.files import cache_folder


@reads_instance
def compile_ahead(
    files: Annotated[
        list[str] | None,
        Argument(
            metavar="FILE",
            help="Instances like those that you will solve. Without any, jaxvrp compiles for the "
            "classic VRPTW and for all fleet rules.",
        ),
    ] = None,
    algorithm: Annotated[
        list[str] | None,
        Option(help="An algorithm to compile. Repeat the option for several. Default: ladder."),
    ] = None,
    objectives: Objectives = None,
    device: DeviceName = "auto",
    quiet: Quiet = False,
    *,
    read_options: dict[str, Any],
) -> None:
    """Compile the search now, so that later runs start at once.

    The compiled kernels are stored in the folder that JAXVRP_CACHE names, by default
    ~/.cache/jaxvrp. Use this command when you build a container or set up a server.
    """
    from jaxvrp.algorithms.registry import DEFAULT as DEFAULT_ALGORITHM
    from jaxvrp.algorithms.registry import algorithm_from
    from jaxvrp.device.settings import tune_process
    from jaxvrp.warm_up import classic_warm_ups, rich_warm_ups, warm_ups_for

    folder = cache_folder("")  # the cache's top folder
    if folder is None:
        location = os.environ.get("JAXVRP_CACHE") or "the user's cache folder"
        raise InputError(
            f"cannot store compiled kernels in {location}; set JAXVRP_CACHE to a writable folder"
        )
    tune_process()
    algorithm_names = algorithm or [DEFAULT_ALGORITHM]
    algorithms = [algorithm_from(name) for name in algorithm_names]
    instances = {file: jaxvrp.read(file, **read_options) for file in files or []}
    if not instances and _is_any_option_given(read_options):
        raise InputError("options for reading an instance were given without one; name its file")

    # A warm-up is a short run that makes the search compile its kernels.
    warm_ups = []
    for configured_algorithm in algorithms:
        for file, instance in instances.items():
            warm_ups += warm_ups_for(instance, configured_algorithm, file, objectives)
        if not instances:
            warm_ups += classic_warm_ups(configured_algorithm, objectives)
        if not instances and objectives is None:  # chosen objectives allow no fleet rules
            warm_ups += rich_warm_ups(configured_algorithm)
    for warm_up in warm_ups:
        if not quiet:
            print_to_stderr(f"Compiling {warm_up.description}, unless it is in the cache.")
        warm_up.run(device)  # type: ignore[arg-type]
    print_to_stdout(f"The compiled kernels are in {folder}.")


def _is_any_option_given(read_options: dict[str, Any]) -> bool:
    # An option that was left out is None or False, except "columns", which is an empty mapping.
    other_values = [value for keyword, value in read_options.items() if keyword != "columns"]
    has_other_option = any(value is not None and value is not False for value in other_values)
    return has_other_option or bool(read_options["columns"].tables())
