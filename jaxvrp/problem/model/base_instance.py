"""The stops and the fleet of an instance, without its travel matrices.

A stop is a depot or a customer. Its row is its index in the instance, with depots first.
"""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from jaxvrp.errors import printable
from jaxvrp.problem.model.attributes import Model
from jaxvrp.problem.model.clock import Clock
from jaxvrp.problem.model.conventions import CLASSIC_VRPTW, RICH_VRP, Conventions

# A stop without coordinates is placed at the first depot. It needs this skill, which no vehicle
# has, so that no plan serves it.
UNKNOWN_POSITION = "(coordinates)"


class MapReference(NamedTuple):
    """A map file, and who travels on it."""

    path: str  # absolute
    profile: str  # "car", "bicycle" or "foot"


@dataclass(frozen=True)
class Legend:
    """The units, names and extra columns with which an instance is shown to people.

    `read` fills it in from the file. The search never looks at it.

    Attributes:
        geographic: Whether coordinates are (longitude, latitude) in degrees.
        distance_unit: The unit of distances, such as "km", or "" if it is unknown.
        clock: The unit of time, and how times are written.
        columns: The user's extra columns by heading, with a cell for each row. Schedules show them.
        summary: A description of how the file was understood.
        loads: The names of the load dimensions, such as "weight". It is empty if they have none.
        numbered: For a file that lists its vehicles one by one, as VROOM's do, the index in the
            fleet of each vehicle's type. [0, 0, 1] means that the file's first two vehicles are of
            type 0 and its third is of type 1. It is empty for any other file.
        routes: A plan to start from, if the file has one.
        vroom: If the file is a VROOM problem, the parts of it that VROOM's output repeats.
        timed: Whether the options for reading fixed the unit of time, by giving a time unit, a
            speed or a source of roads. Reports can then show a bare number, such as 90, as hours
            and minutes. Otherwise a bare number may be in a benchmark's abstract units.
        load_words: For each load dimension, the word that reports write after an amount, such as
            "kg" or "pallets", or "" for none. It is empty unless the instance came from a table.
        roles: By heading, what one of the `columns` was read as, such as "name". A column that is
            only copied into the schedule has no role.
        done: The ids of the orders whose status in the table is "done".
        has_ids: Whether the stops were given ids. If not, their ids are their row numbers.
        osrm: The URL of the OSRM server that supplied the matrices. It is never stored, because a
            file must not decide where coordinates are sent, and a URL may hold an API key.
        is_from_table: Whether the instance was read from a table of orders.
        former_names: By a vehicle's name, the name that version 0.1.0 gave it. The module
            `former_names` explains why.
        road_map: The map file that supplied the matrices. It is never stored, because a result
            must not decide which files are read.
        straight_line_scale: If a detour factor lengthened the straight lines, the instance's
            distance for each unit of straight line between coordinates. Only re-planning needs it,
            so it is not stored either.
        currency: The currency of the costs, as a code such as "GBP", or as a sign such as "$" if
            the file says no more. It is "" if the currency is unknown.
        shown_distance_unit: The unit in which reports show distances, such as "mi", if it is not
            `distance_unit`. The instance and its plans always hold them in `distance_unit`.
        type_labels: By a vehicle's name, what the user's table calls its type, such as "3.5t Van".
    """

    geographic: bool = False
    distance_unit: str = ""
    clock: Clock = field(default_factory=Clock)
    columns: dict[str, list[str]] = field(default_factory=dict)
    summary: str = ""
    loads: Sequence[str] = ()
    numbered: Sequence[int] = ()
    routes: Sequence[list[int]] = ()
    vroom: dict[str, Any] | None = None
    timed: bool = False
    load_words: Sequence[str] = ()
    roles: dict[str, str] = field(default_factory=dict)
    done: Sequence[str] = ()
    has_ids: bool = True
    osrm: str | None = field(default=None, repr=False, compare=False)
    is_from_table: bool = False
    former_names: dict[str, str] = field(default_factory=dict)
    road_map: MapReference | None = field(default=None, repr=False, compare=False)
    straight_line_scale: float | None = field(default=None, repr=False, compare=False)
    currency: str = ""
    shown_distance_unit: str = ""
    type_labels: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, repr=False)
class BaseInstance:
    """Everything about an instance except its travel matrices.

    A result keeps this in place of the whole instance, since the matrices can be large. Every array
    has one row for each stop, and the depots come first.

    Attributes:
        name: The name of the instance.
        ids: The id of each stop.
        demand: The amount delivered to each stop, in the first load dimension.
        ready: The earliest start of service. With several windows, it is when the first opens.
        due: The latest start of service, or inf. With several windows, it is when the last closes.
        service: The service time. At a depot it is the time that loading takes.
        coordinates: The positions with the shape [rows, 2], or None if only matrices were given.
        capacity: The capacity of the largest vehicle, in the first load dimension.
        vehicles: The most vehicles that a plan may use in total, or None for no limit.
        rounding: How distances and travel times were rounded.
        legend: The units and names with which the instance is shown.
        depots: The number of depots.
        plain: Whether this is a classic VRPTW, which means that no rule of `model` is in force.
        model: The fleet, and the attributes of the stops that go beyond the classic VRPTW.
    """

    name: str
    ids: tuple[str | int, ...]
    demand: np.ndarray
    ready: np.ndarray
    due: np.ndarray
    service: np.ndarray
    coordinates: np.ndarray | None
    capacity: float
    vehicles: int | None
    rounding: str
    legend: Legend
    depots: int = 1
    plain: bool = True
    model: Model = field(init=False)  # it is built afterwards, from the fields above

    @property
    def rules(self) -> Model | None:
        """The model of a rich VRP, or None for a classic VRPTW."""
        return None if self.plain else self.model

    @property
    def trades_day(self) -> bool:
        """Whether the Pareto front trades cost against the longest working day."""
        return self.model.trade == "day"

    @property
    def conventions(self) -> Conventions:
        """The output conventions, which differ between the classic VRPTW and a rich VRP."""
        return CLASSIC_VRPTW if self.plain else RICH_VRP

    @property
    def customers(self) -> int:
        """The number of customers."""
        return len(self.ids) - self.depots

    @property
    def customer_rows(self) -> range:
        """The rows of the customers, which follow those of the depots."""
        return range(self.depots, len(self.ids))

    @property
    def stock(self) -> np.ndarray:
        """The number of vehicles of each type that the search may use."""
        if self.conventions.soft_fleet_limit:
            # The search may exceed the fleet limit on its way to a smaller fleet. So its single
            # vehicle type gets as many vehicles as any plan could use: one per customer.
            return np.array([self.customers])
        return self.model.counts(self.customers)  # an unlimited type gets one per customer

    @property
    def fleet_limit(self) -> int:
        """The most vehicles that a reported plan may use."""
        return int(min(self.stock.sum(), self.vehicles or self.customers, self.customers))

    @cached_property
    def row_by_id(self) -> dict[str, int]:
        """The row of each stop, by its id as a string."""
        return {str(stop_id): row for row, stop_id in enumerate(self.ids)}

    def with_model(self, model: Model) -> Self:
        """Return a copy with another model, which is not checked. Arrays are shared."""
        changed = copy.copy(self)
        vars(changed)["model"] = model
        return changed

    def load_name(self, load: int) -> str:
        """Return the name of a load dimension for messages. `load` counts from 0."""
        if self.legend.loads:
            return printable(self.legend.loads[load])
        return f"load {load + 1}"

    def roster(self) -> list[int]:
        """Return the type of every vehicle in the fleet, or [] if there is only one type.

        The vehicles are in the file's order if it lists them one by one, and else in type order.
        """
        if len(self.model.fleet) == 1:
            return []
        types_in_file_order = self.legend.numbered
        if types_in_file_order:
            return list(types_in_file_order)
        count_by_type = self.stock
        return np.repeat(np.arange(len(count_by_type)), count_by_type).tolist()

    def has_position(self, row: int) -> bool:
        """Return whether the stop has coordinates of its own, and so belongs on a map."""
        return self.coordinates is not None and UNKNOWN_POSITION not in self.model.skills[row]

    def label(self, row: int) -> str:
        """Return the name of a stop for messages, such as "customer 17" or "depot North"."""
        role = "customer" if row >= self.depots else "depot"
        return f"{role} {printable(self.ids[row])}"

    def rows_of(self, ids: Sequence[str | int]) -> list[int]:
        """Return the row in this instance of each stop of a stored plan.

        If `ids` are this instance's ids in any order, stops are matched by id. Otherwise they are
        assumed to be in the same order.
        """
        row_by_id = {str(stop_id): row for row, stop_id in enumerate(self.ids)}
        if row_by_id.keys() == set(map(str, ids)):
            return [row_by_id[str(stop_id)] for stop_id in ids]
        return list(range(len(ids)))

    def __repr__(self) -> str:
        return (
            f"{type(self).__name__}(name={self.name!r}, customers={self.customers}, "
            f"capacity={self.capacity:g}, vehicles={self.vehicles})"
        )
