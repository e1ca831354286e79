"""Parse JSON without losing what was written, and check the types of its values.

A *path* says where a value is in its document, as in "stops[2].demand". Indices count from 0.
"""

import json
from collections import Counter
from collections.abc import Mapping
from typing import Any

from jaxvrp.errors import InputError, quoted
from jaxvrp.formats.table.cells.values import WrittenNumber

MAX_CONTAINERS = 1_000_000  # more objects and lists than this would take gigabytes to parse


class _ObjectWithRepeat(dict[str, Any]):
    """An object that has a key twice. It is refused once its path is known."""

    repeated_key: str


def parse_json(text: str) -> Any:
    """Return the value of a JSON text. Numbers with a fraction remember how they were written."""
    if text.count("{") + text.count("[") > MAX_CONTAINERS:
        raise InputError(
            f"it has over {MAX_CONTAINERS:,} objects and lists; leave out what the plan does not "
            "need"
        )
    try:
        return json.loads(text, parse_float=WrittenNumber, object_pairs_hook=_build_object)
    except json.JSONDecodeError as error:
        is_json_lines = error.msg == "Extra data"
        advice = "put all records into one list" if is_json_lines else "correct it there"
        raise InputError(
            f"this is not valid JSON ({error.msg}: line {error.lineno}, column {error.colno}); "
            f"{advice}"
        ) from None
    except (ValueError, RecursionError):
        raise InputError(
            "this JSON is nested too deeply, or has a number with thousands of digits; correct it"
        ) from None


def _build_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) == len(pairs):
        return members
    with_repeat = _ObjectWithRepeat(members)
    ((with_repeat.repeated_key, _),) = Counter(key for key, _ in pairs).most_common(1)
    return with_repeat


def require_object(value: Any, path: str, example: str = '{"id": "A"}') -> Mapping[str, Any]:
    """Return the value if it is an object whose keys are distinct texts."""
    if not isinstance(value, Mapping):
        raise InputError(f"{path} is {describe_value(value)}; give an object such as {example}")
    if isinstance(value, _ObjectWithRepeat):
        raise InputError(f"{path} has the key {quoted(value.repeated_key)} twice; keep one")
    for key in value:
        if not isinstance(key, str):
            raise InputError(f"{path} has the key {quoted(key)}; write every key as text")
    return value


def require_list(value: Any, path: str) -> list[Any]:
    """Return the value if it is a list or a tuple."""
    if not isinstance(value, list | tuple):
        raise InputError(f"{path} is {describe_value(value)}; give a list of objects")
    return list(value)


def describe_value(value: Any) -> str:
    """Return a value for a message, in JSON's terms."""
    if isinstance(value, Mapping):
        return "an object"
    if isinstance(value, list | tuple):
        return "a list"
    if value is None or isinstance(value, bool):
        return json.dumps(value)
    return quoted(value)
