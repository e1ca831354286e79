"""The registry of the roles that a table's columns can have.

A role, such as "demand" or "due", says what a column means. The valid roles and units of a mapping,
and the tables in docs/tables.md, are derived from `FIELDS`. The headings from which a role is
guessed are in `table/headings.toml` and `table/fleet.toml`.

There are four tables: "stops", "vehicles", "depots" and "places". The table of places lists
locations once, for the stops to refer to by id.
"""

from typing import NamedTuple

from jaxvrp.formats.units import Measure

PASS_THROUGH = "carry"  # the role of a column that is only copied into the schedules
STATUSES = "open", "done", "cancelled"  # the values of the role "status"
AXES = "x", "y", "latitude", "longitude"
POSITION_ROLES = *AXES, "position"  # the roles that give a position
# If one row holds a whole shipment, these roles take the prefix "pickup_" to describe its pickup.
ROLES_OF_PICKUP = *POSITION_ROLES, "place", "ready", "due", "window", "service"
LOAD_ROLES = "demand", "pickup", "capacity"
LIMIT_ROLES = "max_day", "max_driving", "max_distance", "max_stops"


class Quantity(NamedTuple):
    """What a field measures, and so which units it may be stated in."""

    measures: tuple[Measure, ...] = ()  # any unit of these is accepted, such as "kg" for "mass"
    other_units: tuple[str, ...] = ()  # further words that a mapping may give as the unit


NO_UNIT = Quantity()
TIME = Quantity(("time",))
DISTANCE = Quantity(("distance",))
LOAD = Quantity(("mass", "volume"))
AXIS = Quantity(("distance",), other_units=("degrees",))
POSITION = Quantity(other_units=("lat,lon", "lon,lat"))
SPEED = Quantity(other_units=("km/h", "mph"))
PRIORITY = Quantity(other_units=("rank",))


class Field(NamedTuple):
    """A group of related roles, which share one row in the manual's table of roles."""

    roles: tuple[str, ...]
    tables: tuple[str, ...]  # the tables in which a column may have these roles
    help: str  # the description in the manual
    quantity: Quantity = NO_UNIT  # for a price, what is priced: DISTANCE for a price per km
    is_repeatable: bool = False  # several columns of one table may have the role
    is_window: bool = False  # the role is numbered for a stop's further windows, as in "due 2"


# The values of `Field.tables`.
IN_STOPS = ("stops",)
IN_VEHICLES = ("vehicles",)
IN_STOPS_OR_PLACES = "stops", "places"
IN_LOCATION_TABLES = "stops", "depots", "places"

HELP_FOR_ALL_VEHICLES = "One value that applies to all vehicles. It may be in any row"

FIELDS = (
    Field(("id",), ("stops", "depots"), "Any text. Without ids, the rows are numbered from 0"),
    Field(("name",), IN_LOCATION_TABLES, "Any text"),
    Field(
        ("customer",),
        IN_STOPS,
        "A customer's id, which may repeat. A second order for `Deli` is named `Deli (2)`",
    ),
    Field(("order",), IN_STOPS, "An id that the two rows of a shipment share"),
    Field(("x", "y"), IN_LOCATION_TABLES, "Plane coordinates", AXIS),
    Field(
        ("latitude", "longitude"),
        IN_LOCATION_TABLES,
        "Degrees. They need `--speed`, or travel times",
    ),
    Field(
        ("position",),
        IN_LOCATION_TABLES,
        "Both coordinates in one cell, such as `52.09, 5.11`",
        POSITION,
    ),
    Field(("place",), IN_STOPS_OR_PLACES, "The id of a row in the table of places"),
    Field(
        ("demand", "pickup"),
        IN_STOPS,
        "The amounts to deliver and to collect: a number, or one with a unit such as `2.5 t`",
        LOAD,
    ),
    Field(
        ("ready", "due", "window"),
        IN_LOCATION_TABLES,
        "The time window: two times, or a range such as `08:00-12:00`, `1-3pm` or `before noon`. "
        "A second window has the roles `ready 2` and so on",
        TIME,
        is_window=True,
    ),
    Field(
        ("opens", "closes", "hours"),
        IN_LOCATION_TABLES,
        "Opening hours, which apply in addition to the time window",
        TIME,
        is_window=True,
    ),
    Field(
        ("closed", "closed_from", "closed_until"),
        IN_LOCATION_TABLES,
        "Times at which the location is closed. They shorten a window, or split it",
        TIME,
        is_window=True,
    ),
    Field(("service",), IN_LOCATION_TABLES, "The service time: a number, `0:15` or `15 min`", TIME),
    Field(
        ("release",),
        IN_STOPS,
        "The earliest time at which the trip that serves the stop may be loaded",
        TIME,
    ),
    Field(
        ("late_cost", "max_late"),
        IN_STOPS_OR_PLACES,
        "The cost and the limit of [lateness](changes.md#lateness-and-overtime)",
        TIME,
    ),
    Field(
        ("type",),
        IN_STOPS_OR_PLACES,
        "A word such as depot, pickup or delivery",
        is_repeatable=True,
    ),
    Field(("is_depot",), IN_STOPS_OR_PLACES, "Yes if the row is a depot"),
    Field(("is_pickup",), IN_STOPS, "Yes if the row is a pickup"),
    Field(
        ("shipment",),
        IN_STOPS,
        "A label that a pickup and its delivery share, or the id of the shipment's other stop",
        is_repeatable=True,
    ),
    Field(
        tuple(f"pickup_{role}" for role in ROLES_OF_PICKUP),
        IN_STOPS,
        "The pickup's details, if one row holds a whole shipment",
    ),
    Field(
        tuple(f"depot_{role}" for role in POSITION_ROLES),
        IN_STOPS,
        "The position of the one depot, repeated on each row",
    ),
    Field(
        ("skills",),
        IN_STOPS_OR_PLACES,
        "The skills that the vehicle must have. A vehicle's name or type counts as a skill",
        is_repeatable=True,
    ),
    Field(
        ("allowed", "excluded"),
        IN_STOPS_OR_PLACES,
        "The vehicles that may serve the stop, and those that may not",
        is_repeatable=True,
    ),
    Field(("depot",), IN_STOPS_OR_PLACES, "The depot from which the stop's vehicle must start"),
    Field(
        ("preferred",),
        IN_STOPS_OR_PLACES,
        "The [usual driver](changes.md#usual-drivers), vehicle or vehicle type. It needs "
        "`--preference-cost`",
    ),
    Field(
        ("priority",),
        IN_STOPS_OR_PLACES,
        "From 0 to 100, for stops that [may be left out](rules.md#stops-that-are-left-out). The "
        "highest number matters most. With the unit `rank`, the lowest does",
        PRIORITY,
    ),
    Field(("prize",), IN_STOPS_OR_PLACES, "What it costs to leave the stop out"),
    Field(
        ("date",), IN_STOPS, "A date or days of the week; `--date` picks one", is_repeatable=True
    ),
    Field(
        ("status",),
        IN_STOPS,
        "Orders that are delivered or cancelled are left out, with a warning. `replan` takes the "
        "delivered ones as [done](changes.md#say-what-has-really-happened)",
    ),
    Field(("capacity",), IN_STOPS, HELP_FOR_ALL_VEHICLES, LOAD),
    Field(("vehicles", *LIMIT_ROLES), IN_STOPS, HELP_FOR_ALL_VEHICLES),
    Field(("name",), IN_VEHICLES, "Any text"),
    Field(
        ("type",),
        IN_VEHICLES,
        "A second name, which several vehicles may share",
        is_repeatable=True,
    ),
    Field(
        ("count",),
        IN_VEHICLES,
        "How many such vehicles there are: 1 by default, and `any` for no limit",
    ),
    Field(("driver",), IN_VEHICLES, "A name that is shown beside the vehicle"),
    Field(("available", "unavailable"), IN_VEHICLES, "Yes or no, or a word such as maintenance"),
    Field(
        ("capacity",), IN_VEHICLES, "The capacity, with one column for each load dimension", LOAD
    ),
    Field(
        ("skills",),
        IN_VEHICLES,
        "A list of skills, or one column of yes and no for each skill",
        is_repeatable=True,
    ),
    Field(("start", "end"), IN_VEHICLES, "A depot's id or name, or `none`"),
    Field(
        tuple(f"{end}_{role}" for end in ("start", "end") for role in POSITION_ROLES),
        IN_VEHICLES,
        "A position, which becomes a depot",
    ),
    Field(
        ("open", "returns"),
        IN_VEHICLES,
        "Yes or no. An open route ends at its last stop, and does not return to a depot",
    ),
    Field(("ready", "due", "shift"), IN_VEHICLES, "The shift: two times, or a range", TIME),
    Field(
        ("max_day", "max_overtime", "max_driving"),
        IN_VEHICLES,
        "Limits on a route's working time, overtime and driving time",
        TIME,
    ),
    Field(("max_distance",), IN_VEHICLES, "The longest distance of a route", DISTANCE),
    Field(("max_stops",), IN_VEHICLES, "The largest number of stops on a route"),
    Field(
        ("fixed_cost",), IN_VEHICLES, "The price of using the vehicle, with or without a currency"
    ),
    Field(("distance_cost",), IN_VEHICLES, "The price of one unit of distance", DISTANCE),
    Field(
        ("driving_cost", "working_cost", "overtime_cost"),
        IN_VEHICLES,
        "Prices per hour, unless another unit is stated",
        TIME,
    ),
    Field(
        ("speed",),
        IN_VEHICLES,
        "The vehicle's own speed. Travel times are scaled by `--speed` divided by this speed",
        SPEED,
    ),
    Field(
        ("speed_factor",),
        IN_VEHICLES,
        "A factor on the speed. At 2, every drive takes half the time",
    ),
    Field(
        ("reloads", "trips"),
        IN_VEHICLES,
        "How often the vehicle may reload, or how many trips it may make",
    ),
    Field(("reload_at",), IN_VEHICLES, "The depots at which the vehicle may reload"),
    Field(
        ("end_empty",), IN_VEHICLES, "Whether the vehicle unloads its pickups before the route ends"
    ),
    Field(
        ("break", "break_2"),
        IN_VEHICLES,
        "The length of a break. The cell may also say when it may start: `30 min @ 11:30-13:30`",
        TIME,
    ),
    Field(
        ("break_window", "break_from", "break_to", "break_2_window", "break_2_from", "break_2_to"),
        IN_VEHICLES,
        "When the break may start",
        TIME,
    ),
    Field(
        ("optional_breaks",),
        IN_VEHICLES,
        "Yes if a route may skip a break when the route ends before the break's window closes",
    ),
)

# The roles that each table's columns may have.
ROLES = {
    table: [role for field in FIELDS if table in field.tables for role in field.roles]
    for table in ("stops", "vehicles", "depots", "places")
}
# The roles that may have a number, as in "due 2".
WINDOWS = tuple(role for field in FIELDS if field.is_window for role in field.roles)
# The roles that several columns of one table may share.
REPEATABLE = {
    PASS_THROUGH,
    *(role for field in FIELDS if field.is_repeatable for role in field.roles),
}
# Each role's quantity. A role with a prefix, such as "pickup_due", is looked up without it.
QUANTITIES = {
    role: field.quantity for field in FIELDS if field.quantity != NO_UNIT for role in field.roles
}
