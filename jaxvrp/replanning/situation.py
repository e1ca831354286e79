"""The state of every vehicle at the time of a re-plan, from the old plan and what has happened."""

import math
from collections.abc import Iterator, Sequence, Sized
from itertools import pairwise
from typing import NamedTuple

from jaxvrp.errors import InputError, printable, some_of
from jaxvrp.formats.itinerary import EarlierPlan
from jaxvrp.problem.model.instance import Instance
from jaxvrp.replanning.edits import (
    are_edited,
    as_driven,
    notes_on_marked_moves,
    with_requests,
)
from jaxvrp.replanning.locks import Locks, locks_of
from jaxvrp.replanning.marks import Done, marks_of
from jaxvrp.replanning.progress import Progress
from jaxvrp.replanning.restoring import Restorer
from jaxvrp.replanning.state import VehicleState
from jaxvrp.replanning.vehicles import in_todays_fleet, with_those_gone

# A mark is doubted if it leaves less than this share of a drive's time, and saves so many seconds.
QUICKEST_SHARE = 0.5
DOUBTFUL_SAVING = 600


class News(NamedTuple):
    """What the dispatcher says beside the orders and the plan. `replan` explains the fields."""

    now: float
    done: Done
    gone: Sequence[str]
    lock: Sequence[str]
    unmarked_are_on_time: bool


class Situation(NamedTuple):
    day: Instance  # with any vehicle types that only the old plan still has
    states: list[VehicleState]
    locks: Locks
    newly_gone: set[str]


def situation_of(day: Instance, earlier: EarlierPlan, news: News, notes: list[str]) -> Situation:
    """Return where the vehicles stand. `notes` gets a sentence on each thing that is assumed."""
    now = news.now
    has_begun = now > -math.inf
    if has_begun and earlier.lost_routes:
        raise InputError(
            f"rows of route {', '.join(earlier.lost_routes)} were deleted from the CSV, so it no "
            "longer says what that vehicle has done; put them back, or edit the workbook (.xlsx)"
        )
    if not has_begun and isinstance(news.done, Sized) and len(news.done):
        notes.append("done is not used, since without now nothing has begun; set now too")
    day, listed = in_todays_fleet(day, earlier.itineraries)
    day, exported = in_todays_fleet(day, list(earlier.exported))
    marks = marks_of(day, [*exported, *listed], news.done, now) if has_begun else {}
    has_requests = has_begun and bool(exported) and are_edited(exported, listed)
    driven = as_driven(day, exported, listed, marks) if has_requests else listed

    restorer = Restorer(day, earlier._replace(itineraries=driven), notes)
    already_gone = {route.name for route in driven if route.is_gone}
    driven = with_those_gone(day, driven, news.gone, now)
    gone = {route.name for route in driven if route.is_gone}
    listed_halts = {route.name: route.halts for route in listed}
    as_listed = [route._replace(halts=listed_halts.get(route.name, [])) for route in driven]
    locks = locks_of(day, as_listed, news.lock)
    names = {route.name for route in driven}
    driven += {route.name: route for route in locks.vehicles if route.name not in names}.values()

    made_at = -math.inf if earlier.now is None else earlier.now
    progress = Progress(now, made_at, marks, news.unmarked_are_on_time)
    states = []
    for route in driven:
        # A vehicle that goes out of service now was still in service in the old plan.
        planned = restorer.logbook(route._replace(is_gone=route.name in already_gone))
        planned = planned._replace(is_out_of_service=route.is_gone)
        states.append(progress.state_of(planned, restorer.travel(route)))
    if has_requests:
        states = with_requests(day, states, listed, notes)
        notes += notes_on_marked_moves(exported, listed, marks)
        notes.append(
            f"the sheet's edits are taken as changes from {day.legend.clock.show(now)} on, but for "
            "rows that are marked as done; if the drivers have had them from the start, first "
            "write a fresh sheet with check --export"
        )
    notes += _notes_on_setting_back(progress, states)
    for state in states:
        if not state.keeps_timetable:
            notes += _notes_on_doubtful_marks(state, made_at)
    return Situation(day, states, locks, gone - already_gone)


def _notes_on_setting_back(progress: Progress, states: Sequence[VehicleState]) -> list[str]:
    counts = {state.name: progress.stops_set_back(state.planned) for state in states}
    names = [printable(name) for name, count in counts.items() if count]
    if not names:
        return []
    return [
        f"no stop of {', '.join(names)} is marked as done, so {sum(counts.values())} of their "
        "stops that were planned before now count as still open; if they kept their timetables, "
        'set --unmarked on-time (in Python, unmarked="on time")'
    ]


def _notes_on_doubtful_marks(state: VehicleState, made_at: float) -> Iterator[str]:
    """Yield a sentence for skipped stops, and for the first drive that has far too little time."""
    if state.skipped:
        yield (
            f"by the marks, {printable(state.name)} has skipped {some_of(state.skipped)}; mark "
            "every stop that is done, or it is planned again"
        )
    seconds = state.travel.day.legend.clock.unit
    for previous, entry in pairwise(state.history):
        usual = state.travel.between(previous, entry).duration
        taken = entry.drive.duration
        is_doubtful = taken < QUICKEST_SHARE * usual and (usual - taken) * seconds > DOUBTFUL_SAVING
        if is_doubtful and entry.action != "end" and entry.start >= made_at:
            yield (
                f"by the marks, {printable(state.name)} reached {printable(entry.stop)} in "
                f"{taken * seconds / 60:.0f} min, though that drive takes "
                f"{usual * seconds / 60:.0f} min; check its marks"
            )
            return
