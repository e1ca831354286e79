"""Parse the text of a VROOM problem, and check it against the schema.

VROOM silently ignores a key that is misspelt or misplaced, and so drops its constraint. Here such a
key is an error. Any other unknown key causes a warning.

A *schema* is one of: a function that parses a single value, a `ListOf`, a `MapOf`, or a dict with
the schema of each of an object's keys. In messages, "it" is the file.
"""

import difflib
import json
from collections import Counter
from collections.abc import Sequence
from typing import Any

from jaxvrp.errors import InputError, list_errors, quoted
from jaxvrp.formats.vroom.keys import (
    BREAK,
    COSTS,
    JOB,
    PROBLEM,
    VEHICLE,
    JsonObject,
    ListOf,
    MapOf,
    describe_value,
)
from jaxvrp.problem.model.sizes import MAX_CUSTOMERS

# A file with more objects and lists than this is refused before it is parsed.
MAX_BRACKETS = 100 * MAX_CUSTOMERS
MAX_ERRORS = 100  # validation stops once it has found more errors than this
MAX_WARNINGS = 20
MIN_SIMILARITY = 0.82  # a key is taken as a misspelling of one that difflib finds this similar
MAX_KEY_LENGTH = 50  # only this many characters are compared, so that a huge key costs little time
# These mean one of VROOM's keys, although they are not spelt much like it.
SYNONYMS = {
    "capacities": "capacity",
    "demand": "delivery",
    "servicetime": "service",
    "setuptime": "setup",
    "speed": "speed_factor",
    "priorities": "priority",
    "deliveries": "delivery",
}
DESCRIPTIVE_KEYS = {"id", "description", "type", "location", "profile"}
# These state a constraint or a cost, so finding one in the wrong object is an error.
CONSTRAINT_KEYS = {*JOB, *VEHICLE, *COSTS, *BREAK} - DESCRIPTIVE_KEYS


def load_problem(text: str, ignored_keys: Sequence[str], warnings: list[str]) -> JsonObject:
    """Return the problem in a text, with only the known keys that are not to be ignored."""
    validator = _SchemaValidator(ignored_keys)
    problem = validator.validate(_load_json(text), PROBLEM, path="")
    if validator.errors:
        raise InputError(list_errors(validator.errors))
    for key, where in list(validator.unknown_keys.items())[:MAX_WARNINGS]:
        warnings.append(f"the key {quoted(key)} ({where}) is not VROOM's, and is not used")
    return problem


def _load_json(text: str) -> Any:
    bracket_count = text.count("{") + text.count("[")  # far quicker to count than to parse
    if bracket_count > MAX_BRACKETS:
        raise InputError(
            f"it has {bracket_count:,} objects and lists, over the limit of {MAX_BRACKETS:,}; "
            "split it by region or by day"
        )
    try:
        return json.loads(text, object_pairs_hook=_object_with_unique_keys)
    except RecursionError:
        raise InputError("it is nested too deep for a VROOM file; check its brackets") from None
    except InputError:  # a repeated key, which must not be reported as invalid JSON below
        raise
    except ValueError as error:
        raise InputError(f"it is not valid JSON ({error}); mend it there") from None


def _object_with_unique_keys(pairs: list[tuple[str, Any]]) -> JsonObject:
    record = dict(pairs)
    if len(record) < len(pairs):
        repeated_key, _ = Counter(key for key, _ in pairs).most_common(1)[0]
        raise InputError(f"an object has the key {quoted(repeated_key)} twice; keep one")
    return record


class _SchemaValidator:
    """A walk through a document that collects all its errors and unknown keys."""

    def __init__(self, ignored_keys: Sequence[str]) -> None:
        self._ignored_keys = set(ignored_keys)
        self.errors: list[str] = []
        self.unknown_keys: dict[str, str] = {}  # where each was first seen

    def validate(self, value: Any, schema: Any, path: str) -> Any:
        """Return the parsed value, or None if it is invalid. `path` is like "jobs[3].service"."""
        if len(self.errors) > MAX_ERRORS:
            return None
        try:
            if callable(schema):
                return schema(value)
            _require_container(value, schema)
        except InputError as advice:
            self.errors.append(f"{path or 'it'} is {describe_value(value)}; {advice}")
            return None
        if isinstance(schema, ListOf):
            return [
                self.validate(item, schema.item, f"{path}[{index}]")
                for index, item in enumerate(value)
            ]
        if isinstance(schema, MapOf):
            return {
                key: self.validate(item, schema.value, f"{path}[{quoted(key)}]")
                for key, item in value.items()
            }
        return self._validate_object(value, schema, path)

    def _validate_object(self, record: JsonObject, schema: JsonObject, path: str) -> JsonObject:
        for key in record:
            if key not in schema and key not in self._ignored_keys:
                absent_keys = [name for name in schema if name not in record]
                self._report_unknown_key(key, absent_keys, path)
        return {
            key: self.validate(value, schema[key], f"{path}.{key}" if path else key)
            for key, value in record.items()
            if key in schema and key not in self._ignored_keys
        }

    def _report_unknown_key(self, key: str, absent_keys: list[str], path: str) -> None:
        """Record an error if the key seems misspelt or misplaced, and otherwise note it as unknown.

        `absent_keys` are the valid keys that the object lacks, one of which may have been meant.
        """
        is_misplaced = key in CONSTRAINT_KEYS
        if key in self.unknown_keys and not is_misplaced:
            return
        intended_key = guess_intended_key(key, absent_keys)
        if intended_key is None and not is_misplaced:
            self.unknown_keys[key] = f"first in {path}" if path else "at the top"
            return
        remedy = f"did you mean {intended_key!r}? Rename it" if intended_key else "move it"
        self.errors.append(
            f"{path or 'it'} has the key {quoted(key)}, which VROOM ignores there; {remedy}, "
            f"or set --ignore {quoted(key)} to plan without it"
        )
        self._ignored_keys.add(key)  # so that it is reported only once


def _require_container(value: Any, schema: Any) -> None:
    if isinstance(schema, ListOf):
        if not isinstance(value, list):
            raise InputError("give a list")
    elif not isinstance(value, dict):
        raise InputError("give an object")


def guess_intended_key(key: str, candidates: list[str]) -> str | None:
    """Return the candidate of which the key is a misspelling or a synonym, if there is one."""
    simplified = key[:MAX_KEY_LENGTH].lower().replace("_", "")
    by_simplified = {candidate.replace("_", ""): candidate for candidate in candidates}
    closest = difflib.get_close_matches(simplified, by_simplified, n=1, cutoff=MIN_SIMILARITY)
    guess = by_simplified[closest[0]] if closest else SYNONYMS.get(simplified)
    return guess if guess in candidates else None
