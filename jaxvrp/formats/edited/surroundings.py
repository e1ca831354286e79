"""Find the route that surrounds each line of an edited timetable, whatever its cells say.

A timetable is an exported plan with one line for each visit. A user may change a stop's route by
moving its line, or by entering another route in it. So a line has three routes: the one that it
*names*, the *original* one in which it was exported, and the one that *surrounds* it.

The *depot rows*, at which routes start and end, cut the timetable into *gaps*. A reload does not
count as a depot row. A *floating* route has no depot row, and belongs to the gap that holds most of
its lines. A line is surrounded by a route whose depot row borders its gap, or by a floating route
of that gap.

A line's *number* is its position in its route, as the column `stop` states it. Its `halt.entry`
holds its exported times, and is None if the user added the line.
"""

import math
from collections import Counter
from itertools import groupby, pairwise
from statistics import median

from jaxvrp.formats.edited.lines import SheetLine
from jaxvrp.formats.edited.record import ExportedPosition

MIN_SORTED_LINES = 5  # fewer lines may be in the order of a column by chance
# A run is a sequence of consecutive lines of one route. Moving one line into the middle of another
# route adds this many runs.
RUNS_ADDED_BY_ONE_MOVE = 2


def find_surrounding_routes(timetable: list[SheetLine]) -> list[str]:
    """Return for each line the route among whose lines it stands, or "" if there is none."""
    depot_rows = [index for index, line in enumerate(timetable) if line.is_start_or_end]
    # Among the depot rows, each route should have only one run.
    depot_runs = [route for route, _ in groupby(timetable[index].route for index in depot_rows)]
    routes_with_depot_rows = set(depot_runs)
    are_interleaved = len(routes_with_depot_rows) < len(depot_runs)
    if are_interleaved or _was_sorted(timetable):
        return [""] * len(timetable)  # where a line stands says nothing then

    surrounding = [line.route if line.is_start_or_end else "" for line in timetable]
    borders = [-1, *depot_rows, len(timetable)]  # the timetable's edges border a gap too
    gaps = [range(above + 1, below) for above, below in pairwise(borders)]
    floating_routes_by_gap = _floating_routes_by_gap(timetable, gaps, routes_with_depot_rows)
    for gap, floating_routes in zip(gaps, floating_routes_by_gap, strict=True):
        routes = _routes_in_gap(timetable, gap, floating_routes)
        original_routes = [timetable[index].exported_or_stated_route for index in gap]
        surrounding[gap.start : gap.stop] = _divide_among_routes(original_routes, routes)
    return surrounding


def _was_sorted(timetable: list[SheetLine]) -> bool:
    """Return whether sorting by id or by time has mixed up the routes."""
    customers = [line for line in timetable if not line.is_depot]
    runs = [route for route, _ in groupby(line.exported_or_stated_route for line in customers)]
    extra_run_count = len(runs) - len(set(runs))
    if len(customers) < MIN_SORTED_LINES or extra_run_count <= RUNS_ADDED_BY_ONE_MOVE:
        return False
    ids = [line.halt.id.casefold() for line in customers]
    ids_as_numbers = [(len(stop_id), stop_id) for stop_id in ids]  # so that 9 comes before 10
    times = [line.halt.entry.arrival for line in customers if line.halt.entry]
    return ids == sorted(ids) or ids_as_numbers == sorted(ids_as_numbers) or times == sorted(times)


def _borders(timetable: list[SheetLine], gap: range) -> tuple[SheetLine | None, SheetLine | None]:
    """Return the depot rows above and below a gap. There is none beyond the timetable's edges."""
    above = timetable[gap.start - 1] if gap.start > 0 else None
    below = timetable[gap.stop] if gap.stop < len(timetable) else None
    return above, below


def _enclosing_route(timetable: list[SheetLine], gap: range) -> str:
    """Return the route whose depot rows border the gap on both sides, or "" if there is none."""
    above, below = _borders(timetable, gap)
    return above.route if above and below and above.route == below.route else ""


def _routes_in_gap(timetable: list[SheetLine], gap: range, floating_routes: list[str]) -> list[str]:
    """Return the routes that share a gap, from top to bottom."""
    if enclosing_route := _enclosing_route(timetable, gap):
        return [enclosing_route]
    above, below = _borders(timetable, gap)
    routes = list(floating_routes)
    if above and not above.is_end:  # a route starts above the gap
        routes.insert(0, above.route)
    if below and below.is_end:  # a route ends below the gap
        routes.append(below.route)
    return routes


def _floating_routes_by_gap(
    timetable: list[SheetLine], gaps: list[range], routes_with_depot_rows: set[str]
) -> list[list[str]]:
    """Return the floating routes of each gap, from top to bottom."""
    indices_by_route: dict[str, list[int]] = {}
    gap_of_index = {}
    for gap_number, gap in enumerate(gaps):
        if _enclosing_route(timetable, gap):
            continue
        for index in gap:
            route = timetable[index].exported_or_stated_route
            if route and route not in routes_with_depot_rows:
                indices_by_route.setdefault(route, []).append(index)
                gap_of_index[index] = gap_number

    routes_by_gap: list[list[str]] = [[] for _ in gaps]
    for route in sorted(indices_by_route, key=lambda route: median(indices_by_route[route])):
        lines_per_gap = Counter(gap_of_index[index] for index in indices_by_route[route])
        gap_number, _ = lines_per_gap.most_common(1)[0]
        routes_by_gap[gap_number].append(route)
    return routes_by_gap


def _divide_among_routes(original_routes: list[str], routes: list[str]) -> list[str]:
    """Cut a gap's lines into one run for each route in turn, and return each line's route.

    Dynamic programming finds the cuts that leave the most lines in their original routes.
    """
    line_count = len(original_routes)
    if len(routes) < 2:
        return [routes[0] if routes else ""] * line_count
    # unmoved[line][route] is the most lines, from `line` to the last, that can keep their original
    # route if `line` is given `route`. The next line must get the same route or a later one.
    unmoved = [[0] * len(routes) for _ in range(line_count + 1)]
    for line in reversed(range(line_count)):
        best_of_later_lines = 0
        for route in reversed(range(len(routes))):
            best_of_later_lines = max(best_of_later_lines, unmoved[line + 1][route])
            stays = original_routes[line] == routes[route]
            unmoved[line][route] = best_of_later_lines + stays

    # Go down the lines, and give each the best of the routes that are still allowed.
    chosen = []
    route = 0
    for unmoved_by_route in unmoved[:line_count]:
        route = max(range(route, len(routes)), key=unmoved_by_route.__getitem__)
        chosen.append(routes[route])
    return chosen


def infer_exported_routes(
    timetable: list[SheetLine], surrounding_routes: list[str]
) -> list[SheetLine]:
    """Return the lines with the route in which each was exported, where no record states it.

    The record is the file's exact copy of the exported plan, and may be missing. Suppose that a
    line names route 2, but stands in route 1. Either the line was moved there from route 2, or it
    is from route 1 and the 2 was entered. Its vehicle, its number and its times show which.
    """
    pairs = list(zip(timetable, surrounding_routes, strict=True))
    # A line is consistent if it names the route that surrounds it.
    consistent_lines = [line for line, surrounding in pairs if line.route == surrounding]
    vehicle_by_route = {
        line.route: _vehicle_on(line) for line in consistent_lines if line.is_start_or_end
    }
    inferred = []
    for surrounding, run in groupby(pairs, key=lambda pair: pair[1]):  # by surrounding route
        run_lines = [line for line, _ in run]
        for index, line in enumerate(run_lines):
            if line.exported or not line.halt.entry:  # the record has it, or the user added it
                inferred.append(line)
                continue
            route = line.route or surrounding
            if surrounding and route != surrounding:
                has_same_vehicle = _has_surrounding_vehicle(line, surrounding, vehicle_by_route)
                if has_same_vehicle or _fits_between_neighbours(
                    run_lines, index, surrounding, consistent_lines
                ):
                    route = surrounding  # the line has not moved, and its route cell was edited
            inferred.append(line._replace(exported=ExportedPosition(route, number=None)))
    return inferred


def _vehicle_on(line: SheetLine) -> tuple[str, str]:
    return line.vehicle_type, line.vehicle_name


def _has_surrounding_vehicle(
    line: SheetLine, surrounding: str, vehicle_by_route: dict[str, tuple[str, str]]
) -> bool:
    """Return whether a line has the vehicle of the route around it, not of the one it names."""
    if line.route not in vehicle_by_route:
        return False
    vehicle = _vehicle_on(line)
    return vehicle == vehicle_by_route.get(surrounding) and vehicle != vehicle_by_route[line.route]


def _fits_between_neighbours(
    run_lines: list[SheetLine], index: int, surrounding: str, consistent_lines: list[SheetLine]
) -> bool:
    """Return whether a line's number and times suggest that it was exported where it stands.

    The line is `run_lines[index]`. `consistent_lines` are those that name the route around them.
    """
    line = run_lines[index]
    above = next(
        (upper for upper in reversed(run_lines[:index]) if upper.route == surrounding), None
    )
    below = next((lower for lower in run_lines[index + 1 :] if lower.route == surrounding), None)
    number_fits = False
    if above and below and above.number is not None and below.number is not None:
        if below.number - above.number < 2:
            return False  # no number lies between the neighbours' numbers
        number_fits = above.number < (line.number or 0) < below.number
    if not number_fits and _is_missing_from_named_route(line, consistent_lines):
        return False  # it left a hole in the route that it names, so it was moved from there
    free_from = above.halt.entry.departure if above and above.halt.entry else -math.inf
    needed_by = below.halt.entry.arrival if below and below.halt.entry else math.inf
    entry = line.halt.entry
    return entry is not None and free_from <= entry.arrival and entry.departure <= needed_by


def _is_missing_from_named_route(line: SheetLine, consistent_lines: list[SheetLine]) -> bool:
    """Return whether the numbering of the route that the line names skips the line's number."""
    numbers = [member.number or 0 for member in consistent_lines if member.route == line.route]
    return bool(numbers) and line.number not in numbers and (line.number or 0) < max(numbers)
