"""Progress marks: which stops are done, and how a vehicle's day went if they are true."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from jaxvrp.errors import InputError, quoted
from jaxvrp.formats.itinerary import Itinerary
from jaxvrp.formats.moments import parse_time_cell
from jaxvrp.problem.checker.logbook import DEPOT_ACTIONS, LogEntry
from jaxvrp.problem.checker.logged_plan import row_of
from jaxvrp.problem.checker.recording import with_depot_goods
from jaxvrp.problem.model.hours import working_hours
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.vehicle import names_in
from jaxvrp.replanning.pending import depot_ids
from jaxvrp.replanning.timekeeping import Timekeeper
from jaxvrp.replanning.travel import VehicleTravel

Marks = Mapping[str, float | None]  # by id, when the service began if that is known
DoneStops = Mapping[str | int, Any] | Iterable[str | int]  # the argument `done` of `replan`


class _StartBounds(NamedTuple):
    """What the marks say about the start of an entry that is done."""

    marked: float | None  # the time of its own mark
    certainly_by: float  # the next marked time, or the present
    at_planned_pace: float  # the latest start that leaves later entries their planned durations


def collect_marks(
    instance: Instance, itineraries: Sequence[Itinerary], done: DoneStops, now: float
) -> Marks:
    """Return the marks from the orders' status, from a sheet, and from the argument `done`.

    Where they disagree on a time, `done` overrides the sheet.
    """
    depots = depot_ids(instance)
    halts = [halt for itinerary in itineraries for halt in itinerary.halts if halt.id not in depots]
    planned = {halt.id for halt in halts}
    marks: dict[str, float | None] = dict.fromkeys(planned.intersection(instance.legend.done))
    marks |= {halt.id: halt.actual for halt in halts if halt.is_done}

    given = done if isinstance(done, Mapping) else dict.fromkeys(names_in("done", done))
    for stop, time in given.items():
        if str(stop) not in planned:
            raise InputError(f"{quoted(stop)} is done, but the plan has no such stop; check its id")
        if time is None:
            marks.setdefault(str(stop), None)
            continue
        try:
            marks[str(stop)] = parse_time_cell(time, instance)
        except InputError as error:
            raise InputError(f"the time of {quoted(stop)}, {quoted(time)}, {error}") from None

    show = instance.legend.clock.show
    for stop, time in marks.items():
        if time is not None and not -math.inf < time <= now:
            raise InputError(
                f"{quoted(stop)} was served at {show(time)}, but now is {show(now)}; correct one"
            )
    return marks


def split_by_marks(
    travel: VehicleTravel, planned: Sequence[LogEntry], marks: Marks, made_at: float, now: float
) -> tuple[list[LogEntry], list[LogEntry]]:
    """Return the entries that the marks show to have begun, and those that are still ahead.

    The first entry ahead has the times at which the vehicle can get there. What had begun when the
    plan was `made_at` needs no mark. A stop that the orders no longer list counts as done if a
    later stop is marked.
    """
    begun_before_plan = max(sum(_has_begun(entry, made_at) for entry in planned), 1)
    marked_indices = [index for index, entry in enumerate(planned) if _is_marked(entry, marks)]
    reached = max(max(marked_indices, default=0) + 1, begun_before_plan)
    skipped = [
        entry
        for entry in planned[begun_before_plan:reached]
        if entry.action == "serve"
        and entry.stop not in marks
        and row_of(travel.instance, entry) is not None
    ]
    done = [entry for entry in planned[:reached] if entry not in skipped]
    timekeeper = _retime(travel, planned, _sort_by_marks(done, marks), marks, made_at, now)

    # A vehicle that skipped a stop goes on with its trip, and comes back to that stop afterwards.
    ahead = list(planned[reached:])
    depot_indices = (index for index, entry in enumerate(ahead) if entry.action in DEPOT_ACTIONS)
    end_of_trip = next(depot_indices, 0)
    ahead[end_of_trip:end_of_trip] = skipped

    _advance_to_now(timekeeper, ahead, now)
    not_in_stock = travel.recorder.shipment_deliveries
    return with_depot_goods(timekeeper.entries, not_in_stock, keeps_loading=True), ahead


def _advance_to_now(timekeeper: Timekeeper, ahead: list[LogEntry], now: float) -> None:
    """Move the depot calls that have begun by now from `ahead` to the timekeeper.

    Depots get no marks, so the vehicle is assumed to have driven on as planned. A stop without a
    mark cannot have begun before now.
    """
    while ahead and timekeeper.entries[-1].departure < now:
        earliest = now if ahead[0].action == "serve" else -math.inf
        entry = timekeeper.append(ahead[0], earliest)
        if entry.start >= now:
            ahead[0] = timekeeper.entries.pop()
            return
        del ahead[0]


def _has_begun(entry: LogEntry, time: float) -> bool:
    """Return whether the entry began before this time. A pass exactly at that time counts too."""
    return entry.start < time or (entry.action == "pass" and entry.start <= time)


def _is_marked(entry: LogEntry, marks: Marks) -> bool:
    return entry.action == "serve" and entry.stop in marks


def _marked_time(entry: LogEntry, marks: Marks) -> float | None:
    return marks.get(entry.stop or "") if entry.action == "serve" else None


def _sort_by_marks(done: list[LogEntry], marks: Marks) -> list[LogEntry]:
    """Return the entries in the order of their marked times.

    A stop without a time stays behind the entry before it. A depot call comes after the stops that
    were planned before it, but never after a stop that was planned later.
    """
    times = [_marked_time(entry, marks) for entry in done]
    sort_keys = [-math.inf]  # the start of the day stays first
    for index in range(1, len(done)):
        time = times[index]
        if time is not None:
            sort_keys.append(time)
        elif done[index].action in DEPOT_ACTIONS:
            later_times = [later for later in times[index:] if later is not None]
            sort_keys.append(min([max(sort_keys), *later_times]))
        else:
            sort_keys.append(sort_keys[-1])
    order = sorted(range(len(done)), key=lambda index: sort_keys[index])
    return [done[index] for index in order]


def _retime(
    travel: VehicleTravel,
    planned: Sequence[LogEntry],
    done: list[LogEntry],
    marks: Marks,
    made_at: float,
    now: float,
) -> Timekeeper:
    """Return a timekeeper that holds the entries that are done, at the times that the marks imply.

    An entry starts at its marked time, or else as near to its planned time as the marks allow.
    """
    bounds = _start_bounds(travel, done, marks, now)
    unchanged = _count_unchanged(planned, done, bounds, made_at)
    first_entries = done[:unchanged] or [_retime_start(travel, done[0], bounds[0])]
    timekeeper = Timekeeper(travel, first_entries, planned[len(first_entries) :])
    for index in range(len(first_entries), len(done)):
        entry = done[index]
        marked, certainly_by, at_planned_pace = bounds[index]
        row = row_of(travel.instance, entry)
        opens = -math.inf if row is None else travel.instance.model.hard_windows[row][0][0]
        latest = max(at_planned_pace, timekeeper.entries[-1].departure, opens)
        latest = min(latest, certainly_by)
        earliest = min(entry.start, latest) if marked is None else marked
        timekeeper.append(entry, earliest, latest)
    return timekeeper


def _start_bounds(
    travel: VehicleTravel, done: list[LogEntry], marks: Marks, now: float
) -> list[_StartBounds]:
    """Return the bounds on the start of each entry, working backwards from the present."""
    just_before_now = math.nextafter(now, -math.inf)
    certainly_by = just_before_now
    at_planned_pace = just_before_now
    following = None
    bounds = []
    for entry in reversed(done):
        if following is not None:
            at_planned_pace -= travel.drive_between(entry, following).duration + entry.service_time
        marked = _marked_time(entry, marks)
        if marked is not None:
            certainly_by = marked
            at_planned_pace = marked
        bounds.append(_StartBounds(marked, certainly_by, at_planned_pace))
        following = entry
    return bounds[::-1]


def _count_unchanged(
    planned: Sequence[LogEntry], done: list[LogEntry], bounds: list[_StartBounds], made_at: float
) -> int:
    """Return how many of the first entries are the old plan's history, and agree with the marks."""
    count = 0
    for entry, planned_entry, bound in zip(done, planned, bounds, strict=False):
        if bound.marked is None:
            agrees_with_marks = entry.start <= bound.certainly_by
        else:
            agrees_with_marks = entry.start == bound.marked
        if not (entry is planned_entry and agrees_with_marks and _has_begun(entry, made_at)):
            break
        count += 1
    return count


def _retime_start(travel: VehicleTravel, start: LogEntry, bounds: _StartBounds) -> LogEntry:
    """Return the start of the day, moved earlier if the marks require that."""
    # Only a mark's own time can show that a vehicle began before its shift.
    earliest = min(working_hours(travel.instance, travel.vehicle).begin, bounds.certainly_by)
    begin = min(start.start, max(bounds.at_planned_pace, earliest))
    return start._replace(arrival=begin, start=begin, departure=begin + start.service_time)
