"""Service that may start after its last window, at a price."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

from jaxvrp.errors import InputError, number_between
from jaxvrp.problem.model.arrays import LARGEST


class Lateness(NamedTuple):
    """By row."""

    cost: tuple[float, ...]  # for each unit of time
    most: tuple[float, ...]  # 0 where the windows are hard

    @classmethod
    def from_json(cls, stored: Any) -> "Lateness":
        costs, limits = stored
        return cls(tuple(costs), tuple(math.inf if most is None else most for most in limits))


def stated_lateness(late_cost: Any, max_late: Any, rows: int, depots: int) -> Lateness | None:
    """A price without a limit allows any lateness. A stop with neither has hard windows."""
    costs = [cost or 0.0 for cost in _by_row("late_cost", late_cost, rows, LARGEST)]
    limits = _by_row("max_late", max_late, rows, math.inf)
    most = [
        0.0 if row < depots else (math.inf if cost else 0.0) if limit is None else limit
        for row, (cost, limit) in enumerate(zip(costs, limits, strict=True))
    ]
    costs = [cost if limit else 0.0 for cost, limit in zip(costs, most, strict=True)]
    return Lateness(tuple(costs), tuple(most)) if any(most) else None


def _by_row(name: str, stated: Any, rows: int, most: float) -> list[float | None]:
    is_listed = isinstance(stated, Iterable) and not isinstance(stated, str)
    values = list(stated) if is_listed else [stated] * rows
    if len(values) != rows:
        raise InputError(f"{name} must be one number, or one for each of the {rows} stops")
    return [None if each is None else number_between(name, each, 0, most) for each in values]
