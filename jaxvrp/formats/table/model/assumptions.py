"""The assumptions about a table that change the plan, as sentences for the summary."""

from jaxvrp.errors import quoted
from jaxvrp.formats.fields import LOADS
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells.values import as_text, is_numeric
from jaxvrp.formats.table.model.columns import Columns
from jaxvrp.formats.table.model.loads import are_pickups, unit_of_key
from jaxvrp.formats.table.model.rows import are_done

DURATIONS = "service", "max_day", "max_driving", "max_overtime", "max_late", "break", "break_2"
HOURLY_COSTS = "driving_cost", "working_cost", "overtime_cost"


def assumptions(stops: Columns, fleet: Columns | None, options: Options) -> list[str]:
    """Return the id column, the units that no heading stated, and the order of the priorities."""
    sentences = []
    id_keys = [key for key in ("id", "customer", "order") if stops.is_in_a_file(key)]
    if "customer" in stops and stops.is_in_a_file("place"):
        id_keys.append("place")
    if not id_keys:
        sentences.append("no column holds ids, so the rows are numbered")
    elif stops.series[id_keys[0]].heading.lower() != "id":
        sentences.append(f"ids from {stops.title(id_keys[0])}")

    delivered = [
        key for key in stops.keys("demand") if stops.series[key].heading.lower() != "demand"
    ]
    if delivered and not any(are_pickups(stops)):
        sentences.append(f"delivered: {', '.join(map(stops.title, delivered))}")

    collected = [
        key for key in stops.keys("pickup") if stops.series[key].heading.lower() != "pickup"
    ]
    if collected := list(filter(stops.is_in_a_file, collected)):
        sentences.append(f"collected: {', '.join(map(stops.title, collected))}")

    units = _assumed_units(stops, options) + (_assumed_units(fleet, options) if fleet else [])
    units += _assumed_units_of_loads([stops, *filter(None, [fleet])])
    if units:
        sentences.append(f"units assumed: {', '.join(units)}")

    statuses = set(map(as_text, stops.raw("status"))) - {"", "open"}
    if len(statuses) == 1 and not any(are_done(stops)):  # the user is asked about two or more
        sentences.append(
            f"orders whose {stops.title('status')} is {quoted(min(statuses))} are planned"
        )

    if options.partial and "priority" in stops:
        if stops.series["priority"].column.unit == "rank":
            sentences.append(f"the lowest number in {stops.title('priority')} is served first")
        else:
            has_numbers = any(map(is_numeric, stops.raw("priority")))
            is_mapped = bool(stops.series["priority"].column.values)
            hint = ' (if 1 comes first, map it with unit = "rank")'
            sentences.append(
                f"the highest {stops.title('priority')} is served first"
                + (hint if has_numbers and not is_mapped else "")
            )
    return sentences


def _assumed_units_of_loads(tables: list[Columns]) -> list[str]:
    """A column of a load that states no unit is taken to have that of the load's other columns."""
    columns = [
        (table.series[key].column.load, table.title(key), unit_of_key(table, key))
        for table in tables
        for key in table.keys(*LOADS)
    ]
    stated = {load: unit for load, _, unit in reversed(columns) if unit}
    return [
        f"{title} in {stated[load].name}"
        for load, title, unit in columns
        if not unit and load in stated
    ]


def _assumed_units(table: Columns, options: Options) -> list[str]:
    one_unit_of_time = options.time.name.removesuffix("s")
    defaults = {
        **dict.fromkeys(DURATIONS, f"in {options.time.name}"),
        **dict.fromkeys(HOURLY_COSTS, "per hour"),
        "late_cost": f"per {one_unit_of_time}",
        "max_distance": "in the unit of the distances",
        "distance_cost": "per unit of the distances",
        "speed": "in the unit of --speed" if options.speed else "in km/h",
    }
    return [
        f"{table.title(role)} {unit}"
        for role, unit in defaults.items()
        if table.is_in_a_file(role) and not table.series[role].column.unit
        if role.endswith("_cost") or any(map(is_numeric, table.raw(role)))
    ]
