"""List the assumptions about a table that change the plan, as sentences for the summary.

A role, such as "demand", is what a column means. A column's key is its role, followed by a load
dimension where there may be several, as in "demand weight". An assumption goes without saying if
the column's heading is the name of its role.
"""

from jaxvrp.errors import quoted
from jaxvrp.formats.fields import LOAD_ROLES
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells.values import as_text, is_numeric
from jaxvrp.formats.table.model.loads import find_load_unit, read_pickup_flags
from jaxvrp.formats.table.model.role_table import ID_ROLES, RoleTable
from jaxvrp.formats.table.model.rows import read_done_flags
from jaxvrp.formats.units import Unit

DURATION_ROLES = "service", "max_day", "max_driving", "max_overtime", "max_late", "break", "break_2"
HOURLY_COST_ROLES = "driving_cost", "working_cost", "overtime_cost"


def list_assumptions(stops: RoleTable, fleet: RoleTable | None, options: Options) -> list[str]:
    """Return sentences on the ids, loads, unstated units, statuses and priorities."""
    tables = [stops, fleet] if fleet else [stops]
    sentences = [
        _describe_ids(stops),
        _describe_deliveries(stops),
        _describe_pickups(stops),
        _describe_units(tables, options),
        _describe_status(stops),
        _describe_priorities(stops, options),
    ]
    return list(filter(None, sentences))


def _has_heading(stops: RoleTable, key: str, heading: str) -> bool:
    return stops.series[key].heading.lower() == heading


def _describe_ids(stops: RoleTable) -> str | None:
    keys = [key for key in ID_ROLES if stops.is_in_a_file(key)]
    # Orders without ids of their own get the role "customer", which is copied from their place.
    if "customer" in stops and stops.is_in_a_file("place"):
        keys.append("place")
    if not keys:
        return "no column holds ids, so the rows are numbered"
    id_key = keys[0]  # the keys are in order of preference
    return None if _has_heading(stops, id_key, "id") else f"ids from {stops.quote_heading(id_key)}"


def _describe_deliveries(stops: RoleTable) -> str | None:
    keys = [key for key in stops.keys("demand") if not _has_heading(stops, key, "demand")]
    # In a row that is flagged as a pickup, the demand is collected instead.
    if not keys or any(read_pickup_flags(stops)):
        return None
    return f"delivered: {', '.join(map(stops.quote_heading, keys))}"


def _describe_pickups(stops: RoleTable) -> str | None:
    keys = [
        key
        for key in stops.keys("pickup")
        if stops.is_in_a_file(key) and not _has_heading(stops, key, "pickup")
    ]
    return f"collected: {', '.join(map(stops.quote_heading, keys))}" if keys else None


def _describe_status(stops: RoleTable) -> str | None:
    """Name the status of the planned orders, if they have only one and it is not just "open".

    Several statuses are reported elsewhere.
    """
    statuses = set(map(as_text, stops.cells("status"))) - {"", "open"}
    if len(statuses) != 1 or any(read_done_flags(stops)):
        return None
    return f"orders whose {stops.quote_heading('status')} is {quoted(min(statuses))} are planned"


def _describe_priorities(stops: RoleTable, options: Options) -> str | None:
    if not options.partial or "priority" not in stops:
        return None
    series = stops.series["priority"]
    heading = stops.quote_heading("priority")
    if series.meaning.unit == "rank":
        return f"the lowest number in {heading} is served first"
    sentence = f"the highest {heading} is served first"
    has_value_map = bool(series.meaning.values)  # which translates words such as "high" to numbers
    if any(map(is_numeric, series.cells)) and not has_value_map:
        sentence += ' (if 1 comes first, map it with unit = "rank")'
    return sentence


def _describe_units(tables: list[RoleTable], options: Options) -> str | None:
    phrases = [phrase for table in tables for phrase in _list_default_units(table, options)]
    phrases += _list_borrowed_load_units(tables)
    return f"units assumed: {', '.join(phrases)}" if phrases else None


def _list_default_units(table: RoleTable, options: Options) -> list[str]:
    """Return a phrase such as "'service' in minutes" for each column that states no unit."""
    singular_time_unit = options.instance_time_unit.name.removesuffix("s")
    defaults = {
        **dict.fromkeys(DURATION_ROLES, f"in {options.instance_time_unit.name}"),
        **dict.fromkeys(HOURLY_COST_ROLES, "per hour"),
        "late_cost": f"per {singular_time_unit}",
        "max_distance": "in the unit of the distances",
        "distance_cost": "per unit of the distances",
        "speed": "in the unit of --speed" if options.speed else "in km/h",
    }
    phrases = []
    for role, default in defaults.items():
        if not table.is_in_a_file(role) or table.series[role].meaning.unit:
            continue
        # Cells such as "15 min" state their unit, but a price never does.
        if role.endswith("_cost") or any(map(is_numeric, table.cells(role))):
            phrases.append(f"{table.quote_heading(role)} {default}")
    return phrases


def _list_borrowed_load_units(tables: list[RoleTable]) -> list[str]:
    """Return a phrase for each load column that has no unit, and so takes another column's."""
    unit_by_dimension: dict[str, Unit] = {}
    without_unit = []
    for table in tables:
        for key in table.keys(*LOAD_ROLES):
            dimension = table.series[key].meaning.load
            if unit := find_load_unit(table, key):
                unit_by_dimension.setdefault(dimension, unit)
            else:
                without_unit.append((table.quote_heading(key), dimension))
    return [
        f"{heading} in {unit_by_dimension[dimension].name}"
        for heading, dimension in without_unit
        if dimension in unit_by_dimension
    ]
