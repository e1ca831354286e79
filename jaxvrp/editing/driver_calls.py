"""Which drivers need a call after a re-plan and the edits that followed it.

The drivers know the plan from before the re-plan. The re-plan does not hold that plan, so it is
worked out from the re-plan's `changes`. Those do not say where a lost stop used to be, or what the
old order of a reordered route was. Unless the old plan is given too, such a route counts as
reordered in case of doubt, so that no call is missed.
"""

from collections.abc import Container, Iterator, Mapping, Sequence
from typing import NamedTuple

from jaxvrp.problem.checker.logbook import Logbook
from jaxvrp.problem.checker.solution import Change
from jaxvrp.problem.model.base_instance import BaseInstance
from jaxvrp.replanning.changes import NOTICEABLE_SECONDS


class EarlierRoute(NamedTuple):
    """What one driver had been told before a re-plan. Stops are given by id.

    Attributes:
        kept: Its stops in their order, with None for a reload.
        lost: Its further stops, whose positions are unknown because the re-plan took them off.
        was_reordered: Whether the driver knows another order than that of `kept`.
        start: When the day was to begin, or None if that is unknown or the vehicle was idle.
        is_gone: Whether the vehicle went out of service in the re-plan.
    """

    kept: list[str | None]
    lost: list[str]
    was_reordered: bool = False
    start: float | None = None
    is_gone: bool = False


class PresentRoute(NamedTuple):
    """A vehicle's route in the edited plan."""

    calls: list[str | None]  # the ids of its stops, with None for a reload
    start: float | None  # None if the vehicle is idle


def calls_in(logbook: Logbook) -> list[str | None]:
    """Return the ids of a logbook's stops in order, with None for each reload."""
    return [
        entry.stop if entry.action == "serve" else None
        for entry in logbook.entries
        if entry.action in ("serve", "reload")
    ]


def earlier_routes(
    logbooks: Sequence[Logbook], changes: Sequence[Change]
) -> dict[str, EarlierRoute]:
    """Return by vehicle what its driver knew before the re-plan that made these changes."""
    logbook_by_name = {logbook.name: logbook for logbook in logbooks}
    change_by_name = {change.vehicle: change for change in changes}
    routes = {}
    for name in change_by_name | logbook_by_name:
        logbook = logbook_by_name.get(name, Logbook(name, "", entries=[]))
        change = change_by_name.get(name, Change(name, {}, {}, reordered=False, leaves=None))
        keeps_start = logbook.entries and change.leaves is None
        routes[name] = EarlierRoute(
            kept=[stop for stop in calls_in(logbook) if stop not in change.added],
            lost=list(change.removed),
            was_reordered=change.reordered,
            start=logbook.entries[0].start if keeps_start else None,
            is_gone=change.is_gone,
        )
    return routes


def with_known_order(
    route: EarlierRoute, old: Logbook, new: Logbook, now: float | None
) -> EarlierRoute:
    """Return an earlier route with the order and the start that the old plan had for it.

    `old` and `new` are the vehicle's logbooks before and after the re-plan at the time `now`.
    """
    services = [entry for entry in new.entries if entry.action == "serve"]
    done = {entry.stop for entry in services if now is not None and entry.start < now}
    # Stops may have been served in another order than planned, which is no reason for a call.
    past = route.kept[: _count_through_last(done, route.kept)]
    old_calls = calls_in(old)
    past_count = _count_through_last(done, old_calls)
    skipped = [stop for stop in old_calls[:past_count] if stop is not None and stop not in done]
    kept = [stop for stop in past if stop is None or stop in done]
    kept += [*skipped, *old_calls[past_count:]]
    start = route.start
    if start is None and old.entries:
        start = old.entries[0].start
    return EarlierRoute(
        kept=kept,
        lost=[stop for stop in route.lost if stop not in kept],
        was_reordered=route.was_reordered and bool(skipped),
        start=start,
        is_gone=route.is_gone,
    )


def changes_since(
    instance: BaseInstance,
    earlier: Mapping[str, EarlierRoute],
    present: Mapping[str, PresentRoute],
) -> Iterator[Change]:
    """Yield a change for each vehicle whose present route differs from what its driver knows."""
    old_vehicles = {
        stop: name for name, route in earlier.items() for stop in [*route.kept, *route.lost]
    }
    new_vehicles = {stop: name for name, route in present.items() for stop in route.calls}
    for name in dict.fromkeys([*earlier, *present]):
        before = earlier.get(name, EarlierRoute(kept=[], lost=[]))
        after = present.get(name, PresentRoute(calls=[], start=None))
        added = {
            stop: old_vehicles.get(stop, "new")
            for stop in after.calls
            if stop is not None and old_vehicles.get(stop) != name
        }
        removed = {
            stop: new_vehicles.get(stop, "unserved" if stop in instance.row_by_id else "cancelled")
            for stop in [*before.lost, *before.kept]
            if stop is not None and new_vehicles.get(stop) != name
        }
        shared = {stop for stop in after.calls if stop is not None and stop not in added}
        # A changed reload counts as a new order only if the vehicle keeps the same stops.
        is_reordered = _is_reordered(before, after, shared, with_reloads=not (added or removed))
        leaves = _new_start(instance, before, after)
        if added or removed or is_reordered or before.is_gone or leaves is not None:
            yield Change(name, added, removed, is_reordered, leaves, before.is_gone)


def _count_through_last(stops: Container[str | None], calls: Sequence[str | None]) -> int:
    """Return the number of calls up to and including the last one at any of these stops."""
    return max((count for count, stop in enumerate(calls, 1) if stop in stops), default=0)


def _is_reordered(
    before: EarlierRoute, after: PresentRoute, shared: set[str], with_reloads: bool
) -> bool:
    if len(shared) < 2:
        return False
    if before.was_reordered or not shared.isdisjoint(before.lost):
        return True
    old_sequence = _sequence_of(shared, before.kept, with_reloads)
    return old_sequence != _sequence_of(shared, after.calls, with_reloads)


def _sequence_of(
    stops: Container[str], calls: Sequence[str | None], with_reloads: bool
) -> list[str | None]:
    return [stop for stop in calls if (with_reloads if stop is None else stop in stops)]


def _new_start(instance: BaseInstance, before: EarlierRoute, after: PresentRoute) -> float | None:
    if after.start is None or before.start is None:
        return after.start
    seconds_moved = abs(after.start - before.start) * instance.legend.clock.unit
    return after.start if seconds_moved >= NOTICEABLE_SECONDS else None
