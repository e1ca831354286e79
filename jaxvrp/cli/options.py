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
Osrm = Annotated[
    str | None, Option(metavar="URL", help="Your OSRM server, for road times and the maps' roads.")
]
VehicleCost = Annotated[float | None, Option(help="Of one vehicle; marks the cheapest plan.")]
DistanceCost = Annotated[float | None, Option(help="Of one unit of distance; 1 by default.")]

# Keywords of `jaxvrp.read`.
READING: dict[str, Any] = {
    "capacity": Annotated[float | None, Option(help="What one vehicle carries.")],
    "vehicles": Annotated[int | None, Option(help="The largest fleet to report.")],
    "rounding": Annotated[
        str | None, Option(help="Of distances: exact, dimacs, nearest or thousandths.")
    ],
    "columns": Annotated[
        list[str] | None,
        Option("--column", metavar="ROLE=NAME", help="As in demand=kg, or vehicles.ready=from."),
    ],
    "mapping": Annotated[
        str | None,
        Option("--columns", metavar="FILE", help="A mapping that inspect --save-columns wrote."),
    ],
    "depot": Annotated[str | None, Option(help="A row's id or name, or LAT,LON or X,Y.")],
    "speed": Annotated[
        float | None, Option(help="Distance per hour; km/h for latitude and longitude.")
    ],
    "time_unit": Annotated[str | None, Option(help="Of plain numbers: seconds, minutes or hours.")],
    "distance_matrix": Annotated[
        str | None,
        Option(metavar="FILE", help="A table, a from-to list, or a routing service's JSON."),
    ],
    "duration_matrix": Annotated[
        str | None,
        Option(metavar="FILE", help="A table, a from-to list, or a routing service's JSON."),
    ],
    "osrm": Osrm,
    "distance_unit": Annotated[
        str | None, Option(help="Of x and y, or of a matrix that states none: m, km, mi or ft.")
    ],
    "duration_unit": Annotated[
        str | None, Option(help="Of a matrix of travel times, if it is not the time unit.")
    ],
    "clock_times": Annotated[bool, Option("--clock-times", help="930 and 9.30 mean 09:30.")],
    "degrees": Annotated[bool, Option("--degrees", help="x and y are longitude and latitude.")],
    "ignore": Annotated[
        list[str] | None, Option(metavar="NAME", help="Carry a column along, without its rule.")
    ],
    "date": Annotated[str | None, Option(help="The day to plan, where a table has several.")],
    "decimal": Annotated[str | None, Option(help="The decimal mark, . or , where it is unclear.")],
    "date_order": Annotated[str | None, Option(help="dmy or mdy, where it is unclear.")],
    "sheet": Annotated[str | None, Option(help="Which sheet of a workbook.")],
    "encoding": Annotated[str | None, Option(help="A text file's code page, such as cp1250.")],
    "fleet": Annotated[
        str | None, Option(metavar="FILE", help="A table of vehicles, or a sheet's name.")
    ],
    "depots": Annotated[
        str | None, Option(metavar="FILE", help="A table of depots, or a sheet's name.")
    ],
    "places": Annotated[
        str | None, Option(metavar="FILE", help="A table of the places that orders name.")
    ],
    "max_day": Annotated[str | None, Option(help="The longest working day, as 480 or 8h.")],
    "max_driving": Annotated[str | None, Option(help="The longest driving time of a route.")],
    "max_distance": Annotated[float | None, Option(help="The longest route.")],
    "max_stops": Annotated[int | None, Option(help="The most stops on a route.")],
    "open_routes": Annotated[bool, Option("--open", help="Vehicles end at their last stop.")],
    "reloads": Annotated[
        str | None, Option(metavar="N|any", help="How often a vehicle may reload at its start.")
    ],
    "breaks": Annotated[
        list[str] | None,
        Option("--break", metavar="30min@11:30-13:30", help="Its length, and when it may start."),
    ],
    "optional_breaks": Annotated[
        bool, Option("--optional-breaks", help="A route that is over by then skips a break.")
    ],
    "end_empty": Annotated[
        bool, Option("--end-empty", help="Pickups are unloaded at a reload depot before the end.")
    ],
    "max_overtime": Annotated[str | None, Option(help="By which a day may exceed --max-day.")],
    "overtime_cost": Annotated[float | None, Option(help="For each hour of that, on top.")],
    "late_cost": Annotated[float | None, Option(help="For each minute that a stop is late.")],
    "max_late": Annotated[str | None, Option(help="The most that a stop may be late, as 30min.")],
    "preference_cost": Annotated[
        float | None, Option(help="Extra cost for each stop that its usual driver does not serve.")
    ],
    "partial": Annotated[
        bool, Option("--partial", help="Serve as many stops as possible, and list the rest.")
    ],
    "fewer": Annotated[
        int | None,
        Option(help="Where stops may be left out: smaller fleets to show, 3 by default."),
    ],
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
