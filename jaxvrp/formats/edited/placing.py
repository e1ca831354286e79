"""Which route each line of an edited timetable belongs to, and where in it.

A line is either moved, and then its cells still name its old route, or left where it is with
another route or number typed in. The lines around it tell which.
"""

import math
from collections import defaultdict
from itertools import groupby, pairwise
from typing import NamedTuple

from jaxvrp.formats.itinerary import Halt


class Line(NamedTuple):
    halt: Halt
    route: str  # empty if it names none
    number: float | None  # its place in that route, from 0
    is_depot: bool
    vehicle: str = ""
    driver: str = ""
    is_end: bool = False  # of a route, as far as the line itself tells

    @property
    def arrival(self) -> float | None:
        return self.halt.times[0] if self.halt.times else None


def routes_of(lines: list[Line], notes: list[str]) -> dict[str, list[Line]]:
    """By the routes' labels. What could be read in two ways gets a note."""
    homes = _homes(lines)
    at_home = [line for line, home in zip(lines, homes, strict=True) if line.route == home]
    routes: dict[str, list[Line]] = defaultdict(list)
    loose = [line for line, home in zip(lines, homes, strict=True) if not home and line.route]
    for home, group in groupby(zip(lines, homes, strict=True), key=lambda each: each[1]):
        block = [line for line, _ in group] if home else []
        for at, line in enumerate(block):
            is_foreign = line.route not in ("", home)
            is_retyped = is_foreign and _has_stayed(block, at, home, _left_a_gap(line, at_home))
            (loose if is_retyped else routes[home]).append(line)
            if is_foreign:
                where = f"{line.route}, as typed" if is_retyped else f"{home}, where it stands"
                notes.append(f"line {line.halt.line}: {line.halt.id} goes to route {where}")
    for home, own in routes.items():
        if _is_renumbered(own, home):
            own[1:-1] = sorted(own[1:-1], key=lambda line: line.number or 0)
    for line in sorted(loose, key=lambda line: not line.is_depot):
        _insert(routes[line.route], line)
    return dict(sorted(routes.items(), key=lambda each: (len(each[0]), each[0])))


def is_untouched(lines: list[Line]) -> bool:
    """Whether each route's lines stand together, numbered as they were written."""
    blocks = [list(own) for _, own in groupby(lines, key=lambda line: line.route)]
    are_apart = len({block[0].route for block in blocks}) == len(blocks)
    return are_apart and all(line.number == at for own in blocks for at, line in enumerate(own))


def _homes(lines: list[Line]) -> list[str]:
    """For each line, the route between whose depots it stands. In a sorted sheet none does."""
    depots = [line for line in lines if line.is_depot and line.route]
    labels = [label for label, _ in groupby(line.route for line in depots)]
    if len(set(labels)) < len(labels):
        return [""] * len(lines)
    forwards, home = [], ""
    for line in lines:
        is_anchor = line.is_depot and line.route
        forwards.append(line.route if is_anchor else home)
        home = ("" if line.is_end else line.route) if is_anchor else home
    backwards, home = [], ""
    for line in reversed(lines):
        backwards.append(home)
        if line.is_depot and line.route:
            home = "" if line.number == 0 else line.route
    return [one or other for one, other in zip(forwards, reversed(backwards), strict=True)]


def _left_a_gap(line: Line, at_home: list[Line]) -> bool:
    """Whether the route that it names lacks its number."""
    numbers = [other.number or 0 for other in at_home if other.route == line.route]
    return bool(numbers) and line.number not in numbers and (line.number or 0) < max(numbers)


def _has_stayed(block: list[Line], at: int, home: str, left_a_gap: bool) -> bool:
    """The numbers around it leave a gap for it, and its time fits there."""
    line = block[at]
    before = next((each for each in reversed(block[:at]) if each.route == home), None)
    after = next((each for each in block[at + 1 :] if each.route == home), None)
    numbers = [each.number for each in (before, after) if each and each.number is not None]
    if len(numbers) == 2 and numbers[1] - numbers[0] < 2:
        return False
    if left_a_gap and not (len(numbers) == 2 and numbers[0] < (line.number or 0) < numbers[1]):
        return False
    if not line.halt.times:
        return False
    free_from = before.halt.times[2] if before and before.halt.times else -math.inf
    needed_by = after.halt.times[0] if after and after.halt.times else math.inf
    return free_from <= line.halt.times[0] and line.halt.times[2] <= needed_by


def _is_renumbered(own: list[Line], home: str) -> bool:
    """Lines that were moved take their times along, so the times tell that these were not."""
    if any(line.route != home or line.number is None or line.arrival is None for line in own):
        return False
    return all((one.arrival or 0) < (other.arrival or 0) for one, other in pairwise(own[1:-1]))


def _insert(route: list[Line], line: Line) -> None:
    """By its number, and before the line that has the same; never beyond the route's ends."""
    number = math.inf if line.number is None else line.number
    later = (at for at, other in enumerate(route) if (other.number or 0) >= number)
    at = next(later, len(route))
    if route and not line.is_depot:
        first = int(route[0].is_depot and route[0].number == 0)
        at = max(min(at, len(route) - route[-1].is_end), first)
    route.insert(at, line)
