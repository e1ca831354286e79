"""Which route each line of an edited timetable belongs to, and where in it.

A dispatcher can move a line, or type another route, vehicle or number into it. Whatever differs
from the export is an edit, and takes effect. Edits of one line that contradict each other are
refused.
"""

import math
from collections import defaultdict
from itertools import pairwise

from jaxvrp.errors import InputError, quoted
from jaxvrp.formats.edited.lines import Line
from jaxvrp.formats.edited.vehicles import Roster


def routes_of(
    lines: list[Line], homes: list[str], roster: Roster, notes: list[str]
) -> dict[str, list[Line]]:
    """Return the lines of each route in order, by the routes' labels."""
    routes: dict[str, list[Line]] = defaultdict(list)
    to_insert: list[tuple[str, Line]] = []
    for line, home in zip(lines, homes, strict=True):
        route = line.route if line.is_anchor else _route_of(line, home, roster, notes)
        if route and route == home:
            routes[route].append(line)
        elif route:
            to_insert.append((route, line))
        else:
            notes.append(f"{line.label} stands in no route and names none, so it is left out")
    if "" in homes and any(
        line.written and line.written.route == route for route, line in to_insert
    ):
        notes.append(
            "rows that stand outside their routes are placed by their columns route and stop"
        )
    for route, members in routes.items():
        routes[route] = in_typed_order(members, route)
    for route, line in sorted(to_insert, key=lambda pair: _order_of_insertion(pair[1])):
        _insert(routes[route], line)
    return dict(sorted(routes.items(), key=lambda item: (len(item[0]), item[0])))


def in_typed_order(members: list[Line], route: str) -> list[Line]:
    """Return a route's lines with each one whose number was changed at that place."""
    first = int(members[0].is_anchor and not members[0].is_end)
    end = len(members) - members[-1].is_end
    calls = members[first:end]
    numbers = [line.number for line in calls if line.number is not None]
    if all(earlier < later for earlier, later in pairwise(numbers)):
        return members
    if len(numbers) == len(calls) and _stand_as_written(calls, route):
        # Of two lines with one number, the one that was renumbered goes past the other.
        order = sorted(
            enumerate(calls, first),
            key=lambda pair: (pair[1].number, _direction(pair[1], pair[0])),
        )
        calls = [line for _, line in order]
    else:
        renumbered = sorted(filter(_is_renumbered, calls), key=lambda line: line.number or 0)
        calls = [line for line in calls if not _is_renumbered(line)]
        for line in renumbered:
            calls.insert(max(math.ceil(line.number or 0) - first, 0), line)
    return [*members[:first], *calls, *members[end:]]


def _route_of(line: Line, home: str, roster: Roster, notes: list[str]) -> str:
    """Return the route that the edits of a line give it."""
    written = line.written.route if line.written else ""
    wishes: dict[str, list[str]] = {}  # the routes that each edit allows, by its description
    if line.route and line.route != written:
        wishes[f"has route {line.route} typed in"] = [line.route]
    if home and home != written and (written or not line.route):
        wishes[f"stands in route {home}"] = [home]
    typed_names = [] if line.is_depot else roster.typed_on(line)
    for name in typed_names:
        wishes[f"has {quoted(name)} typed in"] = roster.routes_of(name, line)
    if not wishes:
        if written and not line.route:
            notes.append(
                f"{line.label} has no route, so it stays where it is; delete it to drop it"
            )
        return written
    first, *others = wishes.values()
    routes = [route for route in first if all(route in allowed for allowed in others)]
    if not routes:
        raise InputError(f"{line.label} {' but '.join(wishes)}; make them agree")
    if len(routes) > 1 and written not in routes:
        raise InputError(
            f"{line.label} {next(iter(wishes))}, which routes {', '.join(routes)} each have; type "
            "the number of the one that is to serve it"
        )
    route = written if written in routes else routes[0]
    if route != written:
        how = "where it stands" if route == home else "as typed"
        the = "the " if route.startswith("of ") else ""
        notes.append(f"{line.label} goes to {the}route {route}, {how}")
    return route


def _is_renumbered(line: Line) -> bool:
    written = line.written.number if line.written else None
    return None not in (written, line.number) and written != line.number


def _direction(line: Line, index: int) -> float:
    """Return by how many places a line is to move down."""
    written = line.written.number if line.written else None
    return (line.number or 0) - (index if written is None else written)


def _stand_as_written(calls: list[Line], route: str) -> bool:
    """Return whether the lines are in their exported order. A moved line has times out of order."""
    if not all(line.written and line.written.route == route and line.halt.entry for line in calls):
        return False
    numbers = [line.written.number for line in calls if line.written and not line.is_depot]
    times = [line.halt.entry.arrival for line in calls if line.halt.entry]
    if None in numbers:
        return all(earlier < later for earlier, later in pairwise(times))
    rounding = 0.02 * (times[-1] - times[0]) / len(times)  # of a reload's time, which is only shown
    is_in_time = all(earlier <= later + rounding for earlier, later in pairwise(times))
    return is_in_time and all((above or 0) < (below or 0) for above, below in pairwise(numbers))


def _order_of_insertion(line: Line) -> tuple[bool, bool, float]:
    """Insert a route's ends first and edited lines last, so that those precede their equals."""
    is_edited = _is_renumbered(line) or (
        line.written is not None and line.written.route != line.route
    )
    return (
        not line.is_anchor,
        is_edited,
        -line.halt.line if line.number is not None else line.halt.line,
    )


def _insert(route: list[Line], line: Line) -> None:
    """Insert a line by its number, before one that has the same, and within the route's ends."""
    number = math.inf if line.number is None else line.number
    later = (index for index, other in enumerate(route) if (other.number or 0) >= number)
    index = next(later, len(route))
    if route and not line.is_anchor:
        first = int(route[0].is_anchor and not route[0].is_end)
        index = max(min(index, len(route) - route[-1].is_end), first)
    route.insert(index, line)
