"""The `jaxvrp` command line.

Each command is a thin wrapper around the library. A command imports the search only when it runs,
so that `--help` and `inspect` do not wait for JAX to load.
"""

import atexit
import gc
import importlib
import signal
import sys
import warnings
from collections.abc import Iterable
from typing import Annotated, Any

import typer

import jaxvrp
from jaxvrp.cli.command import CheckedCommand, with_config_and_streams
from jaxvrp.cli.console import EXIT_BAD_INPUT, EXIT_INTERRUPTED, print_to_stderr
from jaxvrp.cli.parameters import Parameter, parameters_of
from jaxvrp.errors import InputError

# JAX and Numba create millions of long-lived objects, which slow down each garbage collection.
# Collections are therefore made so rare that none falls within start-up.
ALLOCATIONS_BETWEEN_COLLECTIONS = 500_000
OVERSIZED_FRAME_SLOTS = 2**16  # see the end of this file

# Each command is a function in a module of the same name. `compile` is a built-in, so it differs.
FUNCTION_OF_COMMAND = {
    "solve": "solve",
    "inspect": "inspect",
    "check": "check",
    "replan": "replan",
    "simulate": "simulate",
    "export": "export",
    "schema": "schema",
    "serve": "serve",
    "solve-many": "solve_many",
    "bench": "bench",
    "profile": "profile",
    "compile": "compile_ahead",
}


def _print_version(is_requested: bool) -> None:
    if is_requested:
        print(f"jaxvrp {jaxvrp.__version__}")
        raise typer.Exit


def _global_options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass  # the function exists only to declare --version


def build_app(commands: Iterable[str] = FUNCTION_OF_COMMAND) -> typer.Typer:
    """Return the command line with these commands, by default all of them."""
    app = typer.Typer(
        help="Solve vehicle routing problems with time windows, trading fleet size against cost.",
        callback=_global_options,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "obj": _parameters_by_command},
    )
    for command in commands:
        function_name = FUNCTION_OF_COMMAND[command]
        module = importlib.import_module(f"jaxvrp.cli.{function_name}")
        function = with_config_and_streams(getattr(module, function_name))
        app.command(command, cls=CheckedCommand)(function)
    return app


def _parameters_by_command() -> dict[str, list[Parameter]]:
    """Return the parameters of every command, against which a file of options is checked."""
    group: Any = typer.main.get_command(build_app())
    return {name: parameters_of(command) for name, command in group.commands.items()}


def _needed_commands(arguments: list[str]) -> list[str]:
    """Return the one command that the arguments name, or else all. Loading fewer starts faster."""
    if arguments and arguments[0] in FUNCTION_OF_COMMAND:
        return [arguments[0]]
    return list(FUNCTION_OF_COMMAND)


def main() -> None:
    """Run the command line, and report bad input as a message without a traceback."""
    gc.set_threshold(ALLOCATIONS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # this skips the slow last collection
    warnings.showwarning = lambda message, *_, **__: print_to_stderr(f"warning: {message}")
    # Both signals are to raise KeyboardInterrupt. Even SIGINT needs this, because it is ignored by
    # default in the background jobs of a shell script.
    for signal_number in signal.SIGINT, signal.SIGTERM:
        signal.signal(signal_number, signal.default_int_handler)
    # A character that the terminal cannot encode must not crash the command.
    for stream in sys.stdout, sys.stderr:
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        app = build_app(_needed_commands(sys.argv[1:]))
        app(prog_name="jaxvrp")
    except InputError as error:
        print_to_stderr(f"error: {error}")
        sys.exit(EXIT_BAD_INPUT)
    except MemoryError:
        print_to_stderr(
            "error: out of memory; split the instance, or lower any population that you set"
        )
        sys.exit(EXIT_BAD_INPUT)
    except KeyboardInterrupt:
        sys.exit(EXIT_INTERRUPTED)


# CPython keeps its frames in small chunks, and maps and unmaps one each time that the depth of the
# calls crosses a chunk's end. Deep imports do that thousands of times. One oversized frame makes it
# allocate a large chunk, with room for all later frames, which was measured to speed up start-up.
main.__code__ = main.__code__.replace(co_stacksize=OVERSIZED_FRAME_SLOTS)
