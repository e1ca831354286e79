"""The schema of a VROOM problem: its keys, and a parser for the value of each.

In the schema a function parses one value, and a dict describes an object by its keys. The message
of a parser's error is the advice alone, such as "give a list". The module `validation` adds which
key and value are wrong.
"""

import json
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from jaxvrp.errors import InputError, quoted

JsonObject = dict[str, Any]

MAX_UINT32 = 2**32 - 1
MAX_UINT64 = 2**64 - 1
MAX_COORDINATE = 1e15
MIN_SPEED_FACTOR = 1e-6  # travel times are divided by the factor, so one this small counts as zero
MAX_SPEED_FACTOR = 5  # as in VROOM
MAX_PRIORITY = 100  # as in VROOM
ITEMS_INSPECTED = 8  # a message looks at only so many items of a list to see if it is nested


class ListOf(NamedTuple):
    """The schema of a list whose items all have one schema."""

    item: Any


class MapOf(NamedTuple):
    """The schema of an object with arbitrary keys, whose values all have one schema."""

    value: Any


def describe_value(value: Any) -> str:
    """Return a JSON value for a message, without descending into nested values."""
    if isinstance(value, dict):
        return "an object"
    if isinstance(value, list) and any(
        isinstance(item, list | dict) for item in value[:ITEMS_INSPECTED]
    ):
        return "a nested list"
    if isinstance(value, str):
        return quoted(value)
    return quoted(json.dumps(value))[1:-1]  # `quoted` shortens it; the slice drops the quotes


def _integer_parser(maximum: int) -> Callable[[Any], int]:
    """Return a parser of whole numbers from 0 to `maximum`."""

    def parse(value: Any) -> int:
        if type(value) is not int or not 0 <= value <= maximum:
            raise InputError(f"give a whole number from 0 to {maximum}")
        return value

    return parse


_uint32 = _integer_parser(MAX_UINT32)
_identifier = _integer_parser(MAX_UINT64)


def _uint32_list(value: Any) -> list[int]:
    if not isinstance(value, list):
        raise InputError("give a list, as in [1]")
    return list(map(_uint32, value))


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise InputError("give text in quotes")
    return value


def _is_coordinate(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < MAX_COORDINATE


def _position(value: Any) -> list[float]:
    has_at_least_two_items = isinstance(value, list) and len(value) >= 2
    if not has_at_least_two_items or not all(map(_is_coordinate, value[:2])):
        raise InputError("give [longitude, latitude]")
    return value[:2]


def _window(value: Any) -> list[int]:
    if not isinstance(value, list) or len(value) != 2 or _uint32(value[0]) > _uint32(value[1]):
        raise InputError("give [start, end] in seconds, the start first")
    return value


def _windows(value: Any) -> list[list[int]]:
    if not (value and isinstance(value, list) and all(isinstance(item, list) for item in value)):
        raise InputError("give [[start, end]], or leave the key out")
    return sorted(map(_window, value))


def _seconds_per_type(value: Any) -> dict[str, int]:
    if not isinstance(value, dict):
        raise InputError('give seconds for each type of vehicle, as in {"van": 300}')
    return {name: _uint32(seconds) for name, seconds in value.items()}


def _speed_factor(value: Any) -> float:
    if type(value) not in (int, float) or not MIN_SPEED_FACTOR < value <= MAX_SPEED_FACTOR:
        raise InputError(f"give a number above 0, and at most {MAX_SPEED_FACTOR}")
    return value


def _matrix(value: Any) -> np.ndarray:
    if not (value and isinstance(value, list)):
        raise InputError("give a list of rows")
    for number, row in enumerate(value):
        if not isinstance(row, list) or len(row) != len(value):
            raise InputError(f"its row {number} needs {len(value)} numbers, one for each row")
        # These built-ins check a row much faster than a loop would.
        if set(map(type, row)) != {int} or min(row) < 0 or max(row) > MAX_UINT32:
            culprit = next(x for x in row if type(x) is not int or not 0 <= x <= MAX_UINT32)
            raise InputError(
                f"its row {number} holds {describe_value(culprit)}; give whole numbers from 0"
            )
    return np.array(value, float)


# A task is a job, or the pickup or the delivery of a shipment.
TASK: JsonObject = {
    "id": _identifier,
    "description": _text,
    "location": _position,
    "location_index": _uint32,
    "setup": _uint32,
    "service": _uint32,
    "setup_per_type": _seconds_per_type,
    "service_per_type": _seconds_per_type,
    "time_windows": _windows,
}
# A job has these keys itself, and a shipment has them once for both its tasks.
REQUIREMENTS: JsonObject = {
    "skills": _uint32_list,
    "priority": _integer_parser(MAX_PRIORITY),
    "amount": _uint32_list,
}
JOB: JsonObject = TASK | REQUIREMENTS | {"delivery": _uint32_list, "pickup": _uint32_list}
SHIPMENT: JsonObject = REQUIREMENTS | {"pickup": TASK, "delivery": TASK}
BREAK: JsonObject = {
    "id": _identifier,
    "description": _text,
    "service": _uint32,
    "time_windows": _windows,
    "max_load": _uint32_list,
}
# These fix a step's time, but only in VROOM's plan mode, which schedules routes that are given.
PLAN_MODE_KEYS = "service_at", "service_after", "service_before"
STEP: JsonObject = {"type": _text, "id": _identifier} | dict.fromkeys(PLAN_MODE_KEYS, _uint32)
COSTS: JsonObject = dict.fromkeys(["fixed", "per_hour", "per_task_hour", "per_km"], _uint32)
VEHICLE: JsonObject = {
    "id": _identifier,
    "description": _text,
    "profile": _text,
    "type": _text,
    "start": _position,
    "end": _position,
    "start_index": _uint32,
    "end_index": _uint32,
    "capacity": _uint32_list,
    "skills": _uint32_list,
    "max_tasks": _uint32,
    "max_travel_time": _uint32,
    "max_distance": _uint32,
    "time_window": _window,
    "speed_factor": _speed_factor,
    "costs": COSTS,
    "breaks": ListOf(BREAK),
    "steps": ListOf(STEP),
}
PROBLEM: JsonObject = {
    "vehicles": ListOf(VEHICLE),
    "jobs": ListOf(JOB),
    "shipments": ListOf(SHIPMENT),
    "matrices": MapOf(dict.fromkeys(["durations", "distances", "costs"], _matrix)),
    "matrix": _matrix,  # the durations, in VROOM's older releases
}
