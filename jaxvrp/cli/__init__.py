"""Thin commands over the library. Each imports the search only when it needs it."""

import atexit
import gc
import signal
import sys
import warnings
from typing import Annotated

import typer

import jaxvrp
from jaxvrp.cli import bench, check, export, inspect, profile, replan, simulate, solve, solve_many
from jaxvrp.cli.console import BAD_INPUT, INTERRUPTED, say
from jaxvrp.cli.help import PlainHelp
from jaxvrp.errors import InputError

ALLOCATIONS_BETWEEN_COLLECTIONS = 200_000

app = typer.Typer(
    help="Fleet size against distance, for vehicle routing with time windows.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"jaxvrp {jaxvrp.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


for command in (
    solve.solve,
    inspect.inspect,
    check.check,
    replan.replan,
    simulate.simulate,
    export.export,
    solve_many.solve_many,
    bench.bench,
    profile.profile,
):
    app.command(cls=PlainHelp)(command)


def main() -> None:
    # Loading JAX and Numba makes millions of objects that last; searching them for garbage is slow.
    gc.set_threshold(ALLOCATIONS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
    for number in signal.SIGINT, signal.SIGTERM:  # a script's background jobs inherit "ignore"
        signal.signal(number, signal.default_int_handler)
    for stream in sys.stdout, sys.stderr:
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="jaxvrp")
    except InputError as error:
        say(f"error: {error}")
        sys.exit(BAD_INPUT)
    except MemoryError:
        say("error: out of memory; split the instance, or lower any population that you set")
        sys.exit(BAD_INPUT)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
