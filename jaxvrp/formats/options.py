"""What a user may tell a reader, beyond the file itself."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from jaxvrp.errors import InputError, positive_number, quoted, unknown
from jaxvrp.formats.columns import Told, told_by
from jaxvrp.formats.units import Unit, required_unit
from jaxvrp.problem.model.geometry import Rounding


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keywords of `read`."""

    capacity: float | None = None
    vehicles: int | None = None
    rounding: Rounding | None = None
    columns: Any = None
    ignore: Sequence[str] = ()
    date: str | datetime.date | None = None
    depot: str | int | tuple[float, float] | None = None
    speed: float | None = None
    time_unit: str | None = None
    distance_unit: str | None = None
    duration_unit: str | None = None
    clock_times: bool = False
    degrees: bool = False
    distance_matrix: Any = None
    duration_matrix: Any = None
    osrm: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    fleet: Any = None
    depots: Any = None
    places: Any = None
    max_day: float | str | None = None
    max_driving: float | str | None = None
    max_distance: float | None = None
    max_stops: int | None = None
    open_routes: bool = False
    reloads: int | str | None = None
    breaks: Sequence[str] = ()
    optional_breaks: bool = False
    end_empty: bool = False
    max_overtime: float | str | None = None
    overtime_cost: float | None = None
    late_cost: float | None = None
    max_late: float | str | None = None
    preference_cost: float | None = None
    partial: bool = False
    fewer: int | None = None
    keeps_done: bool = False  # orders that are done stay, for planning again

    def __post_init__(self) -> None:
        vars(self)["columns"] = told_by(self.columns)
        for name, what in ("ignore", "columns by name"), ("breaks", "texts such as 30min@12:00"):
            texts = [given] if isinstance(given := getattr(self, name), str) else given or []
            if not isinstance(texts, list | tuple | set):
                raise InputError(f"{name} must list {what}, not {quoted(texts)}")
            vars(self)[name] = tuple(map(str, texts))
        if self.speed is not None:
            positive_number("speed", self.speed)
        for word in {self.time_unit, self.duration_unit} - {None}:
            required_unit(word, "time")
        if self.distance_unit is not None:
            required_unit(self.distance_unit, "distance")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not {quoted(self.decimal)}")
        if self.date_order not in (None, "dmy", "mdy"):
            raise unknown("date order", self.date_order, ["dmy", "mdy"])

    @property
    def told(self) -> Told:
        return self.columns

    @property
    def time(self) -> Unit:
        """The instance's unit of time."""
        return required_unit(self.time_unit or "minutes", "time")

    @property
    def length(self) -> Unit | None:
        """The unit of distance, if the user named one."""
        return required_unit(self.distance_unit, "distance") if self.distance_unit else None

    @property
    def has_roads(self) -> bool:
        return bool(self.matrices) or self.osrm is not None

    @property
    def matrices(self) -> dict[str, Any]:
        given = {"distance": self.distance_matrix, "duration": self.duration_matrix}
        return {kind: source for kind, source in given.items() if source is not None}
