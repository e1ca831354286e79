"""Replaying logbooks event by event, and listing every rule that they break.

A *logbook* records one vehicle's day, with an *entry* for each location that it visits. The audit
reads nothing but the logbooks and the instance. It shares no code with re-planning, so a mistake
there becomes a violation here.

`now` is the time of the re-plan. An event that starts then or later is *ahead*. Earlier events are
facts: they must obey the rules, but need not match the instance's travel and service times.

An entry's action is "start", "serve", "reload", "end" or "pass". A vehicle *passes* a location if
it goes there but does nothing. An entry's *row* is its location's index in the instance. It has
none if it is on the road, at an open start or end, or at a stop that has since been removed.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from jaxvrp.errors import printable
from jaxvrp.problem.checker.audit_fleet import AUDIT_TOLERANCE, audit_fleet
from jaxvrp.problem.checker.driven_route import RouteTotals
from jaxvrp.problem.checker.logbook import Goods, Logbook, LogEntry, TakenBreak, total_drive
from jaxvrp.problem.checker.logged_plan import row_of, vehicle_type_of
from jaxvrp.problem.checker.route import service_times_of, travel_matrices_of
from jaxvrp.problem.checker.rules.limits import exceeded_limit
from jaxvrp.problem.checker.rules.timing import describe_late_start
from jaxvrp.problem.checker.violation import Cause, Violation
from jaxvrp.problem.model.breaks import Break
from jaxvrp.problem.model.hours import working_hours
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.vehicle import LIMITS

RELATIVE_DRIVE_TOLERANCE = 1e-9  # allows for rounding errors, which grow with the distance


def audit(instance: Instance, logbooks: Sequence[Logbook], now: float) -> list[Violation]:
    """Return the violations of a plan, except for the stops that it leaves out."""
    used = [logbook for logbook in logbooks if logbook.entries]
    violations = [
        violation.of_route(number)
        for number, logbook in enumerate(used, 1)
        for violation in audit_vehicle(instance, logbook, now)
    ]
    return [*violations, *audit_fleet(instance, used, now)]


def audit_vehicle(instance: Instance, logbook: Logbook, now: float) -> list[Violation]:
    """Return the violations that show in one logbook. Each completes the sentence "route 1 ..."."""
    if not logbook.entries:
        return []
    replay = _Replay(instance, logbook, now)
    checks = [
        replay.check_timeline,
        replay.check_goods_loaded,
        replay.check_capacity,
        replay.check_windows,
    ]
    if logbook.is_out_of_service:
        checks.append(replay.check_out_of_service)
    else:
        checks += [
            replay.check_travel,
            replay.check_stops_exist,
            replay.check_service_times,
            replay.check_served_stops,
            replay.check_shift,
            replay.check_reloads,
            replay.check_releases,
            replay.check_end_empty,
            replay.check_breaks,
            replay.check_limits,
        ]
    return [violation for check in checks for violation in check()]


class _Replay:
    """The checks of one vehicle's day. Each yields its violations."""

    def __init__(self, instance: Instance, logbook: Logbook, now: float) -> None:
        self._instance = instance
        self._now = now
        self._entries = logbook.entries
        self._vehicle_type = vehicle_type_of(instance, logbook)
        self._vehicle = instance.model.fleet[self._vehicle_type]
        self._show_time = instance.legend.clock.show
        load_changes = np.zeros((len(self._entries), instance.model.loads))
        for change, entry in zip(load_changes, self._entries, strict=True):
            change += _sum_of(entry.loaded)
            change -= _sum_of(entry.unloaded)
        self._departure_loads = load_changes.cumsum(axis=0)  # [entries, load dimensions]

    def check_timeline(self) -> Iterator[Violation]:
        """Check that each event starts after the previous one has ended."""
        for previous, entry in pairwise(self._entries):
            times = [previous.start, previous.departure]
            for taken in entry.breaks:
                times += [taken.start, taken.end]
            times += [entry.arrival, entry.start]
            # The times must be in order, and must also leave room for the drive and the breaks.
            event_overlap = max(earlier - later for earlier, later in pairwise(times))
            break_time = sum(taken.end - taken.start for taken in entry.breaks)
            earliest_arrival = previous.departure + entry.drive.duration + break_time
            overlap = max(earliest_arrival - entry.arrival, event_overlap)
            if overlap > AUDIT_TOLERANCE or entry.origin != previous.stop:
                text = f"cannot get from {self._label(previous)} to {self._label(entry)} in time"
                yield Violation(text, Cause.OVERLAP, stop=self._row(entry), amount=max(overlap, 0))

    def check_goods_loaded(self) -> Iterator[Violation]:
        """Check that goods are loaded before they are delivered."""
        on_board: dict[str, np.ndarray] = {}
        for entry in self._entries:
            for order, amounts in entry.unloaded.items():
                remaining = on_board.pop(order) - amounts if order in on_board else None
                if remaining is None or remaining.min() < -AUDIT_TOLERANCE:
                    text = f"serves {self._label(entry)}, but has not loaded its goods"
                    yield Violation(text, Cause.GOODS, stop=self._row(entry))
                elif remaining.max() > AUDIT_TOLERANCE:
                    on_board[order] = remaining
            for order, amounts in entry.loaded.items():
                on_board[order] = on_board.get(order, 0) + np.array(amounts)

    def check_capacity(self) -> Iterator[Violation]:
        """Check that the goods fit on the vehicle."""
        vehicle = self._vehicle
        peaks = self._departure_loads.max(axis=0).tolist()
        for dimension, (peak, capacity) in enumerate(zip(peaks, vehicle.capacity, strict=True)):
            if peak > capacity + AUDIT_TOLERANCE:
                load = self._describe_load(peak, dimension)
                text = f"carries {load}, but {vehicle.label} holds {capacity:.12g}"
                yield Violation(text, Cause.LOAD, amount=peak - capacity)

    def check_windows(self) -> Iterator[Violation]:
        """Check that each service and each reload starts within a window."""
        for entry, row in self._entries_with_rows("serve", "reload"):
            windows = self._instance.model.hard_windows[row]
            _, due = windows[-1]
            if entry.start > due + AUDIT_TOLERANCE:
                yield self._lateness_violation(f"reaches {self._label(entry)}", entry, due)
            elif self._is_ahead(entry) and not _is_in_a_window(entry.start, windows):
                time = self._show_time(entry.start)
                text = f"reaches {self._label(entry)} at {time}, while it is closed"
                yield Violation(text, Cause.CLOSED, stop=row)

    def check_out_of_service(self) -> Iterator[Violation]:
        """Check that a vehicle which is out of service does no more work."""
        for entry, row in self._entries_with_rows("serve", "reload"):
            if entry.start > self._now + AUDIT_TOLERANCE:
                text = f"calls at {self._label(entry)}, but it is out of service"
                yield Violation(text, Cause.OUT_OF_SERVICE, stop=row)

    def check_travel(self) -> Iterator[Violation]:
        """Check the drives that have yet to begin against the instance's matrices."""
        matrices = travel_matrices_of(self._instance, self._vehicle)
        for previous, entry in pairwise(self._entries):
            origin = self._row(previous)
            target = self._row(entry)
            if origin is None or target is None or previous.departure < self._now:
                continue
            distance = matrices.distance.item(origin, target)
            duration = matrices.duration.item(origin, target) * matrices.pace
            deviation = math.hypot(entry.drive.distance - distance, entry.drive.duration - duration)
            arc = f"from {self._label(previous)} to {self._label(entry)}"
            if distance + duration == math.inf:
                yield Violation(f"takes the forbidden arc {arc}", Cause.FORBIDDEN_ARC, stop=target)
            elif deviation > AUDIT_TOLERANCE + RELATIVE_DRIVE_TOLERANCE * distance:
                text = f"has another distance or travel time {arc} than the instance has"
                yield Violation(text, Cause.TRAVEL, stop=target)

    def check_stops_exist(self) -> Iterator[Violation]:
        """Check that the instance has every stop that is still to be served."""
        for entry in self._entries:
            if entry.action == "serve" and self._is_ahead(entry) and self._row(entry) is None:
                text = f"serves {self._label(entry)}, which the instance lacks"
                yield Violation(text, Cause.UNKNOWN_STOP)

    def check_service_times(self) -> Iterator[Violation]:
        """Check that each visit ahead leaves enough time for its setup and its service."""
        service_times = service_times_of(self._instance, self._vehicle)
        setup_times = self._vehicle.setup
        locations = self._instance.model.places
        entries_before_end = self._entries[:-1]
        visits = [entry for entry in entries_before_end if entry.action != "pass"]
        for index, entry in enumerate(visits):
            row = self._row(entry)
            if row is None or not self._is_ahead(entry):
                continue
            origin = self._row(visits[index - 1]) if index else None
            has_moved = origin is not None and locations[origin] != locations[row]
            required_time = service_times.item(row)
            if setup_times is not None and has_moved:
                required_time += setup_times.item(row)
            if entry.service_time < required_time - AUDIT_TOLERANCE:
                text = f"leaves {self._label(entry)} before its service is over"
                yield Violation(
                    text, Cause.OVERLAP, stop=row, amount=required_time - entry.service_time
                )

    def check_served_stops(self) -> Iterator[Violation]:
        """Check that the vehicle may serve each stop, and that amounts ahead match the orders."""
        model = self._instance.model
        for entry, row in self._entries_with_rows("serve"):
            if not model.fits[row, self._vehicle_type]:
                yield self._skills_violation(row)
            if self._is_ahead(entry):
                # `shipped` is positive at a shipment's pickup, and negative at its delivery.
                to_deliver = model.delivery[row] - model.shipped[row].clip(max=0)
                to_collect = model.pickup[row] + model.shipped[row].clip(min=0)
                yield from self._check_order("delivers", row, entry.unloaded, to_deliver)
                yield from self._check_order("collects", row, entry.loaded, to_collect)

    def check_shift(self) -> Iterator[Violation]:
        """Check where and when the vehicle begins and ends."""
        vehicle = self._vehicle
        shift = working_hours(self._instance, vehicle)
        first = self._entries[0]
        if self._is_ahead(first):
            if first.start < shift.begin - AUDIT_TOLERANCE or self._row(first) != vehicle.start:
                yield Violation("does not begin where and when its shift does", Cause.SHIFT)
            if first.start > shift.latest_begin + AUDIT_TOLERANCE:
                yield self._lateness_violation("begins", first, shift.latest_begin)

        last = self._entries[-1]
        next_to_last = self._entries[-2]
        is_last_leg_ahead = next_to_last.departure >= self._now
        if is_last_leg_ahead and self._row(last) != vehicle.end:
            yield Violation("does not end where its shift does", Cause.SHIFT)
        if last.start > shift.end + AUDIT_TOLERANCE:
            event = "ends" if last.stop is None else f"reaches {self._label(last)}"
            yield self._lateness_violation(event, last, shift.end)

    def check_reloads(self) -> Iterator[Violation]:
        """Check that each reload ahead is at one of the vehicle's depots."""
        for entry, row in self._entries_with_rows("reload"):
            if self._is_ahead(entry) and row not in self._vehicle.reloads:
                text = f"reloads at {self._label(entry)}, but {self._vehicle.label} may not"
                yield Violation(text, Cause.RELOAD, stop=row)

    def check_releases(self) -> Iterator[Violation]:
        """Check that no loading ahead starts before its goods are released."""
        last_loading = self._entries[0]
        for entry in self._entries:
            row = self._row(entry)
            if entry.action == "reload":
                last_loading = entry
            elif entry.action == "serve" and row is not None and self._is_ahead(last_loading):
                earliness = self._instance.model.release.item(row) - last_loading.start
                if earliness > AUDIT_TOLERANCE:
                    text = f"loads for {self._label(entry)} before its release"
                    yield Violation(text, Cause.RELEASE, stop=row, amount=earliness)

    def check_end_empty(self) -> Iterator[Violation]:
        """Check that a vehicle which must end empty unloads after its last pickup."""
        if self._vehicle.unloads and self._collects_after_last_reload():
            text = f"ends with pickups on board, but {self._vehicle.label} must unload them first"
            yield Violation(text, Cause.END_EMPTY)

    def check_breaks(self) -> Iterator[Violation]:
        """Check that each break is taken as its rule says, unless it may be skipped."""
        # The breaks that are not yet matched to a rule, each with the load on board during it.
        # A break is on the leg to its entry, so that load is the one from the previous entry.
        unmatched = [
            (taken, self._departure_loads[index - 1])
            for index, entry in enumerate(self._entries)
            for taken in entry.breaks
        ]
        rules = self._vehicle.breaks  # each describes one break, and they come in order
        for index, rule in enumerate(rules):
            taken_breaks = [taken for taken, _ in unmatched]
            if unmatched and _is_next_break_for(rule, taken_breaks, later_rules=rules[index + 1 :]):
                taken, load = unmatched.pop(0)
                yield from self._check_break(rule, taken, load)
            elif not self._may_skip(rule):
                yield Violation(f"misses its {printable(rule.name)}", Cause.BREAK_MISSING)

    def check_limits(self) -> Iterator[Violation]:
        """Check the route's totals against the vehicle's limits."""
        vehicle = self._vehicle
        actions = [entry.action for entry in self._entries if entry.action != "pass"]
        reloads = actions.count("reload")
        if vehicle.unloads and actions[-2] == "reload":
            reloads -= 1  # a depot visit just before the end only unloads, and does not count
        drive = total_drive(self._entries)
        totals = RouteTotals(
            day=self._entries[-1].start - self._entries[0].start,
            driving=drive.duration,
            distance=drive.distance,
            stops=actions.count("serve"),
            reloads=reloads,
        )
        for name, limit in LIMITS.items():
            total = getattr(totals, limit.total_name)
            if total > vehicle.most(limit.total_name) + AUDIT_TOLERANCE:
                yield exceeded_limit(vehicle, name, total)

    def _check_order(
        self, verb: str, row: int, goods: Goods, ordered: np.ndarray
    ) -> Iterator[Violation]:
        """Check that the goods handled at a stop add up to the amounts that were ordered."""
        planned = np.broadcast_to(_sum_of(goods), ordered.shape)
        differences = abs(planned - ordered)
        dimension = int(differences.argmax())
        if differences[dimension] > AUDIT_TOLERANCE:
            load = self._describe_load(planned[dimension], dimension)
            text = (
                f"{verb} {load} at {self._instance.label(row)}, but its order is now for "
                f"{ordered[dimension]:.12g}"
            )
            yield Violation(text, Cause.GOODS, stop=row)

    def _check_break(self, rule: Break, taken: TakenBreak, load: np.ndarray) -> Iterator[Violation]:
        name = printable(rule.name)
        if not _is_in_a_window(taken.start, rule.windows):
            text = f"takes its {name} at {self._show_time(taken.start)}, outside its window"
            _, due = rule.windows[-1]
            lateness = taken.start - due
            # A break that is early, or between two windows, has no lateness, and counts as 1.
            yield Violation(text, Cause.BREAK_LATE, amount=lateness if lateness > 0 else 1)
        if taken.start >= self._now and taken.end - taken.start < rule.length - AUDIT_TOLERANCE:
            yield Violation(f"cuts its {name} short", Cause.BREAK_MISSING)
        if rule.max_load and (load > np.add(rule.max_load, AUDIT_TOLERANCE)).any():
            yield Violation(f"has too much on board for its {name}", Cause.BREAK_LOAD)

    def _skills_violation(self, row: int) -> Violation:
        missing = set(self._instance.model.skills[row]).difference(self._vehicle.skills)
        skills = ", ".join(map(printable, sorted(missing)))
        reason = f"lacks the skill {skills}" if missing else "is not allowed there"
        text = f"serves {self._instance.label(row)}, but {self._vehicle.label} {reason}"
        return Violation(text, Cause.SKILLS, stop=row)

    def _lateness_violation(self, event: str, entry: LogEntry, latest: float) -> Violation:
        row = self._row(entry)
        text = f"{event} at {describe_late_start(self._instance, row, entry.start, latest)}"
        return Violation(text, Cause.LATE, stop=row, amount=entry.start - latest)

    def _collects_after_last_reload(self) -> bool:
        for entry in reversed(self._entries):
            if entry.action == "reload":
                return False
            # A pickup for the depot is loaded under the stop's own id, unlike a shipment.
            if entry.action == "serve" and entry.stop in entry.loaded:
                return True
        return False

    def _may_skip(self, rule: Break) -> bool:
        """Return whether a break is optional, and the working day does not span its windows."""
        opening, _ = rule.windows[0]
        _, closing = rule.windows[-1]
        begins_after_opening = self._entries[0].start >= opening - AUDIT_TOLERANCE
        ends_before_closing = self._entries[-1].start <= closing + AUDIT_TOLERANCE
        return rule.optional and (begins_after_opening or ends_before_closing)

    def _is_ahead(self, entry: LogEntry) -> bool:
        return entry.start >= self._now

    def _entries_with_rows(self, *actions: str) -> Iterator[tuple[LogEntry, int]]:
        """Yield (entry, row) for the entries that have one of these actions and have a row."""
        for entry in self._entries:
            if entry.action in actions and (row := self._row(entry)) is not None:
                yield entry, row

    def _row(self, entry: LogEntry) -> int | None:
        return row_of(self._instance, entry)

    def _label(self, entry: LogEntry) -> str:
        """Return the entry's location as a message names it."""
        row = self._row(entry)
        if row is not None:
            return self._instance.label(row)
        return "the road" if entry.stop is None else f"customer {printable(entry.stop)}"

    def _describe_load(self, amount: float, dimension: int) -> str:
        if self._instance.model.loads == 1:
            return f"{amount:.12g}"
        return f"{amount:.12g} of {self._instance.load_name(dimension)}"


def _sum_of(goods: Goods) -> np.ndarray | int:
    """Return the total in each load dimension, or 0 if there are no goods."""
    return sum(map(np.array, goods.values()))


def _is_in_a_window(time: float, windows: Sequence[tuple[float, float]]) -> bool:
    return any(ready - AUDIT_TOLERANCE <= time <= due + AUDIT_TOLERANCE for ready, due in windows)


def _is_next_break_for(
    rule: Break, unmatched: Sequence[TakenBreak], later_rules: Sequence[Break]
) -> bool:
    """Return whether the first of the unmatched breaks is the one that `rule` describes.

    If it is not, the vehicle skipped that rule's break, and this one is for a later rule.
    """
    taken = unmatched[0]
    unmatched_count = len(unmatched)
    if unmatched_count > len(later_rules):
        return True  # the later rules cannot account for all the breaks
    later_required = [later for later in later_rules if not later.optional]
    if rule.optional and unmatched_count <= len(later_required):
        # The later required rules need every break that is left, so they take precedence.
        return _matches(taken, rule) and not _matches(taken, later_required[0])
    return _matches(taken, rule) or not any(_matches(taken, later) for later in later_rules)


def _matches(taken: TakenBreak, rule: Break) -> bool:
    has_its_length = math.isclose(taken.end - taken.start, rule.length, abs_tol=AUDIT_TOLERANCE)
    return taken.name == rule.name and has_its_length and _is_in_a_window(taken.start, rule.windows)
