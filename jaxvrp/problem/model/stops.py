"""What is known of each stop: an instance without its matrices."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np

from jaxvrp.errors import printable
from jaxvrp.problem.model.attributes import Model
from jaxvrp.problem.model.clock import Clock
from jaxvrp.problem.model.conventions import FLEET, PLAIN, Conventions

# A stop without coordinates stands at the first depot and needs this skill, which no vehicle has.
UNKNOWN_POSITION = "(coordinates)"


@dataclass(frozen=True)
class Legend:
    """How the numbers read to a person. The search never looks at it."""

    geographic: bool = False  # coordinates are (longitude, latitude)
    distance_unit: str = ""
    clock: Clock = field(default_factory=Clock)
    columns: dict[str, list[str]] = field(default_factory=dict)  # carried into schedules
    summary: str = ""  # what a reader understood of its file
    loads: Sequence[str] = ()  # the names of the kinds of load
    numbered: Sequence[int] = ()  # the kind of each vehicle, where a file numbers them
    routes: Sequence[list[int]] = ()  # a plan to start from, where the file has one
    vroom: dict[str, Any] | None = None  # what VROOM's output repeats of such a file
    timed: bool = False  # even plain times are known to be in the clock's unit
    load_words: Sequence[str] = ()  # what follows an amount of each load, such as kg or pallets
    roles: dict[str, str] = field(default_factory=dict)  # of those `columns` that have one
    done: Sequence[str] = ()  # the ids of orders that their table calls done
    has_ids: bool = True  # without any, the ids are only the numbers of the rows
    # Never stored: a file must not decide where coordinates are sent, and a URL may hold a key.
    osrm: str | None = field(default=None, repr=False, compare=False)
    is_from_table: bool = False
    # By a vehicle's name, the name that earlier releases gave it; see `former_names`.
    former_names: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, repr=False)
class Stops:
    """Each array has a row for each stop, the depots first."""

    name: str
    ids: tuple[str | int, ...]
    demand: np.ndarray
    ready: np.ndarray  # earliest start of service
    due: np.ndarray  # latest start of service; inf where there is none
    service: np.ndarray
    coordinates: np.ndarray | None  # [n + 1, 2]
    capacity: float
    vehicles: int | None  # the fleet limit
    rounding: str
    legend: Legend
    depots: int = 1
    plain: bool = True  # every attribute of the model has its default
    model: Model = field(init=False)  # it is stated in terms of the fields above

    @property
    def rules(self) -> Model | None:
        """The model, if it states more than the plain problem."""
        return None if self.plain else self.model

    @property
    def trades_day(self) -> bool:
        """Whether its front trades the longest working day against cost, and not the fleet size."""
        return self.model.trade == "day"

    @property
    def conventions(self) -> Conventions:
        return PLAIN if self.plain else FLEET

    @property
    def customers(self) -> int:
        return len(self.ids) - self.depots

    @property
    def customer_rows(self) -> range:
        return range(self.depots, len(self.ids))

    @property
    def stock(self) -> np.ndarray:
        """How many vehicles of each kind a search may use."""
        if self.conventions.soft_fleet_limit:
            return np.array([self.customers])
        return self.model.counts(self.customers)

    @property
    def fleet_limit(self) -> int:
        """The most vehicles that a reported plan may have."""
        return int(min(self.stock.sum(), self.vehicles or self.customers, self.customers))

    def with_model(self, model: Model) -> Self:
        changed = copy.copy(self)
        vars(changed)["model"] = model
        return changed

    def load_name(self, load: int) -> str:
        return printable(self.legend.loads[load]) if self.legend.loads else f"load {load + 1}"

    def roster(self) -> list[int]:
        """The kind of the first vehicle, of the second, and so on. Empty if all are alike."""
        if len(self.model.fleet) == 1:
            return []
        counts = self.stock
        return list(self.legend.numbered) or np.repeat(np.arange(len(counts)), counts).tolist()

    def has_position(self, row: int) -> bool:
        """Return whether the stop has coordinates of its own, and so belongs on a map."""
        return self.coordinates is not None and UNKNOWN_POSITION not in self.model.skills[row]

    def label(self, row: int) -> str:
        """A stop as messages name it."""
        return f"{'customer' if row >= self.depots else 'depot'} {printable(self.ids[row])}"

    @cached_property
    def row_by_id(self) -> dict[str, int]:
        return {str(stop_id): row for row, stop_id in enumerate(self.ids)}

    def rows_of(self, ids: Sequence[str | int]) -> list[int]:
        """For each row of a stored plan, the row here: by id if the stops were only reordered."""
        rows = {str(each): row for row, each in enumerate(self.ids)}
        if rows.keys() == set(map(str, ids)):
            return [rows[str(each)] for each in ids]
        return list(range(len(ids)))

    def __repr__(self) -> str:
        return (
            f"{type(self).__name__}(name={self.name!r}, customers={self.customers}, "
            f"capacity={self.capacity:g}, vehicles={self.vehicles})"
        )
