"""Finding each line's route from its position in an edited timetable, whatever its cells say.

That route is called the line's home.
"""

import math
from collections import Counter
from itertools import groupby, pairwise
from statistics import median

from jaxvrp.formats.edited.lines import Line
from jaxvrp.formats.edited.record import Place

FEWEST_SORTED = 5  # lines that must be in the order of a column before a sheet counts as sorted


def routes_by_position(lines: list[Line]) -> list[str]:
    """Return for each line the route among whose lines it stands, or "" if there is none."""
    anchors = [index for index, line in enumerate(lines) if line.is_anchor]
    anchored = [route for route, _ in groupby(lines[index].route for index in anchors)]
    if len(set(anchored)) < len(anchored) or _is_sorted(lines):
        return [""] * len(lines)
    homes = [line.route if line.is_anchor else "" for line in lines]
    gaps = [range(first + 1, end) for first, end in pairwise([-1, *anchors, len(lines)])]
    open_routes = _open_routes_by_gap(lines, gaps, set(anchored))
    for gap, unanchored in zip(gaps, open_routes, strict=True):
        above = lines[gap.start - 1] if gap.start else None
        below = lines[gap.stop] if gap.stop < len(lines) else None
        if above and below and above.route == below.route:
            routes = [above.route]
        else:
            routes = [above.route] if above and not above.is_end else []
            routes += unanchored
            routes += [below.route] if below and below.is_end else []
        homes[gap.start : gap.stop] = _shared_out([_label(lines[index]) for index in gap], routes)
    return homes


def with_inferred_places(lines: list[Line], homes: list[str]) -> list[Line]:
    """Return the lines with the route in which each was written, where no record says so.

    A line whose cell names another route than its home was either moved there, or left where it
    is with that route typed in. Its vehicle, its number and its times tell which.
    """
    at_home = [line for line, home in zip(lines, homes, strict=True) if line.route == home]
    vehicles = {
        line.route: (line.vehicle_type, line.vehicle_name) for line in at_home if line.is_anchor
    }
    inferred = []
    for home, group in groupby(zip(lines, homes, strict=True), key=lambda pair: pair[1]):
        block = [line for line, _ in group]
        for index, line in enumerate(block):
            if line.written or not line.halt.entry:
                inferred.append(line)
                continue
            route = line.route or home
            if home and route != home:
                has_homes_vehicle = vehicles.get(home) == (line.vehicle_type, line.vehicle_name)
                has_routes_vehicle = vehicles.get(route) == (line.vehicle_type, line.vehicle_name)
                is_telling = route in vehicles and has_homes_vehicle and not has_routes_vehicle
                if is_telling or _fits_here(block, index, home, _left_a_gap(line, at_home)):
                    route = home
            inferred.append(line._replace(written=Place(route, None)))
    return inferred


def _label(line: Line) -> str:
    return line.written.route if line.written else line.route


def _is_sorted(lines: list[Line]) -> bool:
    """Return whether sorting by id or by time has mixed up the routes."""
    stops = [line for line in lines if not line.is_depot]
    runs = [label for label, _ in groupby(map(_label, stops))]
    if len(stops) < FEWEST_SORTED or len(runs) <= len(set(runs)) + 2:
        return False
    ids = [line.halt.id.casefold() for line in stops]
    times = [line.halt.entry.arrival for line in stops if line.halt.entry]
    by_length = [(len(stop), stop) for stop in ids]
    return ids == sorted(ids) or by_length == sorted(by_length) or times == sorted(times)


def _open_routes_by_gap(
    lines: list[Line], gaps: list[range], anchored: set[str]
) -> list[list[str]]:
    """Return for each gap the routes that have no depot, and most of their lines there."""
    anchors_around = [
        {lines[at].route for at in (gap.start - 1, gap.stop) if 0 <= at < len(lines)}
        for gap in gaps
    ]
    indices: dict[str, list[tuple[int, int]]] = {}
    for gap_number, gap in enumerate(gaps):
        is_inside_a_route = 0 < gap_number < len(gaps) - 1 and len(anchors_around[gap_number]) == 1
        if is_inside_a_route:
            continue
        for index in gap:
            if (label := _label(lines[index])) and label not in anchored:
                indices.setdefault(label, []).append((gap_number, index))
    routes: list[list[str]] = [[] for _ in gaps]
    for label in sorted(indices, key=lambda label: median(index for _, index in indices[label])):
        ((gap_number, _),) = Counter(gap for gap, _ in indices[label]).most_common(1)
        routes[gap_number].append(label)
    return routes


def _shared_out(labels: list[str], routes: list[str]) -> list[str]:
    """Cut the lines into one run for each route in turn, so that most lines stay in their own."""
    if len(routes) < 2:
        return [routes[0] if routes else ""] * len(labels)
    # For each line and route: how many lines from there on can be at home, if it is in that route.
    at_home = [[0] * len(routes) for _ in range(len(labels) + 1)]
    for index in reversed(range(len(labels))):
        best_later = 0
        for route in reversed(range(len(routes))):
            best_later = max(best_later, at_home[index + 1][route])
            at_home[index][route] = best_later + (labels[index] == routes[route])
    homes = []
    route = 0
    for scores in at_home[:-1]:
        route = max(range(route, len(routes)), key=scores.__getitem__)
        homes.append(routes[route])
    return homes


def _left_a_gap(line: Line, at_home: list[Line]) -> bool:
    """Return whether the route that the line names lacks its number."""
    numbers = [other.number or 0 for other in at_home if other.route == line.route]
    return bool(numbers) and line.number not in numbers and (line.number or 0) < max(numbers)


def _fits_here(block: list[Line], index: int, home: str, left_a_gap: bool) -> bool:
    """Return whether the numbers around the line leave room for it, and its times fit there."""
    line = block[index]
    above = next((other for other in reversed(block[:index]) if other.route == home), None)
    below = next((other for other in block[index + 1 :] if other.route == home), None)
    numbers = [other.number for other in (above, below) if other and other.number is not None]
    if len(numbers) == 2 and numbers[1] - numbers[0] < 2:
        return False
    if left_a_gap and not (len(numbers) == 2 and numbers[0] < (line.number or 0) < numbers[1]):
        return False
    free_from = above.halt.entry.departure if above and above.halt.entry else -math.inf
    needed_by = below.halt.entry.arrival if below and below.halt.entry else math.inf
    entry = line.halt.entry
    return entry is not None and free_from <= entry.arrival and entry.departure <= needed_by
