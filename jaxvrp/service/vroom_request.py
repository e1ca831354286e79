"""Split the body of a VROOM request into its options and its problem, and check its size.

The problem is prepared so that the reader of VROOM's files accepts what a VROOM server does.
"""

from typing import Any, NamedTuple

from jaxvrp.errors import InputError, number_between, quoted, whole_number
from jaxvrp.formats.vroom.keys import MAX_UINT32, PROBLEM, JsonObject, ListOf, MapOf, describe_value
from jaxvrp.formats.vroom.profiles import profile_of
from jaxvrp.formats.vroom.validation import MAX_WARNINGS, guess_intended_key
from jaxvrp.service.errors import TooLargeError

MAX_EXPLORATION = 5  # as in VROOM, where it is also the default
OPTION_KEYS = "g", "c", "t", "x", "l"


class RequestOptions(NamedTuple):
    """The "options" of a request.

    Attributes:
        wants_geometry: Whether each route gets an encoded polyline (`g`).
        is_plan_mode: Whether to evaluate the vehicles' steps instead of searching (`c`).
        threads: The most threads to search with, or None for the server's number (`t`).
        exploration: The effort of a search without a time limit, from 0 to 5 (`x`).
        time_limit: The seconds for reading and searching, if the client sets them (`l`).
    """

    wants_geometry: bool
    is_plan_mode: bool
    threads: int | None
    exploration: int
    time_limit: float | None


def parse_options(body: JsonObject, max_time_limit: float, warnings: list[str]) -> RequestOptions:
    """Return the request's options, and add a warning for each unknown one."""
    stated = {} if body.get("options") is None else body["options"]
    if not isinstance(stated, dict):
        raise InputError(f'options is {describe_value(stated)}; give an object, as {{"g": true}}')
    options = {key: value for key, value in stated.items() if value is not None}
    unknown_keys = [key for key in options if key not in OPTION_KEYS]
    for key in unknown_keys[:MAX_WARNINGS]:
        warnings.append(f"the option {quoted(key)} is not one of g, c, t, x and l, and is not used")

    threads = whole_number("options.t", options["t"], 1) if "t" in options else None
    exploration = whole_number("options.x", options.get("x", MAX_EXPLORATION), 0)
    time_limit = None
    if "l" in options:
        time_limit = number_between("options.l", options["l"], 0, MAX_UINT32)
        if time_limit > max_time_limit:
            raise TooLargeError(
                f"options.l is {time_limit:g} seconds, over this server's limit of "
                f"{max_time_limit:g}; lower it or leave it out"
            )
    return RequestOptions(
        wants_geometry=_parse_flag(options, "g"),
        is_plan_mode=_parse_flag(options, "c"),
        threads=threads,
        exploration=min(exploration, MAX_EXPLORATION),
        time_limit=time_limit,
    )


def _parse_flag(options: JsonObject, key: str) -> bool:
    # vroom-express takes any JavaScript value as a flag, so its clients also send 1 and "true".
    value = options.get(key, False)
    if value not in (True, False, "true", "false"):
        raise InputError(f"options.{key} is {describe_value(value)}; give true or false")
    return value in (True, "true")


def extract_problem(body: JsonObject, max_locations: int, warnings: list[str]) -> JsonObject:
    """Return the problem in a request, without nulls and without the keys that VROOM ignores."""
    _require_size(body, max_locations)
    without_options = {key: value for key, value in body.items() if key != "options"}
    unused_keys: dict[str, str] = {}
    problem = _keep_known_keys(without_options, PROBLEM, "", unused_keys)
    warnings += unused_keys.values()

    # VROOM gives the older key "matrix" to the profile "car". openrouteservice's client sends it
    # with vehicles whose profile is "driving-car".
    profiles = profiles_in(problem)
    if "matrix" in problem and "matrices" not in problem and len(profiles) == 1:
        problem["matrices"] = {profiles[0]: {"durations": problem.pop("matrix")}}
    return problem


def profiles_in(problem: JsonObject) -> list[str]:
    """Return the profiles of the vehicles. Invalid vehicles are left for the reader to report."""
    names = [profile_of(vehicle) for vehicle in problem["vehicles"] if isinstance(vehicle, dict)]
    return list(dict.fromkeys(name for name in names if isinstance(name, str)))


def _require_size(body: JsonObject, max_locations: int) -> None:
    """Require at least one vehicle and one task, and at most `max_locations` of each."""
    counts = {}
    for key in "vehicles", "jobs", "shipments":
        records = [] if body.get(key) is None else body[key]
        if not isinstance(records, list):
            raise InputError(f"{key} is {describe_value(records)}; give a list")
        counts[key] = len(records)
    location_count = counts["jobs"] + 2 * counts["shipments"]
    if not (location_count and counts["vehicles"]):
        raise InputError("the request needs vehicles, and jobs or shipments; give one of each")
    for plural, count in ("locations", location_count), ("vehicles", counts["vehicles"]):
        if count > max_locations:
            raise TooLargeError(
                f"the request has {count:,} {plural}, over this server's limit of "
                f"{max_locations:,}; split it by region or by day"
            )


def _keep_known_keys(value: Any, schema: Any, path: str, unused_keys: dict[str, str]) -> Any:
    """Return a copy with only the schema's keys, and put a warning for others in `unused_keys`.

    A null counts as an absent key, since openrouteservice's client sends it for one. A value of
    the wrong type is kept for the reader to report.
    """
    if isinstance(schema, ListOf) and isinstance(value, list):
        return [
            _keep_known_keys(item, schema.item, f"{path}[{index}]", unused_keys)
            for index, item in enumerate(value)
        ]
    if isinstance(schema, MapOf) and isinstance(value, dict):
        return {
            key: _keep_known_keys(item, schema.value, f"{path}[{quoted(key)}]", unused_keys)
            for key, item in value.items()
        }
    if not (isinstance(schema, dict) and isinstance(value, dict)):
        return value
    kept = {}
    for key, item in value.items():
        if item is None:
            continue
        if key in schema:
            item_path = f"{path}.{key}" if path else key
            kept[key] = _keep_known_keys(item, schema[key], item_path, unused_keys)
        elif key not in unused_keys:
            absent_keys = [name for name in schema if name not in value]
            _note_unused_key(key, absent_keys, path, unused_keys)
    return kept


def _note_unused_key(
    key: str, absent_keys: list[str], path: str, unused_keys: dict[str, str]
) -> None:
    if len(unused_keys) >= MAX_WARNINGS:
        unused_keys.setdefault("", "further keys are not VROOM's either, and are not used")
        return
    where = f"first in {path}" if path else "at the top"
    warning = f"the key {quoted(key)} ({where}) is not VROOM's there, and is not used"
    if intended_key := guess_intended_key(key, absent_keys):
        warning += f"; did you mean {intended_key!r}?"
    unused_keys[key] = warning
