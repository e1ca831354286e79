"""Decide which route each line of an edited timetable belongs to, and its position in that route.

A dispatcher can move a line, or enter another route, vehicle or number in it. Whatever differs
from the export is an edit, and takes effect. Edits of one line that contradict each other are
refused.

A line's "number" is its position in its route, as the column `stop` states it. Its "surrounding
route" is the one among whose lines it stands, whatever its own cells say. Routes are named by text,
and "" means no route.
"""

import math
from collections import defaultdict
from itertools import pairwise

from jaxvrp.errors import InputError, quoted
from jaxvrp.formats.edited.lines import LinesByRoute, SheetLine
from jaxvrp.formats.edited.vehicles import RouteVehicles, describe_route

# Arrival times count as being in order if none goes back by more than this share of the route's
# average time per visit.
ARRIVAL_TOLERANCE = 0.02


def place_lines(
    timetable: list[SheetLine],
    surrounding_routes: list[str],
    vehicles: RouteVehicles,
    notes: list[str],
) -> LinesByRoute:
    """Return the lines of each route in visiting order, with the routes in numerical order."""
    routes: LinesByRoute = defaultdict(list)
    to_insert: list[tuple[str, SheetLine]] = []  # lines that stand outside their route
    for line, surrounding in zip(timetable, surrounding_routes, strict=True):
        if line.is_start_or_end:
            route = line.route
        else:
            route = _choose_route(line, surrounding, vehicles, notes)
        if not route:
            notes.append(f"{line.label} stands in no route and names none, so it is left out")
        elif route == surrounding:
            routes[route].append(line)
        else:
            to_insert.append((route, line))
    # A displaced line still belongs to its exported route but stands elsewhere, as after sorting.
    has_displaced_lines = any(
        line.exported and line.exported.route == route for route, line in to_insert
    )
    if has_displaced_lines and "" in surrounding_routes:
        notes.append(
            "rows that stand outside their routes are placed by their columns route and stop"
        )

    for route, lines in routes.items():
        routes[route] = _in_entered_order(lines, route)
    for route, line in sorted(to_insert, key=lambda pair: _insertion_priority(pair[1])):
        _insert_by_number(routes[route], line)
    in_numerical_order = sorted(routes, key=lambda text: (len(text), text))  # "9" before "10"
    return {route: routes[route] for route in in_numerical_order}


def _choose_route(
    line: SheetLine, surrounding: str, vehicles: RouteVehicles, notes: list[str]
) -> str:
    """Return the route that satisfies all the edits of a line, or "" if it has no route."""
    exported_route = line.exported.route if line.exported else ""
    edits = _route_edits(line, exported_route, surrounding, vehicles)
    if not edits:
        if exported_route and not line.route:
            notes.append(
                f"{line.label} has no route, so it stays where it is; delete it to drop it"
            )
        return exported_route

    first_edit = next(iter(edits))
    candidates = [
        route for route in edits[first_edit] if all(route in allowed for allowed in edits.values())
    ]
    if not candidates:
        raise InputError(f"{line.label} {' but '.join(edits)}; make them agree")
    if exported_route in candidates:
        return exported_route
    if len(candidates) > 1:
        raise InputError(
            f"{line.label} {first_edit}, which routes {', '.join(candidates)} each have; enter "
            "the number of the one that is to serve it"
        )
    route = candidates[0]
    reason = "where it stands" if route == surrounding else "as entered"
    notes.append(f"{line.label} goes to {describe_route(route)}, {reason}")
    return route


def _route_edits(
    line: SheetLine, exported_route: str, surrounding: str, vehicles: RouteVehicles
) -> dict[str, list[str]]:
    """Return the routes that each edit of a line allows.

    Each key describes an edit in words that can follow the line's label in a message.
    """
    edits = {}
    if line.route and line.route != exported_route:
        edits[f"has route {line.route} entered"] = [line.route]
    # A new line that names its route may have been added anywhere, so where it stands is no edit.
    is_surrounding_meaningful = exported_route or not line.route
    if surrounding and surrounding != exported_route and is_surrounding_meaningful:
        edits[f"stands in route {surrounding}"] = [surrounding]
    if not line.is_depot:
        for type_or_name in vehicles.entered_on(line):
            routes = vehicles.find_or_add_routes(type_or_name, line)
            edits[f"has {quoted(type_or_name)} entered"] = routes
    return edits


def _inner_range(lines: list[SheetLine]) -> tuple[int, int]:
    """Return the bounds of the slice of a route's lines that lies between its start and its end."""
    first = 1 if lines[0].is_start else 0
    end = len(lines) - 1 if lines[-1].is_end else len(lines)
    return first, end


def _in_entered_order(lines: list[SheetLine], route: str) -> list[SheetLine]:
    """Return a route's lines with each one whose number was changed moved to that position."""
    first, end = _inner_range(lines)
    visits = lines[first:end]
    numbers = [line.number for line in visits if line.number is not None]
    if all(earlier < later for earlier, later in pairwise(numbers)):
        return lines
    if len(numbers) == len(visits) and _are_in_exported_order(visits, route):
        # Only numbers were edited, so sort by them. If two lines have the same number, the
        # renumbered one moves past the other: it is second if it moves down, and first if up.
        indices = sorted(
            range(first, end),
            key=lambda index: (lines[index].number, _positions_moved_down(lines[index], index)),
        )
        visits = [lines[index] for index in indices]
    else:
        # Some lines were also moved or added. Keep the sheet's order, and move only the renumbered.
        renumbered = sorted(filter(_is_renumbered, visits), key=lambda line: line.number or 0)
        visits = [line for line in visits if not _is_renumbered(line)]
        for line in renumbered:
            position = math.ceil(line.number or 0)  # 2.5 means between stops 2 and 3
            visits.insert(max(position - first, 0), line)
    return [*lines[:first], *visits, *lines[end:]]


def _exported_number(line: SheetLine) -> float | None:
    return line.exported.number if line.exported else None


def _is_renumbered(line: SheetLine) -> bool:
    exported_number = _exported_number(line)
    return None not in (exported_number, line.number) and exported_number != line.number


def _positions_moved_down(line: SheetLine, index: int) -> float:
    """Return by how many positions the line at this index is to move down."""
    exported_number = _exported_number(line)
    return (line.number or 0) - (index if exported_number is None else exported_number)


def _are_in_exported_order(visits: list[SheetLine], route: str) -> bool:
    """Return whether all lines were exported in this route, and none has been moved within it.

    A move shows in the exported arrival times, which `halt.entry` holds, or the exported numbers.
    """
    for line in visits:
        if not (line.exported and line.exported.route == route and line.halt.entry):
            return False
    numbers = [_exported_number(line) for line in visits if not line.is_depot]
    arrivals = [line.halt.entry.arrival for line in visits if line.halt.entry]
    if None in numbers:
        return all(earlier < later for earlier, later in pairwise(arrivals))
    # A reload's time comes from its visible cell, which is rounded.
    tolerance = ARRIVAL_TOLERANCE * (arrivals[-1] - arrivals[0]) / len(arrivals)
    are_in_time = all(earlier <= later + tolerance for earlier, later in pairwise(arrivals))
    return are_in_time and all((above or 0) < (below or 0) for above, below in pairwise(numbers))


def _insertion_priority(line: SheetLine) -> tuple[bool, bool, float]:
    """Return the sort key for inserting lines: starts and ends first, and edited lines last.

    A line is inserted in front of any line with the same number, so the last one inserted wins that
    position. This is why edited lines go last, and why lines with a number are inserted from the
    bottom of the sheet up, which keeps their order.
    """
    has_new_route = line.exported is not None and line.exported.route != line.route
    is_edited = has_new_route or _is_renumbered(line)
    file_order = line.number_in_file if line.number is None else -line.number_in_file
    return not line.is_start_or_end, is_edited, file_order


def _insert_by_number(lines: list[SheetLine], line: SheetLine) -> None:
    """Insert a line before the first line with an equal or higher number.

    Any line other than the route's start or end stays between those two.
    """
    number = math.inf if line.number is None else line.number
    later_indices = (index for index, placed in enumerate(lines) if (placed.number or 0) >= number)
    index = next(later_indices, len(lines))
    if lines and not line.is_start_or_end:
        first, end = _inner_range(lines)
        index = max(min(index, end), first)
    lines.insert(index, line)
