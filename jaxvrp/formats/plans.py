"""Plans from a file: our result, workbook or CSV, VROOM's JSON, or a VRPLIB or SINTEF solution."""

import json
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from jaxvrp.errors import InputError, quoted, unknown
from jaxvrp.files import StrPath
from jaxvrp.formats.edited.names import kind_named
from jaxvrp.formats.edited.sheets import is_sheet, plan_in
from jaxvrp.formats.itinerary import EarlierPlan, Halt, Itinerary
from jaxvrp.formats.numbers import number
from jaxvrp.formats.text import read_bytes, read_text
from jaxvrp.formats.versions import RESULT_FORMAT, expecting, require_format
from jaxvrp.formats.vroom.plans import plan_of
from jaxvrp.problem.model.former_names import current_name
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
    faults: Sequence[str] = ()  # of its rows, such as an id that the day lacks
    notes: Sequence[str] = ()  # on how an edited sheet was read
    names: Sequence[str] = ()  # of the routes' own vehicles
    is_sheet: bool = False
    is_replanned: bool = False  # during the day, so that only its logbooks tell the whole plan


def read_plans(path: StrPath, stops: Stops) -> list[Claim]:
    content = read_bytes(path)
    try:
        if is_sheet(content):
            return [_from_sheet(content, stops)]
        text = read_text(path)
        if text.lstrip().startswith(("{", "[")):
            return _from_result(text, stops)
        return [_from_lines(text, stops)]
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def require_shared_ids(itineraries: list[Itinerary], stops: Stops) -> None:
    depots, known = ({str(own) for own in ids} for ids in (stops.ids[: stops.depots], stops.ids))
    named = [halt.id for each in itineraries for halt in each.halts if halt.id not in depots]
    if named and stops.customers and known.isdisjoint(named):
        raise InputError(
            f"the plan shares no id with the day: it has {quoted(named[0])}, and the day "
            f"{quoted(stops.ids[stops.depots])}; give the files that belong together"
        )


def between_its_ends(rows: list[int], stops: Stops, kind: int | None) -> list[int]:
    """A route without its start and its end, nor any trip that has lost all its stops."""
    kept: list[int] = []
    for row in rows:
        if row >= stops.depots or (kept and kept[-1] >= stops.depots):
            kept.append(row)
    is_unloading = kind is not None and stops.model.fleet[kind].unloads
    if kept and kept[-1] < stops.depots:
        return kept if is_unloading and kept[-1] != stops.model.fleet[kind or 0].end else kept[:-1]
    return kept


def _from_sheet(content: bytes, stops: Stops) -> Claim:
    notes: list[str] = []
    plan = plan_in(content, stops, notes)
    itineraries = [itinerary for itinerary in plan.itineraries if itinerary.halts]
    is_replanned = plan.now is not None
    if not is_replanned:
        require_shared_ids(itineraries, stops)
    rows = stops.row_by_id
    routes, kinds, faults = [], [], []
    for itinerary in itineraries:
        kind = kind_named(stops, itinerary.kind)
        if itinerary.kind and kind is None and not is_replanned:
            raise unknown("vehicle", itinerary.kind, (kind.name for kind in stops.model.fleet))
        known = [rows[halt.id] for halt in itinerary.halts if halt.id in rows]
        routes.append(between_its_ends(known, stops, kind))
        kinds.append(kind)
        faults += [
            f"line {halt.line}: {quoted(halt.id)} is no stop of this day"
            for halt in itinerary.halts
            if halt.id not in rows
        ]
        notes += _notes_on_depots(itinerary, stops, kind)
    names = [current_name(stops, itinerary.name) for itinerary in itineraries]
    # A vehicle without a name goes by its route's number, unless drivers have been told another.
    has_names = any(names) and (bool(stops.model.fleet[0].name) or "driver" in _headings(plan))
    return Claim(
        routes,
        kinds=kinds,
        faults=faults,
        notes=notes,
        names=names if has_names else (),
        is_sheet=True,
        is_replanned=is_replanned,
    )


def _headings(plan: EarlierPlan) -> set[str]:
    halts = (halt for itinerary in plan.itineraries for halt in itinerary.halts)
    return {heading for halt in halts for heading in halt.cells}


def _notes_on_depots(itinerary: Itinerary, stops: Stops, kind: int | None) -> list[str]:
    """Return a note for a start or an end that was typed in, but is not the vehicle's."""
    if kind is None or itinerary.has_new_type:
        return []
    vehicle = stops.model.fleet[kind]
    ends: list[tuple[str, Halt, list[Any]]] = [("starts", itinerary.halts[0], [vehicle.start])]
    ends += [("ends", itinerary.halts[-1], [vehicle.end, *vehicle.reloads * vehicle.unloads])]
    return [
        f"line {halt.line}: the fleet says where a vehicle {verb}, so {quoted(halt.id)} is not used"
        for verb, halt, depots in ends
        if (row := stops.row_by_id.get(halt.id, stops.depots)) < stops.depots and row not in depots
    ]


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
    routes = _routes(plan["routes"], rows)
    names = [current_name(stops, str(duty[0])) for duty in plan.get("duties", [])]
    known = {kind.name for kind in stops.model.fleet}
    figures = (_stated(plan, name) for name in ("vehicles", "distance"))
    kinds = names if names and known.issuperset(names) else None
    claim = Claim(routes, *figures, own_cost=_stated(plan, "cost"), kinds=kinds)  # type: ignore[misc]
    return claim._replace(is_replanned=plan.get("now") is not None)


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
