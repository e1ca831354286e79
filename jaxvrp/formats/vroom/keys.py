"""VROOM's keys and what each may hold. Errors complete a sentence about the value."""

import difflib
import json
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from jaxvrp.errors import InputError, listing, quoted
from jaxvrp.formats.options import Options
from jaxvrp.problem.model.sizes import MOST_CUSTOMERS

LARGEST = 2**32 - 1
MOST_BRACKETS = 100 * MOST_CUSTOMERS
NEAR_MISS = 0.82
# These mean a key of VROOM's, though they are not spelt much like it.
MEANT = {
    "capacities": "capacity",
    "demand": "delivery",
    "servicetime": "service",
    "setuptime": "setup",
    "speed": "speed_factor",
    "priorities": "priority",
    "deliveries": "delivery",
}
LABELS = "id", "description", "type", "location", "profile"  # misplaced, they drop no rule
Record = dict[str, Any]


def loaded(text: str) -> Any:
    """Counting brackets is far quicker than parsing them."""
    if (brackets := text.count("{") + text.count("[")) > MOST_BRACKETS:
        raise InputError(
            f"it has {brackets:,} objects and lists, over the limit of {MOST_BRACKETS:,}; split it "
            "by region or by day"
        )
    try:
        return json.loads(text, object_pairs_hook=_each_once)
    except RecursionError:
        raise InputError("it is nested too deep for a VROOM file; check its brackets") from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"it is not valid JSON ({error}); mend it there") from None


def _each_once(pairs: list[tuple[str, Any]]) -> Record:
    if len(record := dict(pairs)) < len(pairs):
        ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
        raise InputError(f"an object has the key {quoted(key)} twice; keep one")
    return record


def _whole(most: int) -> Callable[[Any], int]:
    def read(value: Any) -> int:
        if type(value) is not int or not 0 <= value <= most:
            raise InputError(f"give a whole number from 0 to {most}")
        return value

    return read


whole, identifier = _whole(LARGEST), _whole(2**64 - 1)


def _wholes(value: Any) -> list[int]:
    if not isinstance(value, list):
        raise InputError("give a list, as in [1]")
    return list(map(whole, value))


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise InputError("give text in quotes")
    return value


def _position(value: Any) -> list[float]:
    pair = isinstance(value, list) and len(value) >= 2
    if not pair or not all(type(x) in (int, float) and abs(x) < 1e15 for x in value[:2]):
        raise InputError("give [longitude, latitude]")
    return value[:2]


def _window(value: Any) -> list[int]:
    if not isinstance(value, list) or len(value) != 2 or whole(value[0]) > whole(value[1]):
        raise InputError("give [start, end] in seconds, the start first")
    return value


def _windows(value: Any) -> list[list[int]]:
    if not (value and isinstance(value, list) and all(isinstance(each, list) for each in value)):
        raise InputError("give [[start, end]], or leave the key out")
    return sorted(map(_window, value))


def _by_type(value: Any) -> dict[str, int]:
    if not isinstance(value, dict):
        raise InputError('give seconds for each type of vehicle, as in {"van": 300}')
    return {name: whole(seconds) for name, seconds in value.items()}


def _factor(value: Any) -> float:
    if type(value) not in (int, float) or not 1e-6 < value <= 5:
        raise InputError("give a number above 0, and at most 5")
    return value


def _matrix(value: Any) -> np.ndarray:
    if not (value and isinstance(value, list)):
        raise InputError("give a list of rows")
    for number, row in enumerate(value):
        if not isinstance(row, list) or len(row) != len(value):
            raise InputError(f"its row {number} needs {len(value)} numbers, one for each row")
        if set(map(type, row)) != {int} or min(row) < 0 or max(row) > LARGEST:
            wrong = next(x for x in row if type(x) is not int or not 0 <= x <= LARGEST)
            raise InputError(f"its row {number} holds {shown(wrong)}; give whole numbers from 0")
    return np.array(value, float)


# A dictionary is an object; a list of one, a list of such; and a tuple of one, such by name.
STEP: Record = {
    "id": identifier,
    "description": _text,
    "location": _position,
    "location_index": whole,
    "setup": whole,
    "service": whole,
    "setup_per_type": _by_type,
    "service_per_type": _by_type,
    "time_windows": _windows,
}
NEEDS = {"skills": _wholes, "priority": _whole(100), "amount": _wholes}
JOB = STEP | NEEDS | {"delivery": _wholes, "pickup": _wholes}
BREAK = {name: STEP[name] for name in ("id", "description", "service", "time_windows")}
PLANNED = {"type": _text, "id": identifier}
TIMED = "service_at", "service_after", "service_before"
VEHICLE = {
    "id": identifier,
    **dict.fromkeys(["description", "profile", "type"], _text),
    **dict.fromkeys(["start", "end"], _position),
    **dict.fromkeys(["start_index", "end_index"], whole),
    **dict.fromkeys(["capacity", "skills"], _wholes),
    **dict.fromkeys(["max_tasks", "max_travel_time", "max_distance"], whole),
    "time_window": _window,
    "speed_factor": _factor,
    "costs": dict.fromkeys(["fixed", "per_hour", "per_task_hour", "per_km"], whole),
    "breaks": [BREAK | {"max_load": _wholes}],
    "steps": [PLANNED | dict.fromkeys(TIMED, whole)],
}
PROBLEM = {
    "vehicles": [VEHICLE],
    "jobs": [JOB],
    "shipments": [NEEDS | {"pickup": STEP, "delivery": STEP}],
    "matrices": (dict.fromkeys(["durations", "distances", "costs"], _matrix),),
    "matrix": _matrix,
}
RULES = {*JOB, *VEHICLE, *VEHICLE["costs"], "max_load"} - set(LABELS)  # type: ignore[misc]


def shown(value: Any) -> str:
    """Without looking deep."""
    if isinstance(value, dict) or (isinstance(value, list) and not _flat(value[:8])):
        return "an object" if isinstance(value, dict) else "a nested list"
    return quoted(value) if isinstance(value, str) else quoted(json.dumps(value))[1:-1]


def _flat(values: list[Any]) -> bool:
    return not any(isinstance(each, list | dict) for each in values)


class Checker:
    """It keeps the known keys of a document, and speaks up about all the others."""

    def __init__(self, options: Options) -> None:
        self._ignored, self._faults = set(options.ignore), list[str]()
        self._unknown: dict[str, str] = {}  # where each was first seen

    def checked(self, document: Any, warnings: list[str]) -> Record:
        kept = self._read(document, PROBLEM, "")
        if self._faults:
            raise InputError(listing(self._faults))
        warnings += [
            f"the key {quoted(key)} ({where}) is not VROOM's, and is not used"
            for key, where in list(self._unknown.items())[:20]
        ]
        return kept

    def _read(self, value: Any, shape: Any, where: str) -> Any:
        if len(self._faults) > 100:
            return None
        if callable(shape):
            try:
                return shape(value)
            except InputError as error:
                return self._faults.append(f"{where} is {shown(value)}; {error}")
        if not isinstance(value, list if isinstance(shape, list) else dict):
            wanted = "a list" if isinstance(shape, list) else "an object"
            return self._faults.append(f"{where or 'it'} is {shown(value)}; give {wanted}")
        if isinstance(shape, list):
            return [self._read(each, shape[0], f"{where}[{n}]") for n, each in enumerate(value)]
        assert isinstance(value, dict)
        if isinstance(shape, tuple):
            return {k: self._read(v, shape[0], f"{where}[{quoted(k)}]") for k, v in value.items()}
        for key in [key for key in value if key not in shape and key not in self._ignored]:
            self._note_unknown(key, [name for name in shape if name not in value], where)
        known = (key for key in value if key in shape and key not in self._ignored)
        return {k: self._read(value[k], shape[k], f"{where}.{k}".lstrip(".")) for k in known}

    def _note_unknown(self, key: str, missing: Sequence[str], where: str) -> None:
        """VROOM passes over a misspelt rule in silence."""
        if key in self._unknown and key not in RULES:
            return
        names, plain = {n.replace("_", ""): n for n in missing}, key[:50].lower().replace("_", "")
        near = difflib.get_close_matches(plain, names, 1, NEAR_MISS)
        meant = names[near[0]] if near else MEANT.get(plain)
        if meant in missing or key in RULES:
            guess = f"did you mean {meant!r}? Rename it" if meant in missing else "move it"
            self._faults.append(
                f"{where or 'it'} has the key {quoted(key)}, which VROOM ignores there; {guess}, "
                f"or set --ignore {quoted(key)} to plan without it"
            )
            self._ignored.add(key)
        else:
            self._unknown[key] = f"first in {where}" if where else "at the top"
