"""Options that several commands share."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

from typer import Argument, Option

File = Annotated[
    str, Argument(metavar="FILE", help="An instance, or a benchmark's name such as R201.")
]
TimeLimit = Annotated[float | None, Option(help="Seconds of search, compilation apart.")]
MaxEvaluations = Annotated[int | None, Option(help="Plans to score; makes a run repeatable.")]
Device = Annotated[str, Option(help="auto, cpu or gpu.")]
Quiet = Annotated[bool, Option("--quiet", help="Print only results and errors.")]

# Keywords of `jaxvrp.read`.
READING: dict[str, Any] = {
    "capacity": Annotated[float | None, Option(help="What one vehicle carries.")],
    "vehicles": Annotated[int | None, Option(help="The largest fleet to report.")],
}


def reads_instance(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's `reading` parameter by the reader's options, which it gets as a dict."""

    @wraps(command)
    def gathered(**arguments: Any) -> None:
        reading = {name: arguments.pop(name) for name in READING}
        command(**arguments, reading=reading)

    own = [p for p in inspect.signature(command).parameters.values() if p.name != "reading"]
    added = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
        for name, kind in READING.items()
    ]
    vars(gathered)["__signature__"] = inspect.Signature(own + added)
    gathered.__annotations__ = {each.name: each.annotation for each in own + added}
    return gathered
