"""What each driver must be told after a re-plan."""

from collections.abc import Container, Iterator, Sequence

from jaxvrp.problem.judge.logbook import Entry, Logbook
from jaxvrp.problem.judge.solution import Change
from jaxvrp.problem.model.instance import Instance
from jaxvrp.replanning.state import VehicleState

NOTICEABLE = 60  # seconds by which a start must move to be worth a call


def cancelled_customers(day: Instance, states: Sequence[VehicleState]) -> dict[str, str]:
    """Return the stops that were still to be served but have left the day, with their names."""
    return {
        entry.stop or "": entry.customer
        for state in states
        for entry in state.ahead
        if entry.action == "serve" and entry.stop not in day.row_by_id
    }


def changes_of(
    day: Instance,
    states: Sequence[VehicleState],
    logbooks: Sequence[Logbook],
    newly_gone: Container[str],
) -> Iterator[Change]:
    """Yield a change for each vehicle whose driver needs a call."""
    old = {state.name: state.planned for state in states}
    new = {logbook.name: logbook for logbook in logbooks}
    old_vehicles = {stop: name for name, logbook in old.items() for stop in logbook.served}
    new_vehicles = {stop: name for name, logbook in new.items() for stop in logbook.served}
    done = {entry.stop for state in states for entry in state.history if entry.action == "serve"}
    skipped = {stop for state in states for stop in state.skipped}
    for name in old | new:
        nothing = Logbook(name, "", [])
        before = old.get(name, nothing)
        after = new.get(name, nothing)
        added = {
            stop: old_vehicles.get(stop, "new")
            for stop in after.served
            if old_vehicles.get(stop) != name
        }
        removed = {
            stop: new_vehicles.get(stop, "unserved" if stop in day.row_by_id else "cancelled")
            for stop in before.served
            if new_vehicles.get(stop) != name
        }
        kept = set(before.served).intersection(after.served) - done
        # Reloads are compared only if the vehicle's set of stops is unchanged.
        with_reloads = not (added or removed)
        is_reordered = _order(before.entries, kept, with_reloads) != _order(
            after.entries, kept, with_reloads
        )
        is_reordered |= not kept.isdisjoint(skipped)  # the driver must go back for them
        leaves = _new_start(day, before, after, done)
        change = Change(name, added, removed, is_reordered, leaves, name in newly_gone)
        if added or removed or is_reordered or leaves is not None or change.is_gone:
            yield change


def _order(entries: Sequence[Entry], stops: Container[str], with_reloads: bool) -> list[str | None]:
    """Return the order of these stops, and if wanted of the reloads between them."""
    order: list[str | None] = []
    reloads: list[str | None] = []
    for entry in entries:
        if entry.action == "serve" and entry.stop in stops:
            if with_reloads and order:
                order += reloads
            order.append(entry.stop)
            reloads = []
        elif entry.action == "reload":
            reloads.append(entry.stop)
    return order


def _new_start(
    day: Instance, before: Logbook, after: Logbook, done: set[str | None]
) -> float | None:
    """Return when a vehicle begins its day, if it has yet to and that time has changed."""
    if not after.entries or not done.isdisjoint(after.served):
        return None
    begin = after.entries[0].start
    is_as_before = (
        before.entries and abs(begin - before.entries[0].start) * day.legend.clock.unit < NOTICEABLE
    )
    return None if is_as_before else begin
