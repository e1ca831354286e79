"""Build the fleet of a draft, and apply the options that hold for every vehicle or every stop.

A draft is what a reader has found in a file. The options are the user's.
"""

from typing import Any

from jaxvrp.errors import InputError, number_between, quoted, whole_number
from jaxvrp.formats.draft import Draft, VehicleKeywords
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells.times import TimeReader
from jaxvrp.formats.table.cells.values import Numbers
from jaxvrp.formats.table.model.breaks import BreakReader, as_optional
from jaxvrp.formats.units import unit_of
from jaxvrp.problem.model.arrays import LARGEST
from jaxvrp.problem.model.vehicle import LIMITS, Vehicle

SECONDS_PER_HOUR = 3600
MAX_RELOAD_DIGITS = 9  # a longer text is not converted to a number, and so is refused


def build_fleet(draft: Draft, options: Options) -> list[Vehicle] | None:
    """Return the vehicle types, with the options taking precedence over the file.

    Return None if nothing is known of the vehicles but their capacity and their number.
    """
    overrides = (
        _limit_keywords(options) | _reload_keywords(options) | _break_keywords(draft, options)
    )
    if not (draft.vehicle_types or draft.for_all_vehicles or overrides):
        return None
    if draft.vehicle_types and options.capacity is not None:
        overrides["capacity"] = draft.fields["capacity"]  # by now, the option's value
    vehicle_types = draft.vehicle_types or _one_type_per_depot(
        draft.fields["ids"][: draft.depot_count]
    )

    fleet = []
    for vehicle_type in vehicle_types:
        keywords = _in_instance_units(draft.for_all_vehicles | vehicle_type, draft) | overrides
        if options.optional_breaks:
            keywords["breaks"] = as_optional(keywords.get("breaks", []))
        fleet.append(Vehicle(**keywords))
    return fleet


def lateness_keywords(options: Options) -> dict[str, Any]:
    """Return the keywords of `Instance` for the cost and the limit of lateness at every stop."""
    max_late = _parse_duration("max_late", options)
    return _without_none({"late_cost": options.late_cost, "max_late": max_late})


def preference_keywords(draft: Draft, options: Options) -> dict[str, Any]:
    """Return the keyword of `Instance` for the cost of not using a stop's usual driver."""
    if options.preference_cost is None:
        return {}
    if "preferred" not in draft.fields:
        raise InputError(
            "--preference-cost needs a column that names each stop's usual driver or vehicle; "
            "set --column preferred=NAME"
        )
    return {"preference_cost": options.preference_cost}


def _one_type_per_depot(depot_ids: list[str | int]) -> list[VehicleKeywords]:
    """Return a vehicle type for each depot. With several depots, each has its depot's name."""
    if len(depot_ids) == 1:
        return [{"name": "", "start": 0}]
    return [{"name": str(depot_id), "start": index} for index, depot_id in enumerate(depot_ids)]


def _limit_keywords(options: Options) -> VehicleKeywords:
    """Return the keywords of `Vehicle` for the options on limits, overtime and a route's end."""
    keywords = {name: getattr(options, name, None) for name in LIMITS}
    for name in "max_day", "max_driving", "max_overtime":
        keywords[name] = _parse_duration(name, options)
    keywords["end_empty"] = options.end_empty or None  # False must not override the file
    if options.overtime_cost is not None:
        cost_per_hour = number_between("overtime_cost", options.overtime_cost, 0, LARGEST)
        seconds_per_unit = options.instance_time_unit.in_base_units
        keywords["overtime_cost"] = cost_per_hour * seconds_per_unit / SECONDS_PER_HOUR
    keywords = _without_none(keywords)
    if options.open_routes:
        keywords["end"] = None  # here None is a value: the route ends at its last stop
    return keywords


def _reload_keywords(options: Options) -> VehicleKeywords:
    reloads = options.reloads
    if reloads is None:
        return {}
    if reloads == "any":
        return {"reloads": True, "max_reloads": None}
    if isinstance(reloads, str) and reloads.isdecimal() and len(reloads) <= MAX_RELOAD_DIGITS:
        reloads = int(reloads)
    max_reloads = whole_number("reloads, if not 'any',", reloads, least=0)
    if max_reloads == 0:
        return {"reloads": False, "max_reloads": None}
    return {"reloads": True, "max_reloads": max_reloads}


def _break_keywords(draft: Draft, options: Options) -> VehicleKeywords:
    reader = BreakReader(draft, _option_number_reader(), options)
    breaks = []
    for text in options.breaks:
        try:
            breaks += reader.breaks(text)
        except InputError as error:
            raise InputError(
                f"--break {quoted(text)} {error}. A break is 30min@11:30-13:30"
            ) from None
    return {"breaks": breaks} if breaks else {}


def _parse_duration(option: str, options: Options) -> Any:
    """Return an option's value, with a text such as "8h" converted to the instance's time unit."""
    value = getattr(options, option)
    if not isinstance(value, str):
        return value
    try:
        times = TimeReader(cells=[], numbers=_option_number_reader(), options=options)
        unit = options.instance_time_unit
        return times.duration(value, target_unit=unit, column_unit=unit)
    except InputError:
        raise InputError(
            f"--{option.replace('_', '-')} {quoted(value)} is no duration; write 480, 8:00 or 8h"
        ) from None


def _option_number_reader() -> Numbers:
    """Return the reader of the numbers in an option, whose decimal mark is always a point."""
    return Numbers(cells=[], decimal=".", delimiter=None)


def _in_instance_units(vehicle_type: VehicleKeywords, draft: Draft) -> VehicleKeywords:
    """Return the keywords with their distances converted to the instance's unit.

    A column's heading may state miles although the instance's distances are kilometres.
    """
    converted = dict(vehicle_type)
    instance_unit = unit_of(draft.legend.distance_unit, "distance")
    for name, stated_unit in draft.distance_units.items():
        if instance_unit and converted.get(name) is not None:
            exponent = -1 if name == "distance_cost" else 1  # a cost is per unit of distance
            converted[name] *= (stated_unit.in_base_units / instance_unit.in_base_units) ** exponent
    return converted


def _without_none(keywords: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in keywords.items() if value is not None}
