"""Conversion of a model's fields to and from JSON values.

JSON has no infinity, so None stands for an absent limit. Results store this form, and the
fingerprints that identify an instance are hashes of it, so it must not change.
"""

import math
from typing import Any

import numpy as np

from jaxvrp.problem.model.breaks import Break
from jaxvrp.problem.model.shipments import Shipment
from jaxvrp.problem.model.spans import Span
from jaxvrp.problem.model.vehicle import Vehicle


def to_json(value: Any) -> Any:
    """Return a value as nested dicts and lists, with None in place of every infinity."""
    if isinstance(value, Break):
        # The field `optional` is left out if it is False, so that older fingerprints still match.
        value = {name: item for name, item in vars(value).items() if item is not False}
    elif isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, dict):
        return {name: to_json(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(to_json, value))
    return None if value in (math.inf, -math.inf) else value


def restore_fleet(stored: list[dict[str, Any]]) -> tuple[Vehicle, ...]:
    """Return the vehicle types of a stored fleet."""
    return tuple(map(_restore_vehicle, stored))


def restore_array(stored: Any) -> np.ndarray:
    """Return stored finite numbers as a float64 array."""
    return np.array(stored, float)


def restore_names(stored: list[list[str]]) -> tuple[tuple[str, ...], ...]:
    """Return the stored skills, or allowed vehicle types, of every stop."""
    return tuple(map(tuple, stored))


def restore_windows(stored: list[Any]) -> tuple[tuple[Span, ...], ...]:
    """Return the stored time windows of every stop."""
    return tuple(map(_restore_intervals, stored))


def restore_release_times(stored: list[float | None]) -> np.ndarray:
    """Return the stored release times, with -inf where a stop has none."""
    return restore_array([_lower_limit(time) for time in stored])


def restore_shipments(stored: list[Any]) -> tuple[Shipment, ...]:
    """Return the stored shipments."""
    return tuple(Shipment(pickup, delivery, tuple(amount)) for pickup, delivery, amount in stored)


def _restore_vehicle(stored: dict[str, Any]) -> Vehicle:
    fields = dict(stored)
    fields["breaks"] = list(map(_restore_break, stored.get("breaks", ())))
    fields["capacity"] = tuple(map(_upper_limit, stored["capacity"]))
    return Vehicle(**fields)


def _restore_break(stored: dict[str, Any]) -> Break:
    max_load = stored["max_load"]
    if max_load:
        max_load = tuple(map(_upper_limit, max_load))
    return Break(
        length=stored["length"],
        windows=_restore_intervals(stored["windows"]),
        max_load=max_load,
        name=stored["name"],
        optional=stored.get("optional", False),
    )


def _restore_intervals(stored: list[list[float | None]]) -> tuple[Span, ...]:
    return tuple((_lower_limit(ready), _upper_limit(due)) for ready, due in stored)


def _lower_limit(stored: float | None) -> float:
    return -math.inf if stored is None else stored


def _upper_limit(stored: float | None) -> float:
    return math.inf if stored is None else stored
