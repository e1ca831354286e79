"""Soft time windows: service may start after a stop's last window closes, at a cost.

A row is a location's index in the instance, with depots first.
"""

import math
from typing import Any, NamedTuple

from jaxvrp.errors import InputError, number_between
from jaxvrp.problem.model.arrays import LARGEST, is_list_like


class Lateness(NamedTuple):
    """The cost of lateness and the limit on it.

    Attributes:
        cost: By row, the cost per unit of time by which service starts late.
        most: By row, the stop's `max_late`: how long after its last window service may start. It is
            0 where the windows are hard, and inf where there is no limit.
    """

    cost: tuple[float, ...]
    most: tuple[float, ...]

    @classmethod
    def from_json(cls, stored: Any) -> "Lateness":
        """Restore the stored form, in which None stands for no limit."""
        costs, limits = stored
        return cls(tuple(costs), tuple(math.inf if limit is None else limit for limit in limits))


def build_lateness(late_cost: Any, max_late: Any, rows: int, depots: int) -> Lateness | None:
    """Return the lateness that `Instance` was given, or None if every window is hard.

    `rows` and `depots` are counts. A cost without a limit allows any lateness. A stop with neither
    has hard windows, and so has every depot.
    """
    given_costs = _broadcast("late_cost", late_cost, rows, maximum=LARGEST)
    given_limits = _broadcast("max_late", max_late, rows, maximum=math.inf)
    costs = []
    limits = []
    for row, (cost, limit) in enumerate(zip(given_costs, given_limits, strict=True)):
        if row < depots:
            limit = 0.0
        elif limit is None:
            limit = math.inf if cost else 0.0
        may_be_late = bool(limit)
        costs.append(cost if cost and may_be_late else 0.0)
        limits.append(limit)
    if not any(limits):
        return None
    return Lateness(tuple(costs), tuple(limits))


def _broadcast(name: str, given: Any, row_count: int, maximum: float) -> list[float | None]:
    """Return a number or None for each row, from one value or from one for each row."""
    values = list(given) if is_list_like(given) else [given] * row_count
    if len(values) != row_count:
        raise InputError(f"{name} must be one number, or one for each of the {row_count} stops")
    return [None if value is None else number_between(name, value, 0, maximum) for value in values]
