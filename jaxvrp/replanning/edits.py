"""Edits of a sheet during the day. They ask for a change from now on, and leave the past alone.

A sheet is an exported plan. Each of its lines is a halt, and an itinerary lists the halts of one
vehicle. A mark says that a stop is done. Only a marked line says something about the past: that
the vehicle under which it is listed has served the stop.

`exported` are the routes as the sheet was written, and `listed` are those that its lines now show.
A note is a warning for the user. A row is a location's index in the instance, with the depots
first, and a `stop` is a stop's id.
"""

import dataclasses
from collections import defaultdict
from collections.abc import Container, Iterator, Mapping, Sequence

from jaxvrp.errors import list_first_few, printable
from jaxvrp.formats.itinerary import Halt, Itinerary
from jaxvrp.problem.checker.logbook import Logbook
from jaxvrp.problem.checker.logged_plan import route_of
from jaxvrp.problem.model.instance import Instance
from jaxvrp.replanning.changes import vehicles_by_stop
from jaxvrp.replanning.marks import Marks
from jaxvrp.replanning.orders import OpenOrders
from jaxvrp.replanning.pending import PendingCalls, depot_ids
from jaxvrp.replanning.state import VehicleState


def are_edited(exported: Sequence[Itinerary], listed: Sequence[Itinerary]) -> bool:
    """Return whether a sheet lists other halts for any vehicle than it was exported with."""
    return _ids_by_vehicle(exported) != _ids_by_vehicle(listed)


def routes_as_driven(
    instance: Instance, exported: Sequence[Itinerary], listed: Sequence[Itinerary], marks: Marks
) -> list[Itinerary]:
    """Return the exported routes, changed only by the edits of lines that are marked as done."""
    itineraries = {itinerary.name: itinerary for itinerary in exported}
    for itinerary in listed:
        if itinerary.name not in itineraries:  # the edits have added this vehicle
            itineraries[itinerary.name] = Itinerary(
                itinerary.vehicle_type, halts=[], name=itinerary.name
            )
    listed_halts = {itinerary.name: itinerary.halts for itinerary in listed}
    marked = {halt.id for itinerary in listed for halt in itinerary.halts if halt.id in marks}
    depots = depot_ids(instance)
    driven = []
    for name, itinerary in itineraries.items():
        halts = _halts_as_driven(itinerary.halts, listed_halts.get(name, []), marked, depots)
        driven.append(itinerary._replace(halts=halts))
    return driven


def with_requested_routes(
    instance: Instance,
    states: Sequence[VehicleState],
    listed: Sequence[Itinerary],
    notes: list[str],
) -> list[VehicleState]:
    """Return the states, each with the remaining route that the edited sheet asks for.

    A note is appended to `notes` for each line that is ignored.
    """
    served_by = {
        entry.stop: state.name
        for state in states
        for entry in state.history
        if entry.action == "serve"
    }
    pending = PendingCalls(instance, served_by, notes)
    halts_by_name = {itinerary.name: list(pending.halts_of(itinerary)) for itinerary in listed}
    unedited_names = {itinerary.name for itinerary in listed if itinerary.matches_record}
    new_states = []
    for state in states:
        calls = pending.calls_after(state.history, halts_by_name.get(state.name, []), state.vehicle)
        route = [instance.row_by_id[halt.id] for halt in calls if halt.id in instance.row_by_id]
        # If the marks show that a stop was skipped, `state.route` has it later than the sheet does.
        # The user has not asked for that difference.
        has_same_stops = sorted(route) == sorted(state.route)
        differs_only_by_marks = state.name in unedited_names and has_same_stops
        if route == state.route or differs_only_by_marks:
            new_states.append(state)
        else:
            new_states.append(dataclasses.replace(state, requested=route))
    return new_states


def notes_on_marked_moves(
    exported: Sequence[Itinerary], listed: Sequence[Itinerary], marks: Marks
) -> Iterator[str]:
    """Yield a note for each vehicle with marked stops that the exported plan did not give it."""
    exported_ids = {itinerary.name: set(_ids(itinerary.halts)) for itinerary in exported}
    for itinerary in listed:
        planned = exported_ids.get(itinerary.name, set())
        moved = [stop for stop in _ids(itinerary.halts) if stop in marks and stop not in planned]
        if moved:
            yield (
                f"by the marks, {printable(itinerary.name)} has loaded and served "
                f"{list_first_few(moved)}, which the plan did not give it; if that is still to "
                "happen, remove the mark"
            )


def notes_on_edits_not_kept(
    instance: Instance,
    states: Sequence[VehicleState],
    orders: OpenOrders,
    logbooks: Sequence[Logbook],
    locked_vehicles: Container[str],
) -> Iterator[str]:
    """Yield a note for each request of the sheet that the new plan does not follow."""
    new_stops_by_vehicle = {logbook.name: logbook.served for logbook in logbooks}
    new_vehicle_by_stop = vehicles_by_stop(logbooks)
    listed_rows = {row for state in states for row in state.route}
    unlisted_rows = set(orders.rows) - listed_rows  # the open orders that the sheet has no line for
    for state in states:
        if state.requested is None:
            continue
        name = printable(state.name)
        requested = [str(instance.ids[row]) for row in state.requested if row >= instance.depots]
        yield from _notes_on_refused_moves(instance, state, requested, orders, new_vehicle_by_stop)

        for stop in state.planned.served:
            if instance.row_by_id.get(stop) in unlisted_rows and stop in new_vehicle_by_stop:
                yield (
                    f"the row of {printable(stop)} was deleted, but the orders still list it, so "
                    f"{printable(new_vehicle_by_stop[stop])} serves it; to drop it, cancel it in "
                    "the orders"
                )

        requested_reloads = _count_reloads(instance, state.requested)
        planned_reloads = _count_reloads(instance, route_of(instance, state.ahead))
        if requested_reloads != planned_reloads and state.name not in locked_vehicles:
            yield (
                f"the search decides where {name} reloads; to keep the sheet's reloads, lock that "
                "vehicle"
            )

        new_stops = new_stops_by_vehicle.get(state.name, [])
        if _is_sequence_ignored(requested, old=state.planned.served, new=new_stops):
            yield (
                f"the new plan has another order of stops for {name} than the sheet; to keep the "
                "sheet's, lock that vehicle"
            )


def _halts_as_driven(
    exported: list[Halt], listed: list[Halt], marked: set[str], depots: set[str]
) -> list[Halt]:
    """Return one vehicle's listed halts up to its last mark, then the rest of its exported halts.

    `marked` has the marked stops of all vehicles. A stop that was moved to this vehicle, but is not
    marked, is left out, because that move is a request for the future.
    """
    exported_ids = _ids(exported)
    marked_as_exported = [stop for stop in exported_ids if stop in marked]
    marked_as_listed = [stop for stop in _ids(listed) if stop in marked]
    if marked_as_listed == marked_as_exported:
        return exported

    last_mark = max((index for index, halt in enumerate(listed) if halt.id in marked), default=-1)
    may_be_driven = marked | depots | set(exported_ids)
    halts = [halt for halt in listed[: last_mark + 1] if halt.id in may_be_driven]
    already_placed = marked | set(_ids(halts))
    # A depot can occur several times, so its visits are matched by their count and not by id.
    depots_to_skip = sum(halt.id in depots for halt in halts)
    for halt in exported:
        if halt.id in depots and depots_to_skip:
            depots_to_skip -= 1
        elif halt.id in depots or halt.id not in already_placed:
            halts.append(halt)
    return halts


def _notes_on_refused_moves(
    instance: Instance,
    state: VehicleState,
    requested: list[str],
    orders: OpenOrders,
    new_vehicle_by_stop: Mapping[str, str],
) -> Iterator[str]:
    """Yield a note for each reason why stops that were moved to this vehicle are not on it."""
    planned = state.planned.served
    stops_by_reason = defaultdict(list)
    for stop in requested:
        if stop not in planned and new_vehicle_by_stop.get(stop) != state.name:
            carrier = orders.carriers.get(instance.row_by_id[stop])
            reason = _why_not_moved(state, carrier, is_served=stop in new_vehicle_by_stop)
            stops_by_reason[reason].append(stop)
    for reason, stops in stops_by_reason.items():
        yield f"the sheet gives {list_first_few(stops)} to {printable(state.name)}, but {reason}"


def _why_not_moved(state: VehicleState, carrier: VehicleState | None, is_served: bool) -> str:
    """Return why a stop is not on this vehicle. `carrier` is the vehicle with its goods, if any."""
    if state.planned.is_out_of_service:
        return "that vehicle is out of service"
    if carrier is not None:
        return f"the goods are already on {printable(carrier.name)}"
    if not is_served:
        return "that breaks a rule; the list of unserved stops has the reason"
    return "another vehicle does better; to keep it there, lock the stop"


def _is_sequence_ignored(requested: list[str], old: list[str], new: list[str]) -> bool:
    """Return whether the sheet changes the sequence of stops, and the new plan does not follow."""
    common_stops = set(requested).intersection(old, new)

    def sequence_in(stops: list[str]) -> list[str]:
        return [stop for stop in stops if stop in common_stops]

    return sequence_in(requested) not in (sequence_in(old), sequence_in(new))


def _count_reloads(instance: Instance, route: list[int]) -> int:
    return sum(row < instance.depots for row in route)


def _ids_by_vehicle(itineraries: Sequence[Itinerary]) -> dict[str, list[str]]:
    return {itinerary.name: _ids(itinerary.halts) for itinerary in itineraries if itinerary.halts}


def _ids(halts: Sequence[Halt]) -> list[str]:
    return [halt.id for halt in halts]
