"""What the board calls the files, the roles of columns and the options of reading."""

from typing import Any, NamedTuple

from jaxvrp.formats.columns import Column, is_role
from jaxvrp.formats.fields import LOAD_ROLES, PASS_THROUGH, ROLES, WINDOWS
from jaxvrp.formats.options import FLAGS
from jaxvrp.service.reading import FILE_FORMAT_KEYWORDS, REQUEST_KEYWORDS

# A slot is the place of one file in a setup. All but "orders" are keywords of `read`.
SLOT_TITLES = {
    "orders": "Orders",
    "fleet": "Vehicles",
    "depots": "Depots",
    "places": "Places",
    "distance_matrix": "Distances",
    "duration_matrix": "Travel times",
}
SLOT_OF_TABLE = {"stops": "orders", "vehicles": "fleet", "depots": "depots", "places": "places"}
OPTION_KEYWORDS = [*REQUEST_KEYWORDS, *sorted(FILE_FORMAT_KEYWORDS)]

POSITION_LABELS = {
    "latitude": "Latitude",
    "longitude": "Longitude",
    "position": "Both coordinates",
    "x": "X coordinate",
    "y": "Y coordinate",
}
LIMIT_LABELS = {
    "max_day": "Longest working day",
    "max_overtime": "Most overtime",
    "max_driving": "Longest driving time",
    "max_distance": "Longest distance",
    "max_stops": "Most stops on a route",
}


def _position_labels(prefix: str) -> dict[str, str]:
    return {
        f"{prefix}_{role}": f"{prefix.capitalize()}: {label.lower()}"
        for role, label in POSITION_LABELS.items()
    }


# The labels of roles, by the group under which a list shows them.
LOCATION_ROLES = {
    "General": {
        PASS_THROUGH: "Show only",
        "id": "Id",
        "name": "Name",
        "customer": "Customer's id (may repeat)",
        "date": "Delivery day",
        "status": "Order status",
        "type": "Type of stop",
        "is_depot": "Is a depot (yes or no)",
    },
    "Location": POSITION_LABELS | {"place": "Id of the place"},
    "Load": {
        "demand": "Amount to deliver",
        "pickup": "Amount to collect",
        "is_pickup": "Is a pickup (yes or no)",
    },
    "Times": {
        "ready": "Earliest start of service",
        "due": "Latest start of service",
        "window": "Time window (from-to)",
        "service": "Time at the stop",
        "opens": "Opens at",
        "closes": "Closes at",
        "hours": "Opening hours (from-to)",
        "closed": "Closed (from-to)",
        "closed_from": "Closed from",
        "closed_until": "Closed until",
        "release": "Goods ready for loading at",
        "late_cost": "Cost of lateness",
        "max_late": "Most lateness allowed",
    },
    "Who may serve it": {
        "skills": "Skill needed",
        "allowed": "Only these vehicles",
        "excluded": "Not these vehicles",
        "preferred": "Usual driver or vehicle",
        "depot": "Depot to serve it from",
    },
    "If not all can be served": {"priority": "Priority", "prize": "Cost of leaving it out"},
    "Pickup and delivery": {
        "order": "Id shared by a pickup and its delivery",
        "shipment": "Shipment, or its other stop",
        **_position_labels("pickup"),
        "pickup_place": "Pickup: id of the place",
        "pickup_ready": "Pickup: earliest start",
        "pickup_due": "Pickup: latest start",
        "pickup_window": "Pickup: time window (from-to)",
        "pickup_service": "Pickup: time at the stop",
    },
    "The same on every row": {
        "capacity": "Capacity of each vehicle",
        "vehicles": "Number of vehicles",
        **LIMIT_LABELS,
        **_position_labels("depot"),
    },
}
VEHICLE_ROLES = {
    "General": {
        PASS_THROUGH: "Show only",
        "name": "Name or registration",
        "type": "Type of vehicle",
        "driver": "Driver",
        "count": "Number of such vehicles",
        "available": "In service (yes or no)",
        "unavailable": "Out of service (yes or no)",
    },
    "What it carries": {"capacity": "Capacity", "skills": "Skill or equipment"},
    "Shift and limits": {
        "ready": "Shift start",
        "due": "Shift end",
        "shift": "Shift (from-to)",
        **LIMIT_LABELS,
    },
    "Breaks": {
        "break": "Length of the break",
        "break_from": "Earliest start of the break",
        "break_to": "Latest start of the break",
        "break_window": "Start of the break (from-to)",
        "break_2": "Length of the second break",
        "break_2_from": "Earliest start of the second break",
        "break_2_to": "Latest start of the second break",
        "break_2_window": "Start of the second break (from-to)",
        "optional_breaks": "A short day skips breaks (yes or no)",
    },
    "Costs": {
        "fixed_cost": "Cost of using the vehicle",
        "distance_cost": "Cost per distance",
        "working_cost": "Cost of working time",
        "driving_cost": "Cost of driving time",
        "overtime_cost": "Extra cost of overtime",
    },
    "Start and end": {
        "start": "Start depot",
        "end": "End depot",
        "open": "Ends at its last stop (yes or no)",
        "returns": "Returns to a depot (yes or no)",
        **_position_labels("start"),
        **_position_labels("end"),
    },
    "Reloading": {
        "trips": "Most trips",
        "reloads": "Most reloads",
        "reload_at": "Depots for reloading",
        "end_empty": "Unloads pickups before it ends (yes or no)",
    },
    "Speed": {"speed": "Speed", "speed_factor": "Speed factor"},
}
DEPOT_LABELS = {
    "service": "Loading time",
    "ready": "Earliest departure",
    "due": "Latest return",
}


class Setting(NamedTuple):
    """How the board shows one option of reading."""

    label: str
    help: str = ""  # by default that of the command line
    placeholder: str = ""
    choices: tuple[str, ...] = ()


TIME_UNITS = "seconds", "minutes", "hours"
SETTINGS = {
    "speed": Setting(
        "Average speed", "In km/h, for latitude and longitude. Town traffic is about 30.", "e.g. 30"
    ),
    "detour": Setting("Detour factor", placeholder="e.g. 1.3"),
    "capacity": Setting("Vehicle capacity", "What each vehicle carries, in the orders' unit."),
    "depot": Setting(
        "Depot", "The id or name of a row, or a latitude and longitude.", "e.g. 52.09, 5.11"
    ),
    "date": Setting("Day to plan", "Needed if the orders are for several days.", "e.g. 2027-01-11"),
    "partial": Setting(
        "Allow unserved stops", "Serve as many stops as possible, and list the rest."
    ),
    "late_cost": Setting(
        "Cost of lateness", "The cost of each minute late. If it is empty, no stop may be late."
    ),
    "max_late": Setting("Most lateness", "How late a stop may be served.", "e.g. 30min"),
    "split_orders": Setting("Split large orders"),
    "preference_cost": Setting("Cost of another driver"),
    "vehicles": Setting("Most vehicles", "The largest number of vehicles that a plan may use."),
    "max_day": Setting("Longest working day", "For every vehicle.", "e.g. 8h"),
    "max_overtime": Setting(
        "Most overtime", "By how much the longest working day may be exceeded.", "e.g. 1h"
    ),
    "overtime_cost": Setting("Cost of overtime"),
    "max_driving": Setting("Longest driving time", placeholder="e.g. 4.5h"),
    "max_distance": Setting("Longest distance"),
    "max_stops": Setting("Most stops on a route"),
    "breaks": Setting("Breaks", placeholder="e.g. 30min@11:30-13:30"),
    "optional_breaks": Setting("Short days skip breaks"),
    "reloads": Setting(
        "Reloads", "How often a vehicle may reload at its depot: a number, or any.", "e.g. 1"
    ),
    "open_routes": Setting("End at the last stop", "Vehicles do not return to a depot."),
    "end_empty": Setting("Unload before the end"),
    "fewer": Setting("Smaller fleets to show", placeholder="3"),
    "sheet": Setting("Sheet", "The sheet of the workbook that lists the orders."),
    "time_unit": Setting("Unit of time", "For times that are bare numbers.", "minutes", TIME_UNITS),
    "clock_times": Setting("Numbers are clock times"),
    "date_order": Setting(
        "Order of dates", "Day first (dmy) or month first (mdy).", choices=("dmy", "mdy")
    ),
    "decimal": Setting("Decimal mark", "Needed if the file leaves it unclear.", choices=(".", ",")),
    "degrees": Setting("X and Y are degrees"),
    "distance_unit": Setting(
        "Unit of distance",
        "For X and Y, or for a Distances file that states none.",
        choices=("km", "m", "mi", "ft"),
    ),
    "duration_unit": Setting(
        "Unit of travel times", "For a Travel times file that states none.", choices=TIME_UNITS
    ),
    "rounding": Setting(
        "Rounding of distances",
        "Only benchmarks need it.",
        "exact",
        ("exact", "dimacs", "nearest", "thousandths"),
    ),
    "encoding": Setting("Text encoding", "Needed if letters look wrong.", "e.g. cp1250"),
    "ignore": Setting("Rules to ignore", "Keys of a VROOM or VRPLIB file to plan without."),
}


def setting_of(keyword: str) -> Setting:
    """Return how an option is shown. What `SETTINGS` leaves open comes from the command line."""
    setting = SETTINGS.get(keyword) or Setting(keyword.replace("_", " ").capitalize())
    return setting._replace(help=setting.help or FLAGS[keyword].help)


def role_label(table: str, role: str) -> str:
    """Return a role in plain words.

    >>> role_label("stops", "due 2")
    'Latest start of service (window 2)'
    """
    name, _, number = role.partition(" ")
    label, _ = _label_and_group(table, name)
    return f"{label} (window {number})" if number else label


def describe_roles(table: str, roles_in_use: set[str]) -> list[dict[str, Any]]:
    """Return the roles that a table's columns may have, in the order in which to list them."""
    groups = VEHICLE_ROLES if table == "vehicles" else LOCATION_ROLES
    labelled = [role for labels in groups.values() for role in labels]
    second_windows = [f"{role} 2" for role in WINDOWS]
    descriptions = []
    for role in dict.fromkeys([*labelled, *ROLES[table], *second_windows, *sorted(roles_in_use)]):
        if not is_role(table, role):
            continue
        name, _, number = role.partition(" ")
        _, group = _label_and_group(table, name)
        descriptions.append(
            {
                "role": role,
                "label": role_label(table, role),
                "group": "Further windows" if number else group,
                "units": Column(role).units,
                "hasLoad": role in LOAD_ROLES,
                "hasSkill": role == "skills",
            }
        )
    return descriptions


def _label_and_group(table: str, role: str) -> tuple[str, str]:
    groups = VEHICLE_ROLES if table == "vehicles" else LOCATION_ROLES
    own_labels = DEPOT_LABELS if table == "depots" else {}
    for group, labels in groups.items():
        if role in labels:
            return own_labels.get(role, labels[role]), group
    return role.replace("_", " ").capitalize(), "Other"
