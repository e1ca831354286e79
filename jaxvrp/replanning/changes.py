"""What each driver must be told after a re-plan.

A logbook lists the timed entries of one vehicle's day. Comparing each vehicle's old logbook with
its new one gives the changes. A vehicle's state has its old logbook (`planned`), the entries that
have begun (`history`) and the planned entries that have not (`ahead`). Stops are given by id.
"""

from collections.abc import Container, Iterable, Iterator, Sequence

from jaxvrp.problem.checker.logbook import Logbook, LogEntry
from jaxvrp.problem.checker.solution import Change
from jaxvrp.problem.model.instance import Instance
from jaxvrp.replanning.state import VehicleState

NOTICEABLE_SECONDS = 60  # the start of a day must move by this much for the driver to be told


def cancelled_customers(instance: Instance, states: Sequence[VehicleState]) -> dict[str, str]:
    """Return the stops that are planned ahead but are no longer in the instance, as {id: name}."""
    return {
        entry.stop or "": entry.customer
        for state in states
        for entry in state.ahead
        if entry.action == "serve" and entry.stop not in instance.row_by_id
    }


def driver_changes(
    instance: Instance,
    states: Sequence[VehicleState],
    logbooks: Sequence[Logbook],
    newly_gone: Container[str],
) -> Iterator[Change]:
    """Yield a change for each vehicle whose driver must be told something.

    `logbooks` are the new plan's. `newly_gone` names the vehicles that go out of service now.
    """
    old_logbooks = {state.name: state.planned for state in states}
    new_logbooks = {logbook.name: logbook for logbook in logbooks}
    old_vehicles = vehicles_by_stop(old_logbooks.values())
    new_vehicles = vehicles_by_stop(new_logbooks.values())
    done = {entry.stop for state in states for entry in state.history if entry.action == "serve"}
    # A stop was skipped if it is still open, although one that was planned after it is done.
    skipped_stops = {stop for state in states for stop in state.skipped}

    for name in old_logbooks | new_logbooks:
        idle = Logbook(name, "", entries=[])
        before = old_logbooks.get(name, idle)
        after = new_logbooks.get(name, idle)
        # `added` says where each stop comes from, and `removed` where each goes.
        added = {
            stop: old_vehicles.get(stop, "new")
            for stop in after.served
            if old_vehicles.get(stop) != name
        }
        removed = {
            stop: new_vehicles.get(stop, "unserved" if stop in instance.row_by_id else "cancelled")
            for stop in before.served
            if new_vehicles.get(stop) != name
        }

        kept_stops = set(before.served).intersection(after.served) - done
        # A changed reload counts as a new order only if the vehicle keeps the same stops.
        with_reloads = not (added or removed)
        old_sequence = _sequence_of(kept_stops, before.entries, with_reloads)
        new_sequence = _sequence_of(kept_stops, after.entries, with_reloads)
        must_go_back = not kept_stops.isdisjoint(skipped_stops)
        is_reordered = old_sequence != new_sequence or must_go_back

        new_start = _new_start_time(instance, before, after, done)
        is_gone = name in newly_gone
        if added or removed or is_reordered or is_gone or new_start is not None:
            yield Change(name, added, removed, is_reordered, new_start, is_gone)


def vehicles_by_stop(logbooks: Iterable[Logbook]) -> dict[str, str]:
    """Return the name of the vehicle that serves each stop, by the stop's id."""
    return {stop: logbook.name for logbook in logbooks for stop in logbook.served}


def _sequence_of(
    stops: Container[str], entries: Sequence[LogEntry], with_reloads: bool
) -> list[str | None]:
    """Return these stops in the order of their service.

    `with_reloads` adds the reloads between them, but none before the first or after the last.
    """
    sequence: list[str | None] = []
    pending_reloads: list[str | None] = []
    for entry in entries:
        if entry.action == "serve" and entry.stop in stops:
            if with_reloads and sequence:
                sequence += pending_reloads
            sequence.append(entry.stop)
            pending_reloads = []
        elif entry.action == "reload":
            pending_reloads.append(entry.stop)
    return sequence


def _new_start_time(
    instance: Instance, before: Logbook, after: Logbook, done: set[str | None]
) -> float | None:
    """Return when a vehicle now begins its day, or None if its driver need not be told.

    The driver is told if the vehicle has served nobody yet, and the time is new or has moved.
    """
    has_served_somebody = not done.isdisjoint(after.served)
    if not after.entries or has_served_somebody:
        return None
    start = after.entries[0].start
    if not before.entries:
        return start
    seconds_per_unit = instance.legend.clock.unit
    seconds_moved = abs(start - before.entries[0].start) * seconds_per_unit
    return start if seconds_moved >= NOTICEABLE_SECONDS else None
