"""What a reader makes of a file, before options and matrices complete it."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from jaxvrp.formats.units import Unit
from jaxvrp.problem.model.stops import Legend

Kind = dict[str, Any]  # keywords of `Vehicle`


class Use(NamedTuple):
    """Where a role's values came from."""

    role: str
    source: str  # a column's heading, a section, or a file
    unit: str = ""
    table: str = ""  # of a column


@dataclass
class Draft:
    format: str
    fields: dict[str, Any]  # keywords of `Instance`
    legend: Legend = field(default_factory=Legend)
    uses: list[Use] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # for the line on what was understood
    warnings: list[str] = field(default_factory=list)  # what was read, but looks wrong
    questions: list[str] = field(default_factory=list)  # faults, and what only the user knows
    plane_unit: Unit | None = None  # of x and y
    # A matrix without labels follows the file, in which the depot need not be first, and which
    # may have rows for other days.
    file_order: list[int] | None = None  # each stop's place in the file
    file_rows: int = 0
    lacks_depot: bool = False  # if so, the first row only stands in for one while faults are listed
    kinds: list[Kind] = field(default_factory=list)
    for_all_kinds: Kind = field(default_factory=dict)
    settled: dict[str, Any] = field(default_factory=dict)  # options that the format fixes
    distance_units: dict[str, Unit] = field(default_factory=dict)  # of a kind's fields, if stated
    load_of_column: dict[str, int] = field(default_factory=dict)  # by a column's heading
    mapping: Any = None  # of the tables' columns


def depots_first(rows: int, depots: list[int]) -> list[int]:
    return [*depots, *sorted(set(range(rows)) - set(depots))]
