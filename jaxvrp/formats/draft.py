"""What a reader makes of a file, before options and matrices complete it."""

from dataclasses import dataclass, field
from typing import Any

from jaxvrp.problem.stops import Legend


@dataclass
class Draft:
    format: str
    fields: dict[str, Any]  # keywords of `Instance`
    legend: Legend = field(default_factory=Legend)
    notes: list[str] = field(default_factory=list)  # for the line on what was understood
    questions: list[str] = field(default_factory=list)  # faults, and what only the user knows
    file_order: list[int] | None = None  # each row's place in the file, if the depot was not first


def depot_first(rows: int, depot: int) -> list[int]:
    return [depot, *range(depot), *range(depot + 1, rows)]
