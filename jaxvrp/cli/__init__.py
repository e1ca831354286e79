"""Thin commands over the library. Each imports the search only when it needs it."""

import signal
import sys
import warnings

import typer

from jaxvrp.cli import bench, check, export, inspect, profile, solve
from jaxvrp.cli.console import BAD_INPUT, INTERRUPTED, say
from jaxvrp.errors import InputError

app = typer.Typer(
    help="Fleet size against distance, for vehicle routing with time windows.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    solve.solve,
    inspect.inspect,
    check.check,
    export.export,
    bench.bench,
    profile.profile,
):
    app.command()(command)


def main() -> None:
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
        say("error: out of memory; lower the population or split the instance")
        sys.exit(BAD_INPUT)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
