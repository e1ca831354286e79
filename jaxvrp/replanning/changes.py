"""What each driver must be told after a re-plan."""

from collections.abc import Container, Iterable, Iterator, Sequence

from jaxvrp.problem.checker.logbook import Logbook, LogEntry
from jaxvrp.problem.checker.solution import Change
from jaxvrp.problem.model.instance import Instance
from jaxvrp.replanning.state import VehicleState

NOTICEABLE_SECONDS = 60  # the start of a day must move by this much to be worth a call


def cancelled_customers(instance: Instance, states: Sequence[VehicleState]) -> dict[str, str]:
    """Return by id the names of the unserved stops of the plan that the orders no longer list."""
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
    """Yield a change for each vehicle whose driver needs a call."""
    old_logbooks = {state.name: state.planned for state in states}
    new_logbooks = {logbook.name: logbook for logbook in logbooks}
    old_vehicles = vehicles_by_stop(old_logbooks.values())
    new_vehicles = vehicles_by_stop(new_logbooks.values())
    done = {entry.stop for state in states for entry in state.history if entry.action == "serve"}
    skipped = {stop for state in states for stop in state.skipped}

    for name in old_logbooks | new_logbooks:
        idle = Logbook(name, "", [])
        before = old_logbooks.get(name, idle)
        after = new_logbooks.get(name, idle)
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

        kept = set(before.served).intersection(after.served) - done
        # Reloads are compared only if the vehicle's set of stops is unchanged.
        with_reloads = not (added or removed)
        old_sequence = _sequence_of(kept, before.entries, with_reloads)
        new_sequence = _sequence_of(kept, after.entries, with_reloads)
        must_go_back = not kept.isdisjoint(skipped)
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
    """Return the order in which these stops are served, optionally with the reloads between."""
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
    """Return when a vehicle begins its day, if it has served nobody yet and that time has moved."""
    if not after.entries or not done.isdisjoint(after.served):
        return None
    start = after.entries[0].start
    if not before.entries:
        return start
    seconds_moved = abs(start - before.entries[0].start) * instance.legend.clock.unit
    return start if seconds_moved >= NOTICEABLE_SECONDS else None
