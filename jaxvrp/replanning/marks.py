"""Progress marks: which stops are done, and how a vehicle's day went if they are true.

A mark is a report that a stop is done, perhaps with the time at which its service began. An entry
is one timed event of a vehicle's day. A pass is an entry at which the vehicle serves nobody.
`made_at` is the time at which the old plan was made, or -inf if that was before the day began.

`travel` knows one vehicle and its driving times. A timekeeper appends entries to that vehicle's
day, and works out their times.
"""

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
from jaxvrp.problem.model.spans import first_opening
from jaxvrp.problem.model.vehicle import names_in
from jaxvrp.replanning.pending import depot_ids
from jaxvrp.replanning.timekeeping import Timekeeper
from jaxvrp.replanning.travel import VehicleTravel

Marks = Mapping[str, float | None]  # for each done stop's id, when its service began, or None
DoneStops = Mapping[str | int, Any] | Iterable[str | int]  # the argument `done` of `replan`


class _StartBounds(NamedTuple):
    """What the marks say about the start of an entry that is done."""

    marked_time: float | None  # the time of its own mark, if that has one
    hard_deadline: float  # the first marked time from this entry on, or else the present
    soft_deadline: float  # the latest start that meets that time without shortening any later entry


def collect_marks(
    instance: Instance, itineraries: Sequence[Itinerary], done: DoneStops, now: float
) -> Marks:
    """Return the marks from the orders' status column, the plan's sheets and the argument `done`.

    `itineraries` are the routes as the sheets list them. Where a time differs, `done` prevails.
    """
    depots = depot_ids(instance)
    halts = [halt for itinerary in itineraries for halt in itinerary.halts if halt.id not in depots]
    planned_ids = {halt.id for halt in halts}
    done_by_status = planned_ids.intersection(instance.legend.done)
    marks: dict[str, float | None] = dict.fromkeys(done_by_status)
    marks |= {halt.id: halt.actual for halt in halts if halt.is_done}

    time_by_stop = done if isinstance(done, Mapping) else dict.fromkeys(names_in("done", done))
    for stop, time in time_by_stop.items():
        if str(stop) not in planned_ids:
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

    An entry that had begun by `made_at` needs no mark. After that time, an unmarked stop that comes
    before a marked one was skipped, and is still ahead. But if the orders no longer list that stop,
    it counts as done.

    If the vehicle is on its way to the first entry ahead, that entry gets the times at which the
    vehicle can really be there.
    """
    # The start of the day always counts as begun.
    count_begun_before_plan = max(sum(_has_begun(entry, made_at) for entry in planned), 1)
    marked_indices = [index for index, entry in enumerate(planned) if _is_marked(entry, marks)]
    count_reached = max(max(marked_indices, default=0) + 1, count_begun_before_plan)
    skipped = [
        entry
        for entry in planned[count_begun_before_plan:count_reached]
        if entry.action == "serve"
        and entry.stop not in marks
        and row_of(travel.instance, entry) is not None  # the orders still list it
    ]
    done = [entry for entry in planned[:count_reached] if entry not in skipped]
    timekeeper = _retime(travel, planned, _sort_by_marks(done, marks), marks, made_at, now)

    # A vehicle that skipped a stop goes on with its trip, and comes back to that stop afterwards.
    ahead = list(planned[count_reached:])
    depot_indices = (index for index, entry in enumerate(ahead) if entry.action in DEPOT_ACTIONS)
    end_of_trip = next(depot_indices, 0)
    ahead[end_of_trip:end_of_trip] = skipped

    _advance_to_now(timekeeper, ahead, now)
    # The trips may have changed, so work out again what was loaded and unloaded at each depot.
    orders_not_at_depots = travel.recorder.shipment_deliveries
    begun = with_depot_goods(timekeeper.entries, orders_not_at_depots, keeps_loaded_goods=True)
    return begun, ahead


def _advance_to_now(timekeeper: Timekeeper, ahead: list[LogEntry], now: float) -> None:
    """Move the depot calls that have begun by now from `ahead` to the timekeeper.

    Depots get no marks, so the vehicle is assumed to have driven on as planned. A stop without a
    mark cannot have begun before now.
    """
    while ahead and timekeeper.entries[-1].departure < now:
        earliest = now if ahead[0].action == "serve" else -math.inf
        entry = timekeeper.append(ahead[0], earliest)
        if entry.start >= now:  # it has not begun, so it goes back with its new times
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

    A stop without a marked time stays directly after the entry that was planned before it. A depot
    call goes after the stops that were planned before it. If a stop that was planned later has an
    earlier time than those, the depot call goes just before that stop instead.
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
    unchanged_count = _count_unchanged(planned, done, bounds, made_at)
    if unchanged_count:
        first_entries = done[:unchanged_count]
    else:
        first_entries = [_retime_start(travel, done[0], bounds[0])]
    timekeeper = Timekeeper(travel, first_entries, planned[len(first_entries) :])
    for index in range(len(first_entries), len(done)):
        entry = done[index]
        marked_time, hard_deadline, soft_deadline = bounds[index]
        row = row_of(travel.instance, entry)  # the stop's index, if the instance still has it
        ready = -math.inf if row is None else first_opening(travel.instance.model.hard_windows[row])
        # The previous departure and the stop's window override the soft deadline, but not the hard.
        preferred_latest = max(soft_deadline, timekeeper.entries[-1].departure, ready)
        latest = min(preferred_latest, hard_deadline)
        earliest = min(entry.start, latest) if marked_time is None else marked_time
        timekeeper.append(entry, earliest, latest)
    return timekeeper


def _start_bounds(
    travel: VehicleTravel, done: list[LogEntry], marks: Marks, now: float
) -> list[_StartBounds]:
    """Return the bounds on the start of each entry, working backwards from the present."""
    just_before_now = math.nextafter(now, -math.inf)
    hard_deadline = just_before_now
    soft_deadline = just_before_now
    following = None
    bounds = []
    for entry in reversed(done):
        if following is not None:
            soft_deadline -= travel.drive_between(entry, following).duration + entry.service_time
        marked_time = _marked_time(entry, marks)
        if marked_time is not None:
            hard_deadline = marked_time
            soft_deadline = marked_time
        bounds.append(_StartBounds(marked_time, hard_deadline, soft_deadline))
        following = entry
    return bounds[::-1]


def _count_unchanged(
    planned: Sequence[LogEntry], done: list[LogEntry], bounds: list[_StartBounds], made_at: float
) -> int:
    """Return how many of the first entries had begun by `made_at`, and agree with the marks."""
    count = 0
    for entry, planned_entry, bound in zip(done, planned, bounds, strict=False):
        if bound.marked_time is None:
            agrees_with_marks = entry.start <= bound.hard_deadline
        else:
            agrees_with_marks = entry.start == bound.marked_time
        if not (entry is planned_entry and agrees_with_marks and _has_begun(entry, made_at)):
            break
        count += 1
    return count


def _retime_start(travel: VehicleTravel, start: LogEntry, bounds: _StartBounds) -> LogEntry:
    """Return the start of the day, moved earlier if the marks require that."""
    # The start moves to before the shift only if the hard deadline demands it.
    earliest = min(working_hours(travel.instance, travel.vehicle).begin, bounds.hard_deadline)
    begin = min(start.start, max(bounds.soft_deadline, earliest))
    return start._replace(arrival=begin, start=begin, departure=begin + start.service_time)
