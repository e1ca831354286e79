"""The options for reading an instance, declared once for both `read` and the command line."""

# ruff: noqa: RUF009 - `_option` returns a dataclass field, not a shared default

import datetime
import os
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

from jaxvrp.errors import InputError, number_between, positive_number, quoted, unknown_name_error
from jaxvrp.formats.columns import UserMapping, parse_columns_option
from jaxvrp.formats.currencies import parse_currency
from jaxvrp.formats.osrm import Server
from jaxvrp.formats.road_map import RoadMap, checked_profile
from jaxvrp.formats.road_source import RoadSource
from jaxvrp.formats.units import Unit, required_unit
from jaxvrp.problem.model.geometry import Rounding

# This phrase completes the help of both matrix options.
MATRIX_FORMS = "as a table, a from-to list, or a routing service's JSON"
MAX_DETOUR = 5  # a greater number is probably a percentage


class Flag(NamedTuple):
    """The command-line form of one keyword of `read`."""

    help: str
    value_type: type  # list stands for an option that may be given several times
    name: str = ""  # by default the keyword, with hyphens
    metavar: str | None = None  # what the help shows in place of the value


def _option(help: str, value_type: type = str, name: str = "", metavar: str | None = None) -> Any:
    """Return a dataclass field that is unset by default, and has a `Flag` in its metadata."""
    default = False if value_type is bool else None
    return field(default=default, metadata={"flag": Flag(help, value_type, name, metavar)})


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keywords of `read`. The command line's options for reading are generated from them."""

    capacity: float | None = _option("Capacity of each vehicle.", float)
    vehicles: int | None = _option("Largest number of vehicles in a reported plan.", int)
    rounding: Rounding | None = _option(
        "How distances are rounded: exact, dimacs, nearest or thousandths."
    )
    columns: Any = _option(
        "Give a column its role, as in demand=kg or vehicles.ready=from.",
        list,
        name="--column",
        metavar="ROLE=NAME",
    )
    depot: str | int | tuple[float, float] | None = _option(
        "The depot: a row's id or name, or a position as LAT,LON or X,Y."
    )
    speed: float | None = _option(
        "Driving speed as distance per hour; km/h for latitude and longitude.", float
    )
    time_unit: str | None = _option(
        "Unit of times that are bare numbers: seconds, minutes or hours."
    )
    distance_matrix: Any = _option(f"Road distances, {MATRIX_FORMS}.", metavar="FILE")
    duration_matrix: Any = _option(f"Travel times, {MATRIX_FORMS}.", metavar="FILE")
    osrm: str | None = _option(
        "Your OSRM server, which supplies travel times and the roads on maps.", metavar="URL"
    )
    roads: Any = _option(
        "A map (.osm.pbf), which supplies travel times and the roads on maps.", metavar="FILE"
    )
    road_profile: str | None = _option(
        "Who travels on the map of --roads; a car by default.", metavar="car|bicycle|foot"
    )
    detour: float | None = _option(
        "How much longer roads are than straight lines, such as 1.3.", float, metavar="FACTOR"
    )
    distance_unit: str | None = _option(
        "Unit of x and y, or of a distance matrix that states none: m, km, mi or ft."
    )
    duration_unit: str | None = _option(
        "Unit of a matrix of travel times, if it differs from --time-unit."
    )
    currency: str | None = _option(
        "Currency of the prices, such as GBP, if the tables name none.", metavar="CODE"
    )
    clock_times: bool = _option("Read 930 and 9.30 as the time 09:30.", bool)
    degrees: bool = _option("Read x and y as longitude and latitude.", bool)
    ignore: Sequence[str] = _option(
        "Keep a column as information, without applying its rule. Write depots.NAME to ignore it "
        "only in the table of depots.",
        list,
        metavar="NAME",
    )
    date: str | datetime.date | None = _option("The day to plan, if a table covers several.")
    decimal: str | None = _option("Decimal mark (. or ,), if the file leaves it unclear.")
    date_order: str | None = _option("Order of dates (dmy or mdy), if the file leaves it unclear.")
    sheet: str | None = _option("The sheet of a workbook to read.")
    encoding: str | None = _option("Encoding of a text file, such as cp1250.")
    fleet: Any = _option("A table of vehicles, as a file or a sheet's name.", metavar="FILE")
    depots: Any = _option("A table of depots, as a file or a sheet's name.", metavar="FILE")
    places: Any = _option("A table of the locations that the orders refer to.", metavar="FILE")
    max_day: float | str | None = _option("Longest working day, such as 480 or 8h.")
    max_driving: float | str | None = _option("Longest driving time of a route.")
    max_distance: float | None = _option("Longest distance of a route.", float)
    max_stops: int | None = _option("Largest number of stops on a route.", int)
    open_routes: bool = _option("End each route at its last stop.", bool, name="--open")
    reloads: int | str | None = _option(
        "How often a vehicle may reload at its start depot.", metavar="N|any"
    )
    breaks: Sequence[str] = _option(
        "A break for every vehicle: its length, and when it may start.",
        list,
        name="--break",
        metavar="30min@11:30-13:30",
    )
    optional_breaks: bool = _option(
        "Let a route skip a break if the route ends before the break's window closes.", bool
    )
    end_empty: bool = _option("Unload the pickups at a reload depot before a route ends.", bool)
    max_overtime: float | str | None = _option("By how much a working day may exceed --max-day.")
    overtime_cost: float | None = _option("Extra cost per hour of overtime.", float)
    late_cost: float | None = _option(
        "Cost of each minute (or other --time-unit) that a stop is late.", float
    )
    max_late: float | str | None = _option("Greatest lateness allowed at a stop, such as 30min.")
    preference_cost: float | None = _option(
        "Extra cost for each stop that its usual driver does not serve.", float
    )
    split_orders: bool = _option(
        "Divide an order that fits no vehicle into the fewest parts that do.", bool
    )
    partial: bool = _option("Serve as many stops as possible, and list the rest.", bool)
    fewer: int | None = _option(
        "How many smaller fleets to show if stops may be left out; 3 by default.", int
    )
    # Re-planning sets this to keep delivered orders in the instance. It is no keyword of `read`.
    keeps_done: bool = False
    # The planning board sets these two during the day. They are no keywords of `read` either.
    added_orders: Sequence[str] = ()  # files whose rows join the table of stops
    cancelled: Sequence[str] = ()  # the ids of stops to leave out

    def __post_init__(self) -> None:
        normalised = {
            "columns": parse_columns_option(self.columns),
            "ignore": _as_texts("ignore", self.ignore, "columns by name"),
            "breaks": _as_texts("breaks", self.breaks, "texts such as 30min@12:00"),
        }
        for name, value in normalised.items():
            object.__setattr__(self, name, value)  # the dataclass is frozen

        if self.speed is not None:
            positive_number("speed", self.speed)
        for unit in self.time_unit, self.duration_unit:
            if unit is not None:
                required_unit(unit, "time")
        if self.distance_unit is not None:
            required_unit(self.distance_unit, "distance")
        if self.currency is not None:
            parse_currency(self.currency)
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not {quoted(self.decimal)}")
        if self.date_order not in (None, "dmy", "mdy"):
            raise unknown_name_error("date order", self.date_order, ["dmy", "mdy"])
        self._validate_roads()
        self._validate_detour()

    def _validate_roads(self) -> None:
        checked_profile(self.road_profile)
        if self.roads is None:
            if self.road_profile is not None:
                raise InputError(
                    "--road-profile applies only to a map; set --roads too, or drop it"
                )
            return
        if not isinstance(self.roads, str | os.PathLike) or not os.fspath(self.roads):
            raise InputError(f"--roads is {quoted(self.roads)}; give a file such as region.osm.pbf")
        if self.osrm is not None:
            raise InputError("--roads and --osrm both give the roads; drop one")

    def _validate_detour(self) -> None:
        if self.detour is None:
            return
        try:
            number_between("--detour", self.detour, 1, MAX_DETOUR)
        except InputError as error:
            raise InputError(f"{error}; write 1.3 for roads that are 30% longer") from None
        for keyword in "roads", "osrm", "distance_matrix", "duration_matrix":
            if getattr(self, keyword) is not None:
                flag = f"--{keyword.replace('_', '-')}"
                raise InputError(
                    f"--detour lengthens straight lines, but {flag} replaces them; drop one"
                )

    @property
    def user_mapping(self) -> UserMapping:
        """The user's meanings of columns, into which `__post_init__` has parsed `columns`."""
        return self.columns

    @property
    def instance_time_unit(self) -> Unit:
        """The instance's unit of time."""
        return required_unit(self.time_unit or "minutes", "time")

    @property
    def stated_distance_unit(self) -> Unit | None:
        """The unit of distance, if the user named one."""
        return required_unit(self.distance_unit, "distance") if self.distance_unit else None

    @property
    def has_roads(self) -> bool:
        """Whether the user gave a matrix, a map or an OSRM server."""
        return bool(self.matrices) or self.has_road_source

    @property
    def has_road_source(self) -> bool:
        """Whether the user gave a map or an OSRM server."""
        return self.roads is not None or self.osrm is not None

    def road_source(self) -> RoadSource | None:
        """Return the map or the OSRM server that the user gave, if any."""
        if self.roads is not None:
            return RoadMap(self.roads, self.road_profile)
        return None if self.osrm is None else Server(self.osrm)

    @property
    def matrices(self) -> dict[str, Any]:
        """The sources of the matrices that the user gave, under "distance" and "duration"."""
        sources = {"distance": self.distance_matrix, "duration": self.duration_matrix}
        return {metric: source for metric, source in sources.items() if source is not None}


def _as_texts(keyword: str, value: Any, expected: str) -> tuple[str, ...]:
    """Return a keyword's value, which may be one text or several, as a tuple of texts.

    `expected` says, for the error message, what the value must list.
    """
    if isinstance(value, str):
        return (value,)
    texts = value or []
    if not isinstance(texts, list | tuple | set):
        raise InputError(f"{keyword} must list {expected}, not {quoted(texts)}")
    return tuple(map(str, texts))


# The command-line form of each keyword of `read`.
FLAGS: dict[str, Flag] = {
    option.name: option.metadata["flag"] for option in fields(Options) if option.metadata
}
