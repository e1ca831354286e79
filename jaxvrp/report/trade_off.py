"""A front as a table that answers: what does one vehicle fewer cost?"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from jaxvrp.errors import number_between
from jaxvrp.problem.solution import Solution


class Costs(NamedTuple):
    vehicle: float
    distance: float

    @classmethod
    def given(cls, vehicle: float | None, distance: float | None) -> "Costs | None":
        """None if neither is given. By default a vehicle costs 0, and a unit of distance 1."""
        if vehicle is None and distance is None:
            return None
        return cls(
            number_between("the vehicle cost", vehicle or 0, 0, 1e20),
            number_between("the distance cost", 1 if distance is None else distance, 0, 1e20),
        )

    def of(self, solution: Solution) -> float:
        return self.vehicle * solution.vehicles + self.distance * solution.distance


def trade_off(
    front: Sequence[Solution], unit: str = "", costs: Costs | None = None
) -> list[list[str]]:
    """The heading, then a row for each plan."""
    rows = [["Vehicles", f"Distance ({unit})" if unit else "Distance", "Extra per vehicle saved"]]
    for plan, larger in zip(front, [*front[1:], None], strict=False):
        extra = ""
        if larger is not None:
            more = (plan.distance - larger.distance) / (larger.vehicles - plan.vehicles)
            share = f" ({more / larger.distance:+.1%})" if larger.distance else ""
            extra = f"+{figure(more)}{share}"
        rows.append([str(plan.vehicles), figure(plan.distance), extra])
    if costs is not None and front:
        rows[0] += ["Cost", ""]
        cheapest = min(front, key=costs.of)
        for row, plan in zip(rows[1:], front, strict=True):
            row += [figure(costs.of(plan)), "cheapest" if plan is cheapest else ""]
    return rows


def figure(value: float) -> str:
    """Two decimals, or as many more as show three digits of a small number."""
    decimals = max(2, 2 - math.floor(math.log10(value))) if 0 < value < 0.1 else 2
    return f"{value:.{decimals}f}"
