"""What a user may tell a reader, beyond the file itself."""

# ruff: noqa: RUF009 - `_option` returns a dataclass field, not a shared default

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

from jaxvrp.errors import InputError, positive_number, quoted, unknown
from jaxvrp.formats.columns import Told, told_by
from jaxvrp.formats.units import Unit, required_unit
from jaxvrp.problem.model.geometry import Rounding


class Flag(NamedTuple):
    """How a keyword of `read` appears on the command line."""

    help: str
    value_type: type  # list stands for an option that may be given several times
    name: str = ""  # by default the keyword, with hyphens
    metavar: str | None = None


def _option(help: str, value_type: type = str, name: str = "", metavar: str | None = None) -> Any:
    default = False if value_type is bool else None
    return field(default=default, metadata={"flag": Flag(help, value_type, name, metavar)})


MATRIX_HELP = "A table, a from-to list, or a routing service's JSON."


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keywords of `read`, from which the command line's options for reading are made."""

    capacity: float | None = _option("What one vehicle carries.", float)
    vehicles: int | None = _option("The largest fleet to report.", int)
    rounding: Rounding | None = _option("Of distances: exact, dimacs, nearest or thousandths.")
    columns: Any = _option(
        "As in demand=kg, or vehicles.ready=from.", list, "--column", "ROLE=NAME"
    )
    depot: str | int | tuple[float, float] | None = _option(
        "A row's id or name, or LAT,LON or X,Y."
    )
    speed: float | None = _option("Distance per hour; km/h for latitude and longitude.", float)
    time_unit: str | None = _option("Of plain numbers: seconds, minutes or hours.")
    distance_matrix: Any = _option(MATRIX_HELP, metavar="FILE")
    duration_matrix: Any = _option(MATRIX_HELP, metavar="FILE")
    osrm: str | None = _option(
        "Your OSRM server, for road times and the maps' roads.", metavar="URL"
    )
    distance_unit: str | None = _option(
        "Of x and y, or of a matrix that states none: m, km, mi or ft."
    )
    duration_unit: str | None = _option("Of a matrix of travel times, if it is not the time unit.")
    clock_times: bool = _option("930 and 9.30 mean 09:30.", bool)
    degrees: bool = _option("x and y are longitude and latitude.", bool)
    ignore: Sequence[str] = _option(
        "Carry a column along, without its rule. depots.NAME means only that table's.",
        list,
        metavar="NAME",
    )
    date: str | datetime.date | None = _option("The day to plan, where a table has several.")
    decimal: str | None = _option("The decimal mark, . or , where it is unclear.")
    date_order: str | None = _option("dmy or mdy, where it is unclear.")
    sheet: str | None = _option("Which sheet of a workbook.")
    encoding: str | None = _option("A text file's code page, such as cp1250.")
    fleet: Any = _option("A table of vehicles, or a sheet's name.", metavar="FILE")
    depots: Any = _option("A table of depots, or a sheet's name.", metavar="FILE")
    places: Any = _option("A table of the places that orders name.", metavar="FILE")
    max_day: float | str | None = _option("The longest working day, as 480 or 8h.")
    max_driving: float | str | None = _option("The longest driving time of a route.")
    max_distance: float | None = _option("The longest route.", float)
    max_stops: int | None = _option("The most stops on a route.", int)
    open_routes: bool = _option("Vehicles end at their last stop.", bool, "--open")
    reloads: int | str | None = _option(
        "How often a vehicle may reload at its start.", metavar="N|any"
    )
    breaks: Sequence[str] = _option(
        "Its length, and when it may start.", list, "--break", "30min@11:30-13:30"
    )
    optional_breaks: bool = _option("A route that is over by then skips a break.", bool)
    end_empty: bool = _option("Pickups are unloaded at a reload depot before the end.", bool)
    max_overtime: float | str | None = _option("How much a day may exceed --max-day.")
    overtime_cost: float | None = _option("Extra cost per hour of overtime.", float)
    late_cost: float | None = _option("Cost of each minute that a stop is late.", float)
    max_late: float | str | None = _option("The most that a stop may be late, as 30min.")
    preference_cost: float | None = _option(
        "Extra cost for each stop that its usual driver does not serve.", float
    )
    split_orders: bool = _option(
        "Divide an order that fits no vehicle into the fewest parts that do.", bool
    )
    partial: bool = _option("Serve as many stops as possible, and list the rest.", bool)
    fewer: int | None = _option(
        "Where stops may be left out: smaller fleets to show, 3 by default.", int
    )
    keeps_done: bool = False  # orders that are done stay in the instance, for re-planning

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


FLAGS: dict[str, Flag] = {
    option.name: option.metadata["flag"] for option in fields(Options) if option.metadata
}
