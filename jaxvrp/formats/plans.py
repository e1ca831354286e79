"""Plans from a file: a jaxvrp result, VROOM's JSON, or a VRPLIB or SINTEF solution."""

import json
import re
from typing import Any, NamedTuple

from jaxvrp.errors import InputError, quoted
from jaxvrp.files import StrPath
from jaxvrp.formats.numbers import number
from jaxvrp.formats.text import read_text
from jaxvrp.formats.versions import RESULT_FORMAT, expecting, require_format
from jaxvrp.formats.vroom.plans import plan_of
from jaxvrp.problem.model.stops import Stops

ROUTE = re.compile(r"route[ \t]*#?[ \t]*(\d{1,9})[ \t]*:(.*)", re.IGNORECASE)
COST = re.compile(r"cost[ \t:=]+(\S+)", re.IGNORECASE)


class Claim(NamedTuple):
    """A plan as a file states it. Nothing here has been checked."""

    routes: list[list[int]]
    vehicles: int | None = None
    distance: float | None = None
    cost: float | None = None  # a solution file's own figure, under a rounding rule unknown to us
    own_cost: float | None = None  # as a result states it
    kinds: list[Any] | None = None  # of vehicle, for each route
    partial: bool = False
    precision: float = 0.01  # of `cost`


def read_plans(path: StrPath, stops: Stops) -> list[Claim]:
    text = read_text(path)
    try:
        return (
            _from_result(text, stops)
            if text.lstrip().startswith(("{", "["))
            else [_from_lines(text, stops)]
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _from_result(text: str, stops: Stops) -> list[Claim]:
    with expecting('not a result ({}); expected {"front": [{"routes": [[1, 2], [3]]}]}'):
        document = json.loads(text)
        if isinstance(document, list):
            return [Claim(_routes(document, []))]
        if "front" not in document and document.keys() & {"code", "summary", "jobs", "shipments"}:
            routes, kinds = plan_of(document, stops)
            cost = _stated(document.get("summary", {}), "cost")
            return [Claim(routes, cost=cost, kinds=kinds, precision=len(routes))]
        require_format("it", document.get("format", 1), RESULT_FORMAT)
        rows = stops.rows_of(document.get("stops", {}).get("ids", []))
        partial = (document.get("stops", {}).get("rules") or {}).get("partial") is True
        return [_claim(plan, rows, stops)._replace(partial=partial) for plan in document["front"]]


def _claim(plan: dict[str, Any], rows: list[int], stops: Stops) -> Claim:
    routes, names = _routes(plan["routes"], rows), [str(duty[0]) for duty in plan.get("duties", [])]
    known = {kind.name for kind in stops.model.fleet}
    figures = (_stated(plan, name) for name in ("vehicles", "distance"))
    kinds = names if names and known.issuperset(names) else None
    return Claim(routes, *figures, own_cost=_stated(plan, "cost"), kinds=kinds)  # type: ignore[misc]


def _stated(plan: dict[str, Any], name: str) -> Any:
    if type(value := plan.get(name)) not in (int, float, type(None)) or abs(value or 0) > 1e300:
        raise InputError(f"a plan's {name} is {quoted(value)}; give a number")
    return value


def _routes(routes: Any, rows: list[int]) -> list[list[int]]:
    for route in routes:
        if not isinstance(route, list) or any(type(stop) is not int for stop in route):
            raise InputError(f"{quoted(route)} is no route; list row numbers, as in [1, 2]")
    return [[rows[stop] if 0 < stop < len(rows) else stop for stop in route] for route in routes]


def _from_lines(text: str, stops: Stops) -> Claim:
    routes, numbers, cost = [], [], None
    for line, content in enumerate(map(str.strip, text.split("\n")), 1):
        if match := ROUTE.match(content):
            routes.append((line, match[2].replace(",", " ").split()))
            numbers.append(int(match[1]))
        elif match := COST.fullmatch(content):
            cost = number(match[1], line, "the cost")
        elif re.match(r"route\b(?!s)|\d+\s+\d+", content, re.IGNORECASE):
            raise InputError(f"line {line}: cannot read {quoted(content)}; write 'Route #1: 5 3 8'")
    if not routes and cost is None:
        raise InputError(
            "it holds no routes; expected a result, or lines such as 'Route #1: 5 3 8'"
        )

    # Both formats number customers from 1 in file order. Ids serve only where that cannot be meant.
    words = {word for _, route in routes for word in route}
    rows = {word: int(word) for word in words if re.fullmatch(r"[0-9]{1,9}", word)}
    ids = {str(each): row for row, each in enumerate(stops.ids) if row >= stops.depots}
    if words <= ids.keys() and not all(
        rows.get(word, -1) in range(len(stops.ids)) for word in words
    ):
        rows = ids
    for line, route in routes:
        for word in route:
            if word not in rows:
                raise InputError(f"line {line}: {quoted(word)} is no customer's number")
    plan = [_without_depot([rows[word] for word in route]) for _, route in routes]
    return Claim(
        plan, cost=cost, kinds=_kinds(stops.roster(), numbers, [line for line, _ in routes])
    )


def _kinds(roster: list[int], numbers: list[int], lines: list[int]) -> list[int] | None:
    """As in PyVRP's files, route k is driven by vehicle k."""
    for place, (own, line) in enumerate(zip(numbers, lines, strict=True) if roster else []):
        if not 0 < own <= len(roster) or own in numbers[:place]:
            raise InputError(
                f"line {line}: route k is vehicle k, so number each route once, from 1 to "
                f"{len(roster)}; this one has {own}"
            )
    return [roster[own - 1] for own in numbers] if roster else None


def _without_depot(route: list[int]) -> list[int]:
    return route[1:-1] if len(route) > 1 and route[0] == route[-1] == 0 else route
