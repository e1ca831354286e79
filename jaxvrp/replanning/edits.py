"""Edits of a sheet during the day. They ask for a change from now on, and leave the past alone.

Only a row that is marked as done says something about the past: that this vehicle has served it.
"""

import dataclasses
from collections import defaultdict
from collections.abc import Container, Iterator, Sequence

from jaxvrp.errors import printable, some_of
from jaxvrp.formats.itinerary import Halt, Itinerary
from jaxvrp.problem.judge.logbook import Logbook
from jaxvrp.problem.judge.logged_plan import route_of
from jaxvrp.problem.model.instance import Instance
from jaxvrp.replanning.listing import Listing
from jaxvrp.replanning.marks import Marks
from jaxvrp.replanning.orders import OpenOrders
from jaxvrp.replanning.state import VehicleState


def are_edited(exported: Sequence[Itinerary], listed: Sequence[Itinerary]) -> bool:
    """Return whether a sheet lists other calls for any vehicle than it was exported with."""
    before, after = (
        {route.name: _ids(route.halts) for route in routes if route.halts}
        for routes in (exported, listed)
    )
    return before != after


def as_driven(
    day: Instance, exported: Sequence[Itinerary], listed: Sequence[Itinerary], marks: Marks
) -> list[Itinerary]:
    """Return the routes as they were exported, with the edits of the marked rows alone."""
    routes = {route.name: route for route in exported}
    for route in listed:
        routes.setdefault(route.name, Itinerary(route.kind, [], route.name))
    listed_halts = {route.name: route.halts for route in listed}
    marked = {halt.id for route in listed for halt in route.halts if halt.id in marks}
    depots = set(map(str, day.ids[: day.depots]))
    return [
        route._replace(halts=_driven_halts(route.halts, listed_halts.get(name, []), marked, depots))
        for name, route in routes.items()
    ]


def _driven_halts(
    exported: list[Halt], listed: list[Halt], marked: set[str], depots: set[str]
) -> list[Halt]:
    """Return the listed halts up to the last mark, followed by the rest of the exported ones."""
    marked_indices = [index for index, halt in enumerate(listed) if halt.id in marked]
    exported_ids = _ids(exported)
    if [listed[index].id for index in marked_indices] == [
        stop for stop in exported_ids if stop in marked
    ]:
        return exported
    may_be_driven = marked | depots | set(exported_ids)
    end = max(marked_indices, default=-1) + 1
    halts = [halt for halt in listed[:end] if halt.id in may_be_driven]
    placed = marked | set(_ids(halts))
    depots_passed = sum(halt.id in depots for halt in halts)
    for halt in exported:
        if halt.id in depots and depots_passed:
            depots_passed -= 1
        elif halt.id in depots or halt.id not in placed:
            halts.append(halt)
    return halts


def with_requests(
    day: Instance, states: Sequence[VehicleState], listed: Sequence[Itinerary], notes: list[str]
) -> list[VehicleState]:
    """Return the states, each with the remaining route that the edited sheet asks for."""
    servers = {
        entry.stop: state.name
        for state in states
        for entry in state.history
        if entry.action == "serve"
    }
    listing = Listing(day, servers, notes)
    halts_by_name = {route.name: list(listing.halts_to_make(route)) for route in listed}
    untouched = {route.name for route in listed if route.is_as_written}
    edited = []
    for state in states:
        calls = listing.calls_after(state.history, halts_by_name.get(state.name, []), state.vehicle)
        route = [day.row_by_id[halt.id] for halt in calls if halt.id in day.row_by_id]
        # Marks may have put a skipped stop further back than the sheet lists it.
        has_its_calls = state.name in untouched and sorted(route) == sorted(state.route)
        is_as_planned = has_its_calls or route == state.route
        edited.append(state if is_as_planned else dataclasses.replace(state, requested=route))
    return edited


def notes_on_edits_not_kept(
    day: Instance,
    states: Sequence[VehicleState],
    orders: OpenOrders,
    logbooks: Sequence[Logbook],
    locked: Container[str],
) -> Iterator[str]:
    """Yield a sentence for each request that the new plan does not follow."""
    served = {logbook.name: logbook.served for logbook in logbooks}
    vehicles = {stop: name for name, stops in served.items() for stop in stops}
    listed_rows = {row for state in states for row in state.route}
    for state in states:
        if state.requested is None:
            continue
        requested = [str(day.ids[row]) for row in state.requested if row >= day.depots]
        planned = state.planned.served
        refused = defaultdict(list)
        for stop in requested:
            if stop not in planned and vehicles.get(stop) != state.name:
                refused[_why_not_moved(day, stop, state, orders, stop in vehicles)].append(stop)
        for why, stops in refused.items():
            yield f"the sheet gives {some_of(stops)} to {printable(state.name)}, but {why}"
        for stop in planned:
            row = day.row_by_id.get(stop)
            if row in orders.rows and row not in listed_rows and stop in vehicles:
                yield (
                    f"the row of {printable(stop)} was deleted, but the orders still list it, so "
                    f"{printable(vehicles[stop])} serves it; to drop it, cancel it in the orders"
                )
        new = served.get(state.name, [])
        kept = set(requested).intersection(planned, new)
        wanted_order, old_order, new_order = (
            [stop for stop in stops if stop in kept] for stops in (requested, planned, new)
        )
        reloads = [
            sum(row < day.depots for row in route)
            for route in (state.requested, route_of(day, state.ahead))
        ]
        if reloads[0] != reloads[1] and state.name not in locked:
            yield (
                f"the search decides where {printable(state.name)} reloads; to keep the sheet's "
                "reloads, lock that vehicle"
            )
        if wanted_order not in (old_order, new_order):
            yield (
                f"the new plan has another order of stops for {printable(state.name)} than the "
                "sheet; to keep the sheet's, lock that vehicle"
            )


def _why_not_moved(
    day: Instance, stop: str, state: VehicleState, orders: OpenOrders, is_served: bool
) -> str:
    carrier = orders.carriers.get(day.row_by_id[stop])
    if state.planned.is_out_of_service:
        return "that vehicle is out of service"
    if carrier is not None:
        return f"the goods are already on {printable(carrier.name)}"
    if not is_served:
        return "that breaks a rule; the list of unserved stops has the reason"
    return "another vehicle does better; to keep it there, lock the stop"


def notes_on_marked_moves(
    exported: Sequence[Itinerary], listed: Sequence[Itinerary], marks: Marks
) -> Iterator[str]:
    """Yield a sentence for each vehicle whose past gains stops from an edit."""
    exported_ids = {route.name: set(_ids(route.halts)) for route in exported}
    for route in listed:
        known = exported_ids.get(route.name, set())
        if moved := [stop for stop in _ids(route.halts) if stop in marks and stop not in known]:
            yield (
                f"by the marks, {printable(route.name)} has loaded and served {some_of(moved)}, "
                "which the plan did not give it; if that is still to happen, remove the mark"
            )


def _ids(halts: Sequence[Halt]) -> list[str]:
    return [halt.id for halt in halts]
