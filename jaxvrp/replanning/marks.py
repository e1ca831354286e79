"""Progress marks: which stops are done, and how a vehicle's day went if they are true."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from jaxvrp.errors import InputError, quoted
from jaxvrp.formats.itinerary import Itinerary
from jaxvrp.formats.moments import time_in
from jaxvrp.problem.judge.logbook import DEPOT_ACTIONS, Entry
from jaxvrp.problem.judge.logged_plan import row_of
from jaxvrp.problem.judge.recording import with_depot_goods
from jaxvrp.problem.model.hours import hours
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.vehicle import names_in
from jaxvrp.replanning.timekeeping import Timekeeper
from jaxvrp.replanning.travel import Travel

Marks = Mapping[str, float | None]  # by id, when the service began if that is known
Done = Mapping[str | int, Any] | Iterable[str | int]


def marks_of(day: Instance, itineraries: Sequence[Itinerary], done: Done, now: float) -> Marks:
    """Gather the marks of the orders' status, of a sheet, and of the argument `done`."""
    depots = set(map(str, day.ids[: day.depots]))
    halts = [halt for itinerary in itineraries for halt in itinerary.halts if halt.id not in depots]
    planned = {halt.id for halt in halts}
    marks: dict[str, float | None] = dict.fromkeys(planned.intersection(day.legend.done))
    marks |= {halt.id: halt.actual for halt in halts if halt.is_done}
    given = done if isinstance(done, Mapping) else dict.fromkeys(names_in("done", done))
    for stop, time in given.items():
        if str(stop) not in planned:
            raise InputError(f"{quoted(stop)} is done, but the plan has no such stop; check its id")
        try:
            marks[str(stop)] = marks.get(str(stop)) if time is None else time_in(time, day)
        except InputError as error:
            raise InputError(f"the time of {quoted(stop)}, {quoted(time)}, {error}") from None
    show = day.legend.clock.show
    for stop, time in marks.items():
        if time is not None and not -math.inf < time <= now:
            raise InputError(
                f"{quoted(stop)} was served at {show(time)}, but now is {show(now)}; correct one"
            )
    return marks


def as_marked(
    travel: Travel, planned: Sequence[Entry], marks: Marks, made_at: float, now: float
) -> tuple[list[Entry], list[Entry]]:
    """Return the entries that the marks show to have begun, and those that are still ahead.

    The first of the latter has the times at which the vehicle can get there. What had begun when
    the plan was `made_at` needs no mark. A stop that the orders no longer list counts as done if a
    later stop is marked.
    """
    settled = max(sum(_has_begun(entry, made_at) for entry in planned), 1)
    marked = (index for index, entry in enumerate(planned) if _is_marked(entry, marks))
    end = max(max(marked, default=0) + 1, settled)
    skipped = [
        entry
        for entry in planned[settled:end]
        if entry.action == "serve"
        and entry.stop not in marks
        and row_of(travel.day, entry) is not None
    ]
    done = [entry for entry in planned[:end] if entry not in skipped]
    keeper = _retimed(travel, planned, _in_order(done, marks), marks, made_at, now)

    # A vehicle that skipped a stop goes on with its trip, and comes back to that stop afterwards.
    ahead = list(planned[end:])
    trip_length = next((at for at, entry in enumerate(ahead) if entry.action in DEPOT_ACTIONS), 0)
    ahead[trip_length:trip_length] = skipped
    while ahead and keeper.entries[-1].departure < now:
        entry = keeper.append(ahead[0], now if ahead[0].action == "serve" else -math.inf)
        if entry.start >= now:
            keeper.entries.pop()
            ahead[0] = entry
            break
        del ahead[0]
    not_in_stock = travel.recorder.shipment_deliveries
    return with_depot_goods(keeper.entries, not_in_stock, keeps_loading=True), ahead


def _has_begun(entry: Entry, time: float) -> bool:
    """Return whether the entry began before this time. A pass exactly at that time counts too."""
    return entry.start < time or (entry.action == "pass" and entry.start <= time)


def _is_marked(entry: Entry, marks: Marks) -> bool:
    return entry.action == "serve" and entry.stop in marks


def _marked_time(entry: Entry, marks: Marks) -> float | None:
    return marks.get(entry.stop or "") if entry.action == "serve" else None


def _in_order(done: list[Entry], marks: Marks) -> list[Entry]:
    """Sort entries by their marks. One without a time stays behind the entry before it."""
    times = [_marked_time(entry, marks) for entry in done]
    keys = [-math.inf]
    for index, (entry, time) in enumerate(zip(done[1:], times[1:], strict=True), 1):
        if time is None and entry.action in DEPOT_ACTIONS:
            time = min([max(keys), *(later for later in times[index:] if later is not None)])
        keys.append(keys[-1] if time is None else time)
    return [done[index] for index in sorted(range(len(done)), key=keys.__getitem__)]


def _retimed(
    travel: Travel,
    planned: Sequence[Entry],
    done: list[Entry],
    marks: Marks,
    made_at: float,
    now: float,
) -> Timekeeper:
    """Give each entry that is done the time of its mark, or else the nearest to the plan's."""
    times = [_marked_time(entry, marks) for entry in done]
    begun_by = []  # by which each has certainly begun
    latest_at_planned_pace = []  # if the later entries take as long as planned
    deadline = latest = math.nextafter(now, -math.inf)
    for index in reversed(range(len(done))):
        if index + 1 < len(done):
            latest -= (
                travel.between(done[index], done[index + 1]).duration + done[index].service_time
            )
        if (time := times[index]) is not None:
            deadline = latest = time
        begun_by.append(deadline)
        latest_at_planned_pace.append(latest)
    begun_by.reverse()
    latest_at_planned_pace.reverse()

    kept = 0
    for entry, was, time, deadline in zip(done, planned, times, begun_by, strict=False):
        is_confirmed = entry.start <= deadline if time is None else time == entry.start
        if not (entry is was and is_confirmed and _has_begun(entry, made_at)):
            break
        kept += 1
    start = done[0]
    # Only a mark's own time can show that a vehicle began before its shift.
    shift_begins = min(hours(travel.day, travel.vehicle).begin, begun_by[0])
    begin = min(start.start, max(latest_at_planned_pace[0], shift_begins))
    first = [start._replace(arrival=begin, start=begin, departure=begin + start.service_time)]
    keeper = Timekeeper(travel, done[:kept] or first, planned[max(kept, 1) :])
    for index in range(max(kept, 1), len(done)):
        time = times[index]
        row = row_of(travel.day, done[index])
        opens = -math.inf if row is None else travel.day.model.hard_windows[row][0][0]
        latest = max(latest_at_planned_pace[index], keeper.entries[-1].departure, opens)
        latest = min(latest, begun_by[index])
        keeper.append(done[index], min(done[index].start, latest) if time is None else time, latest)
    return keeper
