"""Options that several commands share."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, get_args

from typer import Argument, Option

from jaxvrp.cli.questions import with_answers
from jaxvrp.errors import InputError, quoted
from jaxvrp.formats.columns import Told, load_mapping
from jaxvrp.formats.options import FLAGS, Flag

File = Annotated[
    str, Argument(metavar="FILE", help="An instance, or a benchmark's name such as R201.")
]
TimeLimit = Annotated[float | None, Option(help="Seconds of search, compilation apart.")]
MaxEvaluations = Annotated[int | None, Option(help="Plans to score; makes a run repeatable.")]
AlgorithmName = Annotated[str, Option(help="ladder, moead, hmoea, hmpso, biea or amosa.")]
Settings = Annotated[
    list[str] | None, Option("--set", metavar="NAME=VALUE", help="A parameter of the algorithm.")
]
Threads = Annotated[int | None, Option(help="All cores by default.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on the workers of this Dask scheduler.")
]
Device = Annotated[str, Option(help="auto, cpu or gpu.")]
Quiet = Annotated[bool, Option("--quiet", help="Print only results and errors.")]
PlanChoice = Annotated[
    str | None,
    Option(
        "--plan",
        metavar="fewest|cheapest|N|shortest|day=7h|on-time=98%",
        help="The plan to export: N is the cheapest with at most N vehicles, day=7h with no longer "
        "a day, and on-time=98% with that share on time. By default the cheapest if costs are "
        "given, or else the first that serves the most.",
    ),
]
OnlyChoice = Annotated[
    str | None,
    Option("--only", metavar="cheapest|fewest", help="Spend the whole budget on this one plan."),
]
Seed = Annotated[int, Option(help="With --max-evaluations, it fixes the front.")]
Out = Annotated[Path | None, Option(help="Write the result here, as JSON.")]
Report = Annotated[Path | None, Option(help="Write an HTML report here.")]
Exports = Annotated[
    list[Path] | None, Option(help="Write one plan as .csv, .xlsx, .geojson, .sol or .vroom.json.")
]
DelaysText = Annotated[
    str | None,
    Option(
        "--delays",
        metavar="drive=0.2,day=0.1",
        help="The spreads of drive, service and day; or a .npy file of recorded travel times.",
    ),
]
Osrm = Annotated[str | None, Option(metavar="URL", help=FLAGS["osrm"].help)]
VehicleCost = Annotated[float | None, Option(help="Of one vehicle; marks the cheapest plan.")]
DistanceCost = Annotated[float | None, Option(help="Of one unit of distance; 1 by default.")]


def _annotation(keyword: str, flag: Flag) -> Any:
    """Return the annotation from which Typer makes the option for a keyword of `read`."""
    name = flag.name or f"--{keyword.replace('_', '-')}"
    option = Option(name, metavar=flag.metavar, help=flag.help)
    if flag.value_type is bool:
        return Annotated[bool, option]
    value_type: Any = list[str] if flag.value_type is list else flag.value_type
    return Annotated[value_type | None, option]


MAPPING_FILE = Flag("A mapping that inspect --save-columns wrote.", str, "--columns", "FILE")
READING = {
    keyword: _annotation(keyword, flag)
    for keyword, flag in ({"mapping": MAPPING_FILE} | FLAGS).items()
}


def reads_instance(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's `reading` parameter by the reader's options, which it gets as a dict."""

    @wraps(command)
    def gathered(**arguments: Any) -> None:
        reading = {name: arguments.pop(name) for name in READING}
        file = reading.pop("mapping")
        roles = dict(map(_role_and_name, reading["columns"] or []))
        told = Told(load_mapping(file) if file else {}, roles)
        with_answers(lambda own: command(**arguments, reading=reading | {"columns": own}), told)

    own = [p for p in inspect.signature(command).parameters.values() if p.name != "reading"]
    added = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=False if get_args(kind)[0] is bool else None,
            annotation=kind,
        )
        for name, kind in READING.items()
    ]
    vars(gathered)["__signature__"] = inspect.Signature(own + added)
    gathered.__annotations__ = {each.name: each.annotation for each in own + added}
    return gathered


def input_files(reading: dict[str, Any]) -> list[Any]:
    """Those beside the instance's own, which no output may overwrite."""
    names = "distance_matrix", "duration_matrix", "fleet", "depots", "places"
    return [reading[name] for name in names]


def _role_and_name(text: str) -> tuple[str, str]:
    role, equals, name = text.partition("=")
    if not equals:
        raise InputError(f"--column {quoted(text)} names no role; write ROLE=NAME, as in demand=kg")
    return role.strip(), name.strip()
