"""Read a table of vehicles, in which each row is a vehicle type.

A load is a load dimension, and the draft is the instance that is being read. A column is found by
its key, which is its role, such as "capacity", with a load or a heading if several have that role.
`depots` lists the names of each depot, and a vehicle refers to a depot by its index there.

`fleet.read(key, convert, default)` converts each cell of a column, and gives the default if there
is no such column. If `convert` raises an error, it is recorded with the cell's name in front. So
those messages begin with a verb.
"""

import dataclasses
import math
import re
from typing import Any

from jaxvrp.errors import InputError, quoted
from jaxvrp.formats.draft import Draft, VehicleKeywords
from jaxvrp.formats.options import Options
from jaxvrp.formats.table.cells.tables import message_prefix
from jaxvrp.formats.table.cells.values import Numbers, as_text, require_amount, require_whole_number
from jaxvrp.formats.table.model.added_depots import PositionCells, add_depots_at_positions
from jaxvrp.formats.table.model.breaks import read_breaks
from jaxvrp.formats.table.model.depots import ID, RowNames, match_depots
from jaxvrp.formats.table.model.ids import number_repeats
from jaxvrp.formats.table.model.limits import make_optional, read_limits, read_time_prices
from jaxvrp.formats.table.model.loads import Load, read_capacities
from jaxvrp.formats.table.model.positions import read_prefixed_positions
from jaxvrp.formats.table.model.prices import find_currencies
from jaxvrp.formats.table.model.role_table import RoleTable
from jaxvrp.formats.table.model.shifts import read_shifts
from jaxvrp.formats.table.vocabulary import WORDS, is_blank_or_no, normalise_text, split_names
from jaxvrp.formats.units import KILOMETRES, MILES, required_unit
from jaxvrp.problem.model.sizes import require_within_limit

HOURS = required_unit("hours", "time")
DISTANCE_UNIT_OF_SPEED = {"mph": MILES, "km/h": KILOMETRES}
UNLIMITED_RELOADS = WORDS["unlimited"] | (WORDS["yes"] - {"1"})  # here 1 is a count, not a yes
MAX_LISTED_DEPOTS = 10  # a message lists at most this many depots
MESSAGE_PREFIX = message_prefix("vehicles")

ValuesByKeyword = dict[str, list[Any]]  # for some keywords of `Vehicle`, each row's value


def read_vehicle_types(
    fleet: RoleTable,
    draft: Draft,
    loads: list[Load],
    depots: list[RowNames],
    numbers: Numbers,
    options: Options,
) -> list[VehicleKeywords]:
    """Return each row as keywords of `Vehicle`.

    Times are put on the draft's clock. The units of columns that involve distances, the
    currencies and the user's labels of types are recorded in the draft.
    """
    require_within_limit("vehicle types", len(fleet))
    values: ValuesByKeyword = {"name": read_names(fleet), "count": _read_counts(fleet, numbers)}
    values["driver"] = _read_drivers(fleet, values["count"])
    values |= _read_route_ends(fleet, depots, options)
    values |= read_shifts(fleet, draft, numbers, options)
    values |= _read_costs(fleet, draft, numbers, options)
    values |= read_limits(fleet, draft, numbers, options)
    values["speed_factor"] = _read_speed_factors(fleet, draft, numbers, options)
    are_breaks_optional = fleet.read("optional_breaks", _read_flag, default=False)
    breaks = read_breaks(fleet, draft, numbers, options, are_breaks_optional)
    # None leaves a keyword out, so that its default applies.
    values["breaks"] = [row_breaks or None for row_breaks in breaks]
    values |= _read_reloads(fleet, depots, numbers)
    must_end_empty = fleet.read("end_empty", _read_flag, default=False)
    values["end_empty"] = [flag or None for flag in must_end_empty]
    values["skills"] = _read_skills(fleet)
    if fleet.keys("capacity"):
        values["capacity"] = list(map(tuple, read_capacities(fleet, numbers, loads).tolist()))
    draft.currency_sources |= find_currencies(fleet)
    draft.legend = dataclasses.replace(draft.legend, type_labels=_read_type_labels(fleet))
    return [_select_keywords(values, row) for row in range(len(fleet))]


def read_names(fleet: RoleTable) -> list[str]:
    """Return a distinct name for each row. A second "van" is "van (2)"."""
    key = fleet.first_key("name", *fleet.keys("type"))
    names = fleet.read(key, as_text, default="") if key else [""] * len(fleet)
    return number_repeats([name or "vehicle" for name in names])


def read_former_names(fleet: RoleTable) -> dict[str, str]:
    """Return the name that version 0.1.0 gave each vehicle type, keyed by its present name.

    The names differ only if a column of types stands before the column of names, since that
    version took the first of the two. Plans that it saved use the former names.
    """
    keys = fleet.keys("name", "type")
    has_type_before_name = "name" in keys[1:]
    if not has_type_before_name:
        return {}
    first_key = keys[0]
    types = [as_text(cell) or "vehicle" for cell in fleet.cells(first_key)]
    return dict(zip(read_names(fleet), number_repeats(types), strict=True))


def read_aliases(fleet: RoleTable) -> list[list[str]]:
    """Return each row's further names, which are its cells in the columns of types."""
    columns = list(map(fleet.cells, fleet.keys("type")))
    return [[as_text(cells[row]) for cells in columns] for row in range(len(fleet))]


def _read_type_labels(fleet: RoleTable) -> dict[str, str]:
    """Return, by each row's name, its cell in the first column of types, unless that is empty."""
    return {
        name: aliases[0]
        for name, aliases in zip(read_names(fleet), read_aliases(fleet), strict=True)
        if aliases and aliases[0]
    }


def add_route_ends_as_depots(stops: RoleTable, fleet: RoleTable) -> tuple[RoleTable, RoleTable]:
    """Make a depot of each position at which vehicles start or end.

    Returns:
        The stops with those depots, and the fleet with their names under `start` and `end`.
    """
    position_by_depot: dict[str, PositionCells] = {}
    depot_by_position: dict[str, str] = {}
    for role in "start", "end":
        vehicle_names = read_names(fleet)
        depot_names = list(fleet.cells(role))
        row_positions = read_prefixed_positions(fleet, f"{role}_", stops)
        for row, position in enumerate(row_positions):
            if position:  # vehicles at one position share the depot of the first of them
                position_text = str(sorted(position.items()))
                new_name = f"{vehicle_names[row]} {role}"
                depot_names[row] = depot_by_position.setdefault(position_text, new_name)
                position_by_depot[depot_names[row]] = position
        if any(row_positions):
            fleet = fleet.with_cells(role, depot_names)
    return add_depots_at_positions(stops, position_by_depot), fleet


def _select_keywords(values: ValuesByKeyword, row: int) -> VehicleKeywords:
    """Return one row's keywords.

    A value of None is left out, so that the default applies. Only `start` and `end` keep a None,
    which there means an open route.
    """
    return {
        keyword: column[row]
        for keyword, column in values.items()
        if column[row] is not None or keyword in ("start", "end")
    }


def _read_flag(cell: Any) -> bool:
    if normalise_text(cell) in WORDS["yes"]:
        return True
    if normalise_text(cell) and normalise_text(cell) not in WORDS["no"]:
        raise InputError("is neither yes nor no; write one of them")
    return False


def _read_availability(cell: Any) -> bool:
    if normalise_text(cell) in WORDS["out_of_service"]:
        return False
    return cell is None or normalise_text(cell) in WORDS["in_service"] or _read_flag(cell)


def _read_counts(fleet: RoleTable, numbers: Numbers) -> list[int | None]:
    """Return each row's number of vehicles: 1 by default, 0 if out of service, None for any."""

    def read_count(cell: Any) -> int | None:
        if cell is None and fleet.rows[0].path:
            return 1  # a JSON record leaves out the keys that have their defaults
        if cell is None:
            raise InputError("is empty; give the number of such vehicles, or write any")
        if normalise_text(cell) in WORDS["unlimited"]:
            return None
        return require_whole_number(numbers.read(cell), minimum=0)

    available = fleet.read("available", _read_availability, default=True)
    unavailable = fleet.read("unavailable", _read_flag, default=False)
    out_of_service = [row for row in range(len(fleet)) if unavailable[row] or not available[row]]
    if out_of_service:
        fleet.add_note(f"vehicles out of service: {fleet.describe_rows(out_of_service)}")
    counts = fleet.read("count", read_count, default=1)
    for row in out_of_service:
        counts[row] = 0
    return counts


def _read_drivers(fleet: RoleTable, counts: list[int | None]) -> list[str | None]:
    """Return each row's driver. A row that stands for several vehicles cannot have one."""
    drivers: list[str | None] = [None] * len(fleet)
    for row, cell in enumerate(fleet.cells("driver")):
        if not normalise_text(cell):
            continue
        if counts[row] in (0, 1):  # 0 is a vehicle that is out of service
            drivers[row] = as_text(cell)
        else:
            fleet.add_warning(
                f"{MESSAGE_PREFIX}{fleet.rows[row].label} stands for several vehicles, so its "
                "driver is not shown; give each vehicle a row"
            )
    return drivers


def _read_skills(fleet: RoleTable) -> list[list[str]]:
    skills: list[list[str]] = [[] for _ in fleet.rows]
    for key in fleet.keys("skills"):
        series = fleet.series[key]
        for row, cell in enumerate(series.cells):
            skills[row] += split_names(cell, yes_means=series.meaning.skill)
    return skills


def _read_route_ends(fleet: RoleTable, depots: list[RowNames], options: Options) -> ValuesByKeyword:
    """Return each row's `start` and `end`: a depot's index, or None for an open end.

    By default a route ends at its start, which `Vehicle` writes as "start".
    """
    # The default is depot 0: the only one, or the one that --depot has chosen.
    has_default_depot = len(depots) == 1 or options.depot is not None

    def read_depot(cell: Any) -> int | None:
        if matches := match_depots(cell, depots):
            return matches[0]
        if normalise_text(cell) in WORDS["open_end"]:
            return None
        known = ", ".join(quoted(names[ID]) for names in depots[:MAX_LISTED_DEPOTS])
        raise InputError(f"names no depot; write one of {known}, or none for an open end")

    def read_start(cell: Any) -> int | None:
        return 0 if cell is None and has_default_depot else read_depot(cell)

    def read_end(cell: Any) -> int | str | None:
        return "start" if cell is None else read_depot(cell)

    if not has_default_depot and "start" not in fleet:
        fleet.add_error(
            f"{MESSAGE_PREFIX}there are {len(depots)} depots; add a column start that names each "
            "vehicle's, or set --depot to the one from which all start"
        )
    is_open = fleet.read("open", _read_flag, default=False)
    returns = fleet.read("returns", lambda cell: cell is None or _read_flag(cell), default=True)
    ends = fleet.read("end", read_end, default="start")
    for row in range(len(fleet)):
        if is_open[row] or not returns[row]:
            ends[row] = None
    return {"start": fleet.read("start", read_start, default=0), "end": ends}


def _read_reloads(fleet: RoleTable, depots: list[RowNames], numbers: Numbers) -> ValuesByKeyword:
    """Return where and how often each row may reload.

    `reloads` is a list of depots, True for the vehicle's start, or None for no reloading.
    `max_reloads` is None where there is no limit.
    """

    def read_reload_count(cell: Any) -> float | None:
        if cell is None:
            return None
        if normalise_text(cell) in UNLIMITED_RELOADS:
            return math.inf
        return 0 if is_blank_or_no(cell) else require_whole_number(numbers.read(cell), minimum=0)

    def read_trips_as_reloads(cell: Any) -> float | None:
        if cell is None:
            return None
        if normalise_text(cell) in UNLIMITED_RELOADS:
            return math.inf
        trip_count = require_whole_number(numbers.read(cell), minimum=1)
        return trip_count - 1

    def read_reload_depots(cell: Any) -> list[int]:
        names = filter(normalise_text, re.split(r"[,;|]", as_text(cell)))
        matches = [match_depots(name, depots) for name in names]
        if not all(matches):
            raise InputError("names no depot; list their ids or names, with commas between")
        return sorted({depot for matching_depots in matches for depot in matching_depots})

    limits_from_reloads = fleet.read("reloads", read_reload_count, default=None)
    limits_from_trips = fleet.read("trips", read_trips_as_reloads, default=None)
    reload_depots = fleet.read("reload_at", read_reload_depots, default=[])
    reloads: list[Any] = [None] * len(fleet)
    max_reloads: list[Any] = [None] * len(fleet)
    for row in range(len(fleet)):
        # If both columns state a limit, the stricter one holds.
        limit = min({limits_from_reloads[row], limits_from_trips[row]} - {None}, default=None)
        if limit is None:  # naming reload depots is then enough to allow any number of reloads
            reloads[row] = reload_depots[row] or None
        elif limit > 0:
            reloads[row] = reload_depots[row] or True
            max_reloads[row] = limit if limit < math.inf else None
    return {"reloads": reloads, "max_reloads": max_reloads}


def _read_costs(
    fleet: RoleTable, draft: Draft, numbers: Numbers, options: Options
) -> ValuesByKeyword:
    """Return the costs that have a column. Time is paid by the hour, unless a unit is stated."""
    costs: ValuesByKeyword = {}
    time_roles = fleet.keys("driving_cost", "working_cost")
    if time_roles:  # where time has a price, distance is free unless it has one too
        costs["distance_cost"] = [0.0] * len(fleet)
    for role in fleet.keys("fixed_cost", "distance_cost"):
        costs[role] = fleet.read(role, numbers.read_money, default=0.0)
    for role in time_roles + fleet.keys("overtime_cost"):
        costs[role] = read_time_prices(fleet, role, numbers, options, HOURS)

    if unit := fleet.unit("distance_cost", "distance"):
        draft.distance_units["distance_cost"] = unit
    if "distance_cost" in fleet:
        for row, cell in enumerate(fleet.cells("distance_cost")):
            if cell is None:
                complaint = "is empty, so its distance would be free; give its price, or 0"
                fleet.reject_cell(row, "distance_cost", complaint)
    return costs


def _read_speed_factors(
    fleet: RoleTable, draft: Draft, numbers: Numbers, options: Options
) -> list[float | None]:
    """Return each row's speed factor: as it is stated, or its speed divided by `--speed`.

    Without `--speed` or road times, the fastest vehicle sets the speed of a geographic instance.
    """

    def read_positive(cell: Any) -> float:
        value = require_amount(numbers.read(cell))
        if not value:
            raise InputError("is 0; give more")
        return value

    if "speed" not in fleet:
        return fleet.read("speed_factor", make_optional(read_positive), default=None)
    speeds = fleet.read("speed", make_optional(read_positive), default=None)
    if unit := DISTANCE_UNIT_OF_SPEED.get(fleet.series["speed"].meaning.unit):
        draft.distance_units["speed_factor"] = unit
    base_speed = options.speed
    if base_speed is None and draft.legend.geographic and not options.has_roads and all(speeds):
        base_speed = max(speeds)
        draft.fixed_options["speed"] = base_speed
    if base_speed is None or "speed_factor" in fleet:
        fleet.add_error(
            f"{MESSAGE_PREFIX}the column {fleet.quote_heading('speed')} needs --speed to compare "
            "with, and no speed factor beside it; or map it to speed_factor, with 1 for the usual"
        )
    # Without a base speed, an error has been recorded, and the 1 is only a placeholder.
    return [None if speed is None else speed / (base_speed or 1) for speed in speeds]
