"""Replaying logbooks as a physical day, and listing every rule that they break.

The audit reads nothing but the logbooks and the instance. It shares no code with re-planning, so
a mistake there becomes a violation here. Events before `now` are facts: they are held to the rules,
but not to the instance's travel and service times.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from jaxvrp.errors import printable
from jaxvrp.problem.judge.audit_fleet import SLACK, Violations, audit_fleet
from jaxvrp.problem.judge.faults import lateness_in_words
from jaxvrp.problem.judge.logbook import Entry, Logbook, TakenBreak
from jaxvrp.problem.judge.route import roads_of, service_of
from jaxvrp.problem.judge.violation import Violation
from jaxvrp.problem.model.breaks import Break
from jaxvrp.problem.model.hours import hours
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.vehicle import LIMITS


def audit(day: Instance, logbooks: Sequence[Logbook], now: float) -> list[Violation]:
    """Return the violations of a plan, but for the stops that it leaves out."""
    driven = [logbook for logbook in logbooks if logbook.entries]
    violations = [
        violation.of_route(number)
        for number, logbook in enumerate(driven, 1)
        for violation in audit_vehicle(day, logbook, now)
    ]
    return [*violations, *audit_fleet(day, driven, now)]


def audit_vehicle(day: Instance, logbook: Logbook, now: float) -> list[Violation]:
    """Return the violations that show in one logbook. Each completes "route 1 ..."."""
    if not logbook.entries:
        return []
    replay = _Replay(day, logbook, now)
    violations = [*replay.timeline(), *replay.goods(), *replay.windows()]
    if logbook.is_out_of_service:
        return violations + list(replay.work_after_leaving_service())
    violations += [*replay.travel(), *replay.services(), *replay.shift()]
    return [*violations, *replay.breaks(), *replay.limits()]


class _Replay:
    """The checks of one vehicle's day."""

    def __init__(self, day: Instance, logbook: Logbook, now: float) -> None:
        self._day = day
        self._now = now
        self._entries = logbook.entries
        self._kind = [vehicle.name for vehicle in day.model.fleet].index(logbook.vehicle_type)
        self._vehicle = day.model.fleet[self._kind]
        self._show = day.legend.clock.show
        changes = np.zeros((len(self._entries), day.model.loads))
        for change, entry in zip(changes, self._entries, strict=True):
            change += sum(map(np.array, entry.loaded.values()))
            change -= sum(map(np.array, entry.unloaded.values()))
        self._loads = changes.cumsum(axis=0)  # as it leaves each entry

    def timeline(self) -> Violations:
        """Check that each event starts after the one before it has ended."""
        for previous, entry in pairwise(self._entries):
            times = [previous.start, previous.departure]
            times += [time for taken in entry.breaks for time in (taken.start, taken.end)]
            times += [entry.arrival, entry.start]
            resting = sum(taken.end - taken.start for taken in entry.breaks)
            overlap = previous.departure + entry.drive.duration + resting - entry.arrival
            overlap = max(overlap, *(earlier - later for earlier, later in pairwise(times)))
            if overlap > SLACK or entry.origin != previous.stop:
                text = f"cannot get from {self._place(previous)} to {self._place(entry)} in time"
                yield Violation(text, "overlap", stop=self._row(entry), amount=max(overlap, 0))

    def goods(self) -> Violations:
        """Check that goods are loaded before they are delivered, and that they fit."""
        on_board: dict[str, np.ndarray] = {}
        for entry in self._entries:
            for order, amounts in entry.unloaded.items():
                left = on_board.pop(order, np.array(-math.inf)) - amounts
                if left.min() < -SLACK:
                    text = f"serves {self._place(entry)}, but has not loaded its goods"
                    yield Violation(text, "goods", stop=self._row(entry))
                elif left.max() > SLACK:
                    on_board[order] = left
            for order, amounts in entry.loaded.items():
                on_board[order] = on_board.get(order, 0) + np.array(amounts)
        peaks = self._loads.max(axis=0).tolist()
        for load, (peak, capacity) in enumerate(zip(peaks, self._vehicle.capacity, strict=True)):
            if peak > capacity + SLACK:
                which = f" of {self._day.load_name(load)}" if len(peaks) > 1 else ""
                text = (
                    f"carries {peak:.12g}{which}, but {self._vehicle.label} holds {capacity:.12g}"
                )
                yield Violation(text, "load", amount=peak - capacity)

    def windows(self) -> Violations:
        """Check that each service and each reload starts within a window."""
        for entry, row in self._calls("serve", "reload"):
            windows = self._day.model.hard_windows[row]
            if entry.start > windows[-1][1] + SLACK:
                yield self._late(f"reaches {self._place(entry)}", entry, windows[-1][1])
            elif entry.start >= self._now and not _is_within(entry.start, windows):
                text = (
                    f"reaches {self._place(entry)} at {self._show(entry.start)}, while it is closed"
                )
                yield Violation(text, "closed", stop=row)

    def work_after_leaving_service(self) -> Violations:
        for entry, row in self._calls("serve", "reload"):
            if entry.start > self._now + SLACK:
                text = f"calls at {self._place(entry)}, but it is out of service"
                yield Violation(text, "out_of_service", stop=row)

    def travel(self) -> Violations:
        """Check the drives that have yet to begin against the instance's roads."""
        roads = roads_of(self._day, self._vehicle)
        for previous, entry in pairwise(self._entries):
            origin = self._row(previous)
            target = self._row(entry)
            if origin is None or target is None or previous.departure < self._now:
                continue
            distance = roads.distance.item(origin, target)
            duration = roads.duration.item(origin, target) * roads.pace
            arc = f"from {self._place(previous)} to {self._place(entry)}"
            if distance + duration == math.inf:
                yield Violation(f"takes the forbidden arc {arc}", "forbidden_arc", stop=target)
            elif math.dist(entry.drive[:2], (distance, duration)) > SLACK + 1e-9 * distance:
                text = f"has another distance or travel time {arc} than the day has"
                yield Violation(text, "travel", stop=target)

    def services(self) -> Violations:
        """Check who serves each stop, and that the work ahead is the work that is ordered."""
        model = self._day.model
        for entry in self._entries:
            if entry.action == "serve" and entry.start >= self._now and self._row(entry) is None:
                yield Violation(f"serves {self._place(entry)}, which the day lacks", "unknown_stop")
        yield from self._service_times()
        for entry, row in self._calls("serve"):
            place = self._place(entry)
            if not model.fits[row, self._kind]:
                lacking = set(model.skills[row]).difference(self._vehicle.skills)
                skills = ", ".join(map(printable, sorted(lacking)))
                why = f"lacks the skill {skills}" if lacking else "is not allowed there"
                text = f"serves {place}, but {self._vehicle.label} {why}"
                yield Violation(text, "skills", stop=row)
            if entry.start < self._now:
                continue
            delivered = sum(map(np.array, entry.unloaded.values()))
            collected = sum(map(np.array, entry.loaded.values()))
            to_deliver = model.delivery[row] - model.shipped[row].clip(max=0)
            to_collect = model.pickup[row] + model.shipped[row].clip(min=0)
            for verb, planned, ordered in (
                ("delivers", delivered, to_deliver),
                ("collects", collected, to_collect),
            ):
                planned = np.broadcast_to(planned, ordered.shape)
                load = int(abs(planned - ordered).argmax())
                if abs(planned[load] - ordered[load]) > SLACK:
                    which = f" of {self._day.load_name(load)}" if len(ordered) > 1 else ""
                    text = (
                        f"{verb} {planned[load]:.12g}{which} at {place}, but its order is now for "
                        f"{ordered[load]:.12g}"
                    )
                    yield Violation(text, "goods", stop=row)

    def shift(self) -> Violations:
        """Check where and when the vehicle begins, loads and ends."""
        vehicle = self._vehicle
        shift = hours(self._day, vehicle)
        first = self._entries[0]
        last = self._entries[-1]
        if first.start >= self._now:
            if first.start < shift.begin - SLACK or self._row(first) != vehicle.start:
                yield Violation("does not begin where and when its shift does", "shift")
            if first.start > shift.leave_by + SLACK:
                yield self._late("begins", first, shift.leave_by)
        if self._entries[-2].departure >= self._now and self._row(last) != vehicle.end:
            yield Violation("does not end where its shift does", "shift")
        if last.start > shift.end + SLACK:
            words = "ends" if last.stop is None else f"reaches {self._place(last)}"
            yield self._late(words, last, shift.end)
        for entry, row in self._calls("reload"):
            if entry.start >= self._now and row not in vehicle.reloads:
                text = f"reloads at {self._place(entry)}, but {vehicle.label} may not"
                yield Violation(text, "reload", stop=row)
        yield from self._releases()
        if vehicle.unloads and self._has_pickups_on_the_way_home():
            text = f"ends with pickups on board, but {vehicle.label} must unload them first"
            yield Violation(text, "end_empty")

    def breaks(self) -> Violations:
        """Check that each break is taken within its windows, unless it may be skipped."""
        taken = [
            (rest, self._loads[index - 1])
            for index, entry in enumerate(self._entries)
            for rest in entry.breaks
        ]
        for number, rule in enumerate(self._vehicle.breaks):
            name = printable(rule.name)
            later_rules = self._vehicle.breaks[number + 1 :]
            if not (taken and _is_for(taken[0][0], rule, later_rules, len(taken))):
                if not self._may_skip(rule):
                    yield Violation(f"misses its {name}", "break_missing")
                continue
            rest, load = taken.pop(0)
            if not _is_within(rest.start, rule.windows):
                text = f"takes its {name} at {self._show(rest.start)}, outside its window"
                lateness = rest.start - rule.windows[-1][1]
                yield Violation(text, "break_late", amount=lateness if lateness > 0 else 1)
            if rest.start >= self._now and rest.end - rest.start < rule.length - SLACK:
                yield Violation(f"cuts its {name} short", "break_missing")
            if rule.max_load and (load > np.add(rule.max_load, SLACK)).any():
                yield Violation(f"has too much on board for its {name}", "break_load")

    def limits(self) -> Violations:
        vehicle = self._vehicle
        actions = [entry.action for entry in self._entries if entry.action != "pass"]
        is_last_unloading_free = vehicle.unloads and actions[-2] == "reload"
        totals = {
            "day": self._entries[-1].start - self._entries[0].start,
            "driving": math.fsum(entry.drive.duration for entry in self._entries),
            "distance": math.fsum(entry.drive.distance for entry in self._entries),
            "stops": actions.count("serve"),
            "reloads": actions.count("reload") - is_last_unloading_free,
        }
        for name, limit in LIMITS.items():
            total = totals[limit.total]
            most = vehicle.most(limit.total)
            if total > most + SLACK:
                excess = limit.excess.format(f"{total:.12g}")
                text = f"{excess}, but the limit of {vehicle.label} is {most:.12g}"
                yield Violation(text, name, amount=total - most)

    def _service_times(self) -> Violations:
        service_times = service_of(self._day, self._vehicle)
        setup_times = self._vehicle.setup
        places = self._day.model.places
        calls = [entry for entry in self._entries[:-1] if entry.action != "pass"]
        for previous, entry in zip([None, *calls], calls, strict=False):
            row = self._row(entry)
            if row is None or entry.start < self._now:
                continue
            origin = self._row(previous) if previous else None
            needed = service_times.item(row)
            if setup_times is not None and origin is not None and places[origin] != places[row]:
                needed += setup_times.item(row)
            if entry.service_time < needed - SLACK:
                text = f"leaves {self._place(entry)} before its service is over"
                yield Violation(text, "overlap", stop=row, amount=needed - entry.service_time)

    def _releases(self) -> Violations:
        loading = self._entries[0]
        for entry in self._entries:
            row = self._row(entry)
            if entry.action == "reload":
                loading = entry
            elif entry.action == "serve" and row is not None and loading.start >= self._now:
                too_early = self._day.model.release.item(row) - loading.start
                if too_early > SLACK:
                    text = f"loads for {self._place(entry)} before its release"
                    yield Violation(text, "release", stop=row, amount=too_early)

    def _has_pickups_on_the_way_home(self) -> bool:
        for entry in reversed(self._entries):
            if entry.action == "reload":
                return False
            if entry.action == "serve" and entry.stop in entry.loaded:
                return True
        return False

    def _may_skip(self, rule: Break) -> bool:
        begins_after_it_opens = self._entries[0].start >= rule.windows[0][0] - SLACK
        ends_before_it_closes = self._entries[-1].start <= rule.windows[-1][1] + SLACK
        return rule.optional and (begins_after_it_opens or ends_before_it_closes)

    def _late(self, words: str, entry: Entry, latest: float) -> Violation:
        row = self._row(entry)
        text = f"{words} at {lateness_in_words(self._day, row, entry.start, latest)}"
        return Violation(text, "late", stop=row, amount=entry.start - latest)

    def _calls(self, *actions: str) -> Iterator[tuple[Entry, int]]:
        """Yield the entries of these actions whose places the day still has, with their rows."""
        for entry in self._entries:
            if entry.action in actions and (row := self._row(entry)) is not None:
                yield entry, row

    def _row(self, entry: Entry) -> int | None:
        return None if entry.stop is None else self._day.row_by_id.get(entry.stop)

    def _place(self, entry: Entry) -> str:
        if (row := self._row(entry)) is not None:
            return self._day.label(row)
        return "the road" if entry.stop is None else f"customer {printable(entry.stop)}"


def _is_within(time: float, windows: Sequence[tuple[float, float]]) -> bool:
    return any(ready - SLACK <= time <= due + SLACK for ready, due in windows)


def _is_for(rest: TakenBreak, rule: Break, later_rules: Sequence[Break], untaken: int) -> bool:
    """Return whether the first of so many breaks that were taken is the one of this rule."""
    if untaken > len(later_rules):
        return True

    def fits(candidate: Break) -> bool:
        has_its_length = math.isclose(rest.end - rest.start, candidate.length, abs_tol=SLACK)
        is_its_time = _is_within(rest.start, candidate.windows)
        return rest.name == candidate.name and has_its_length and is_its_time

    later_required = [later for later in later_rules if not later.optional]
    if rule.optional and untaken <= len(later_required):
        return fits(rule) and not fits(later_required[0])
    return fits(rule) or not any(map(fits, later_rules))
