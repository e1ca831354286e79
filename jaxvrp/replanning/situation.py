"""The state of every vehicle at the time of a re-plan, from the old plan and what has happened.

An itinerary is one vehicle's route in the old plan, and a halt is one of its lines. A sheet is an
exported plan, which the user may have edited. A mark is a report that a stop is done. A note is a
warning for the user. A vehicle is "gone" if it is out of service.
"""

import math
from collections.abc import Iterator, Sequence, Sized
from itertools import pairwise
from typing import NamedTuple

from jaxvrp.errors import InputError, list_first_few, printable
from jaxvrp.formats.itinerary import EarlierPlan, Itinerary
from jaxvrp.problem.model.instance import Instance
from jaxvrp.replanning.edits import (
    are_edited,
    notes_on_marked_moves,
    routes_as_driven,
    with_requested_routes,
)
from jaxvrp.replanning.locks import Locks, resolve_locks
from jaxvrp.replanning.marks import DoneStops, collect_marks
from jaxvrp.replanning.progress import DayProgress
from jaxvrp.replanning.restoring import LogbookRestorer
from jaxvrp.replanning.state import VehicleState
from jaxvrp.replanning.vehicles import match_to_fleet, take_out_of_service

# The times of two marks are implausible if they leave the drive between them less than this share
# of its usual time, and the difference is also more than this many seconds.
IMPLAUSIBLE_SHARE = 0.5
IMPLAUSIBLE_SECONDS_SAVED = 600


class DispatcherInput(NamedTuple):
    """What the dispatcher states besides the orders and the plan."""

    now: float  # the present time, or -inf if nothing has begun
    done: DoneStops  # the ids of the stops that are done, perhaps with their times
    gone: Sequence[str]  # the names of the vehicles that are out of service
    lock: Sequence[str]  # the stops that must stay on their vehicles, and the vehicles to leave be
    unmarked_are_on_time: bool  # whether a vehicle without any mark has kept its timetable


class Situation(NamedTuple):
    """Where the fleet stands at the time of a re-plan."""

    instance: Instance  # extended by any vehicle types that only the old plan still has
    states: list[VehicleState]
    locks: Locks
    newly_gone: set[str]  # the vehicles that go out of service in this re-plan


def assess_situation(
    instance: Instance, earlier: EarlierPlan, given: DispatcherInput, notes: list[str]
) -> Situation:
    """Return where the vehicles stand. Each thing that has to be assumed adds to `notes`.

    A sheet holds up to three versions of the routes:

    - `exported`: as they were written to the sheet.
    - `listed`: as its lines now show them, with all of the user's edits.
    - `driven`: as they were exported, with only the edits of lines that are marked as done.

    The past comes from `driven`. Any further edit in `listed` is a request for the future.
    """
    now = given.now
    has_begun = now > -math.inf
    if has_begun and earlier.lost_routes:
        raise InputError(
            f"rows of route {', '.join(earlier.lost_routes)} were deleted from the CSV, so it no "
            "longer says what that vehicle has done; put them back, or edit the workbook (.xlsx)"
        )
    if not has_begun and isinstance(given.done, Sized) and len(given.done):
        notes.append("done is not used, since without now nothing has begun; set now too")

    # Each call adds to the instance any vehicle types that only these routes still have.
    instance, listed = match_to_fleet(instance, earlier.itineraries)
    instance, exported = match_to_fleet(instance, list(earlier.exported))
    marks = collect_marks(instance, [*exported, *listed], given.done, now) if has_begun else {}
    has_requests = has_begun and bool(exported) and are_edited(exported, listed)
    driven = routes_as_driven(instance, exported, listed, marks) if has_requests else listed
    restorer = LogbookRestorer(instance, earlier._replace(itineraries=driven), notes)

    already_gone = _names_out_of_service(driven)
    driven = take_out_of_service(instance, driven, given.gone, now)
    newly_gone = _names_out_of_service(driven) - already_gone
    locks = resolve_locks(instance, _with_listed_halts(driven, listed), given.lock)
    driven += _idle_locked_vehicles(driven, locks)

    # When the old plan was made. What it shows before that time had happened already.
    old_plan_time = -math.inf if earlier.now is None else earlier.now
    progress = DayProgress(now, old_plan_time, marks, given.unmarked_are_on_time)
    states = []
    for itinerary in driven:
        # A vehicle that goes out of service now was still in service in the old plan.
        as_planned = itinerary._replace(is_out_of_service=itinerary.name in already_gone)
        old_logbook = restorer.logbook(as_planned)  # its visits with their planned times and goods
        logbook = old_logbook._replace(is_out_of_service=itinerary.is_out_of_service)
        states.append(progress.state_of(logbook, restorer.travel(itinerary)))

    if has_requests:
        states = with_requested_routes(instance, states, listed, notes)
        notes += notes_on_marked_moves(exported, listed, marks)
        notes.append(
            f"the sheet's edits are taken as changes from {instance.legend.clock.show(now)} on, "
            "except in rows that are marked as done; if the drivers have had them from the "
            "start, first write a fresh sheet with check --export"
        )
    notes += _notes_on_unmarked_vehicles(progress, states)
    for state in states:
        if not state.keeps_timetable:
            notes += _notes_on_implausible_marks(state, old_plan_time)
    return Situation(instance, states, locks, newly_gone)


def _names_out_of_service(itineraries: Sequence[Itinerary]) -> set[str]:
    return {itinerary.name for itinerary in itineraries if itinerary.is_out_of_service}


def _with_listed_halts(driven: Sequence[Itinerary], listed: Sequence[Itinerary]) -> list[Itinerary]:
    """Return the vehicles with the halts that the sheet now lists, since locks refer to those."""
    halts = {itinerary.name: itinerary.halts for itinerary in listed}
    return [itinerary._replace(halts=halts.get(itinerary.name, [])) for itinerary in driven]


def _idle_locked_vehicles(driven: Sequence[Itinerary], locks: Locks) -> list[Itinerary]:
    """Return an empty route for each locked vehicle that the plan does not use."""
    in_plan = {itinerary.name for itinerary in driven}
    locked = {itinerary.name: itinerary for itinerary in locks.vehicles}
    return [itinerary for name, itinerary in locked.items() if name not in in_plan]


def _notes_on_unmarked_vehicles(progress: DayProgress, states: Sequence[VehicleState]) -> list[str]:
    count_by_vehicle = {
        state.name: progress.count_stops_assumed_open(state.planned) for state in states
    }
    names = [printable(name) for name, count in count_by_vehicle.items() if count]
    if not names:
        return []
    stop_count = sum(count_by_vehicle.values())
    return [
        f"no stop of {', '.join(names)} is marked as done, so {stop_count} of their "
        "stops that were planned before now count as still open; if they kept their timetables, "
        'set --unmarked on-time (in Python, unmarked="on time")'
    ]


def _notes_on_implausible_marks(state: VehicleState, old_plan_time: float) -> Iterator[str]:
    """Yield a note on any skipped stops, and one on the first drive with far too little time."""
    if state.skipped:
        yield (
            f"by the marks, {printable(state.name)} has skipped "
            f"{list_first_few(state.skipped)}; mark every stop that is done, or it is planned again"
        )
    seconds_per_unit = state.travel.instance.legend.clock.unit
    for previous, entry in pairwise(state.history):
        usual_duration = state.travel.drive_between(previous, entry).duration
        marked_duration = entry.drive.duration
        seconds_saved = (usual_duration - marked_duration) * seconds_per_unit
        is_far_quicker = marked_duration < IMPLAUSIBLE_SHARE * usual_duration
        is_implausible = is_far_quicker and seconds_saved > IMPLAUSIBLE_SECONDS_SAVED
        is_new = entry.start >= old_plan_time  # an earlier re-plan has seen the older visits
        if is_implausible and entry.action != "end" and is_new:
            yield (
                f"by the marks, {printable(state.name)} reached {printable(entry.stop)} in "
                f"{marked_duration * seconds_per_unit / 60:.0f} min, though that drive takes "
                f"{usual_duration * seconds_per_unit / 60:.0f} min; check its marks"
            )
            return
