"""The draft of an instance: what a reader finds in a file, before the options complete it.

The instance has a row for each location, with the depots first. The file may have another order.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from jaxvrp.formats.units import Unit
from jaxvrp.problem.model.base_instance import Legend

VehicleKeywords = dict[str, Any]  # a vehicle type, as keyword arguments of `Vehicle`


class RoleSource(NamedTuple):
    """Where the values of one role, such as "demand", came from. `jaxvrp inspect` lists these."""

    role: str
    source: str  # a column's heading, a section, or a file
    unit: str = ""
    table: str = ""  # the table that has the column, if the source is a column


@dataclass
class Draft:
    """An instance that is still being read.

    Attributes:
        format: The name of the file's format, as the summary shows it.
        fields: Keyword arguments of `Instance`.
        legend: Units, labels and other details that only matter for showing a plan.
        sources: Where the values of each role came from.
        notes: Sentences for the summary of how the file was understood.
        warnings: Sentences about values that were read, but look wrong.
        questions: Errors in the input, and facts that only the user can supply. No instance is
            built while there are any.
        plane_unit: The unit of x and y, if the file states one.
        file_order: For each row of the instance, its index in the file. A matrix without labels is
            in the file's order.
        file_row_count: The number of stops in the file, including any that are for other days.
        lacks_depot: Whether no depot was found. The first row then stands in for one, so that the
            other errors can be listed too.
        vehicle_types: The vehicle types.
        for_all_vehicles: Keyword arguments of `Vehicle` that all vehicle types share.
        fixed_options: The reading options that the file itself determines, such as VROOM's time
            unit. They override the user's options.
        distance_units: The unit of distance that the file states for a keyword of `Vehicle`, such
            as miles for "max_distance".
        dimension_by_heading: The load dimension that each column of amounts holds.
        is_table: Whether the input is a table, such as a CSV file or a workbook.
        mapping: The roles of the columns, if the file is a table.
        currency_sources: For each currency that the prices mention, a phrase that says where.
    """

    format: str
    fields: dict[str, Any]
    legend: Legend = field(default_factory=Legend)
    sources: list[RoleSource] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    questions: list[str] = field(default_factory=list)
    plane_unit: Unit | None = None
    file_order: list[int] | None = None
    file_row_count: int = 0
    lacks_depot: bool = False
    vehicle_types: list[VehicleKeywords] = field(default_factory=list)
    for_all_vehicles: VehicleKeywords = field(default_factory=dict)
    fixed_options: dict[str, Any] = field(default_factory=dict)
    distance_units: dict[str, Unit] = field(default_factory=dict)
    dimension_by_heading: dict[str, int] = field(default_factory=dict)
    is_table: bool = False
    mapping: Any = None
    currency_sources: dict[str, str] = field(default_factory=dict)

    @property
    def depot_count(self) -> int:
        """The number of depots, which are the first rows."""
        return self.fields.get("depots", 1)


def depots_first(row_count: int, depots: list[int]) -> list[int]:
    """Return the indices of a file's rows, with those of the depots moved to the front."""
    customers = sorted(set(range(row_count)) - set(depots))
    return [*depots, *customers]
