"""Building an instance from a request, in a worker.

The request's problem is written to the worker's folder, and read as any file would be. So a day
gives the same instance over HTTP as on the command line.
"""

import dataclasses
import json
import math
import re
import shlex
import warnings
from pathlib import Path
from typing import Any

from jaxvrp.errors import InputError, printable
from jaxvrp.formats.columns import UserMapping, parse_mapping
from jaxvrp.formats.draft import Draft
from jaxvrp.formats.options import FLAGS, Options
from jaxvrp.formats.osrm import Server
from jaxvrp.formats.reader import complete_draft, draft_of, prefix_errors_with_files
from jaxvrp.formats.units import FEET, KILOMETRES, MILES
from jaxvrp.problem.model.instance import Instance
from jaxvrp.service.errors import RoutingError, TooLargeError
from jaxvrp.service.settings import ServerSettings

# These keywords of `read` name a file or a URL, or could start the preparation of a map. A request
# cannot set them.
SERVER_KEYWORDS = {"road_profile"} | {
    keyword for keyword, flag in FLAGS.items() if flag.metavar in ("FILE", "URL")
}
# JSON has no use for these.
FILE_FORMAT_KEYWORDS = {"encoding", "sheet"}
REQUEST_KEYWORDS = [
    keyword for keyword in FLAGS if keyword not in SERVER_KEYWORDS | FILE_FORMAT_KEYWORDS
]
MATRIX_KEYS = "distance_matrix", "duration_matrix"
# Advice such as "--column demand=kg, ..." or "--ignore 'A note' to ...", quoted for a shell.
OPTION_WITH_VALUE = re.compile(
    r"""(?P<option>--column(?= '?[\w. ]+?=)|--ignore(?= .*? to plan)) """
    r"""(?P<value>(?:'[^']*'|"'")+|[\w@%+=:./-]*\w)"""
)

# By command-line option, the key of a request that does the same.
KEY_OF_OPTION = {
    FLAGS[keyword].name or f"--{keyword.replace('_', '-')}": f"options.{keyword}"
    for keyword in REQUEST_KEYWORDS
} | {
    "--plan": "choose",
    "--fleet": "problem.vehicles",
    "--depots": "problem.depots",
    "--places": "problem.places",
    "--columns": "mapping",
    "--distance-matrix": "distance_matrix",
    "--duration-matrix": "duration_matrix",
    "--osrm": "the server's --osrm",
    "--roads": "the server's --roads",
    "--now": "now",
    "--lock": "lock",
    "--gone": "gone",
    "--match": "match",
    "--unmarked": "unmarked",
    "--move-cost": "move_cost",
    "--time-limit": "time_limit",
    "--max-evaluations": "max_evaluations",
}


def instance_of(
    request: dict[str, Any], settings: ServerSettings, keeps_done: bool = False
) -> Instance:
    """Return the instance of a request's `problem`, `options`, `mapping` and matrices."""
    keywords = dict(request.get("options", {}))
    columns = parse_mapping(request.get("mapping", {}), origin="mapping")
    keywords["columns"] = UserMapping(columns, keywords.get("columns", {}))
    if isinstance(keywords.get("depot"), list):
        keywords["depot"] = tuple(keywords["depot"])
    keywords |= {key: _matrix(request[key]) for key in MATRIX_KEYS if key in request}
    options = Options(**keywords, keeps_done=keeps_done)
    return read_within_limits(as_file("problem", request["problem"]), options, settings)


def as_file(name: str, document: Any) -> str:
    """Write JSON to the worker's folder, and return the name by which messages will call it."""
    Path(name).write_text(json.dumps(document))
    return name


def read_within_limits(source: str, options: Options, settings: ServerSettings) -> Instance:
    """Read an instance that is not too large, with the server's roads if it needs any."""
    draft, options = draft_with_travel(source, options, settings)
    return complete_within_limits(source, draft, options, settings)


def complete_within_limits(
    source: str, draft: Draft, options: Options, settings: ServerSettings
) -> Instance:
    """Build the instance from what `draft_with_travel` returned, unless it is too large."""
    require_allowed_size(draft, settings)
    try:
        with prefix_errors_with_files(source, options):
            instance = complete_draft(draft, options)
    except InputError as error:
        router = options.road_source()
        if isinstance(router, Server) and router.name in str(error):
            raise RoutingError(str(error).replace(router.name, "the server's router")) from None
        raise
    finally:
        for warning in draft.warnings:
            warnings.warn(printable(warning), stacklevel=2)
    require_allowed_size(draft, settings)  # again, since splitting orders adds locations
    return instance


def draft_with_travel(
    source: str, options: Options, settings: ServerSettings
) -> tuple[Draft, Options]:
    """Parse a source, and return it with the options with which it is to be completed.

    For positions on the earth, the server's options fill in what the request leaves open.
    """
    if travel := _travel_from_server(options, settings):
        with_travel = dataclasses.replace(options, **travel)
        draft = draft_of(source, with_travel)
        if draft.legend.geographic and "duration" not in draft.fields:
            return draft, with_travel
    return draft_of(source, options), options


def _travel_from_server(options: Options, settings: ServerSettings) -> dict[str, Any]:
    """Return the keywords of `read` that the server adds to a request's options."""
    if options.has_road_source or len(options.matrices) == len(MATRIX_KEYS):
        return {}
    travel = dict(settings.travel)
    if options.speed or "duration" in options.matrices:
        travel.pop("speed", None)
    if options.detour or options.matrices:
        travel.pop("detour", None)
    if "speed" in travel and options.stated_distance_unit in (MILES, FEET):
        # The server's speed is in km/h, but `read` then takes it as miles per hour.
        travel["speed"] *= KILOMETRES.in_base_units / MILES.in_base_units
    return travel


def require_allowed_size(draft: Draft, settings: ServerSettings) -> None:
    """Refuse too many locations, before their matrices take up the memory."""
    count = len(draft.fields.get("ids", ()))
    if count > settings.max_locations:
        raise TooLargeError(
            f"the problem has {count:,} locations, and this server takes "
            f"{settings.max_locations:,}; split it, or raise the server's --max-locations"
        )


def in_request_terms(message: str) -> str:
    """Return a message with each command-line option replaced by the request's key for it.

    >>> in_request_terms("set --max-day or --open")
    'set options.max_day or options.open_routes'
    >>> print(in_request_terms("set --column 'due=Last call', or --ignore Note to plan without it"))
    set options.columns to {"due": "Last call"}, or options.ignore to ["Note"] to plan without it
    """
    message = OPTION_WITH_VALUE.sub(_as_json_setting, message)
    option = re.compile(r"(?<!server's )(?<![\w'-])--[a-z][a-z-]*")
    return option.sub(lambda match: KEY_OF_OPTION.get(match[0], match[0]), message)


def _as_json_setting(match: re.Match[str]) -> str:
    [text] = shlex.split(match["value"])
    role, _, heading = text.partition("=")
    value = {role: heading} if match["option"] == "--column" else [text]
    return f"{KEY_OF_OPTION[match['option']]} to {json.dumps(value, ensure_ascii=False)}"


def _matrix(given: list[list[float | None]] | dict[str, Any]) -> Any:
    """Return a matrix as `read` takes it. A dict is the answer of a routing service."""
    if isinstance(given, dict):
        return given
    return [[math.inf if entry is None else entry for entry in row] for row in given]
