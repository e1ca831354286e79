"""`replan`, which plans the rest of a day again."""

import dataclasses
import math
import warnings
from collections.abc import Iterable, Sequence
from typing import Any, Literal

from jaxvrp.algorithms.ladder import Ladder
from jaxvrp.errors import InputError, number_between, one_of, quoted
from jaxvrp.files import StrPath
from jaxvrp.formats.itinerary import EarlierPlan
from jaxvrp.formats.moments import parse_time_cell
from jaxvrp.formats.options import Options
from jaxvrp.formats.reader import read_with
from jaxvrp.problem.checker.logbook import Logbook, restocked_orders
from jaxvrp.problem.checker.solution import Solution
from jaxvrp.problem.model.arrays import LARGEST
from jaxvrp.problem.model.hours import working_hours
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.objectives import DEFAULT_OBJECTIVES
from jaxvrp.problem.model.vehicle import names_in
from jaxvrp.replanning.callback import ReplanCallback, observer_for
from jaxvrp.replanning.earlier import PlanSource, read_earlier
from jaxvrp.replanning.edits import notes_on_edits_not_kept
from jaxvrp.replanning.locks import require_goods_on_locked_vehicles
from jaxvrp.replanning.marks import DoneStops
from jaxvrp.replanning.matching import match_by_column, with_todays_ids
from jaxvrp.replanning.orders import open_orders
from jaxvrp.replanning.outcome import final_plan
from jaxvrp.replanning.remainder import ReplanOptions
from jaxvrp.replanning.rest_of_day import RestOfDaySearch, merge_results
from jaxvrp.replanning.situation import DispatcherInput, assess_situation
from jaxvrp.search.result import Result, result_without_search

DEFAULT_TIME_SHARE = 0.1  # by default a re-plan gets this share of the default time of `solve`
UNMARKED_CHOICES = "behind", "on time"  # the values of the argument `unmarked`
# How the rules of the instance can stand in for a chosen objective.
WAYS_TO_KEEP = {
    "makespan": "to have the vehicles back in time, close the depot earlier",
    "delay": "to keep lateness low, price it with --late-cost",
}


def replan(
    instance: Instance | StrPath,
    plan: PlanSource,
    now: Any = None,
    move_cost: float = 0.0,
    *,
    done: DoneStops = (),
    gone: Iterable[str] = (),
    lock: Iterable[str | int] = (),
    unmarked: Literal["behind", "on time"] = "behind",
    match: str | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    threads: int | None = None,
    progress: bool | None = None,
    callback: ReplanCallback | None = None,
) -> Result:
    """Plan the rest of a day again, after orders or vehicles have changed.

    Whatever has begun by `now` stays as it is. Each vehicle goes on from where it is, with the
    goods that it has on board and with what is left of its limits. A warning is issued for each
    thing that had to be assumed.

    Args:
        instance: The whole day's instance, with the new stops and without the cancelled ones. Stops
            that have been served may be left out too.
        plan: The plan that is being driven: a `Result`, a `Solution`, or any file that `check`
            reads. Its stops are matched to the instance by id.
        now: The present time, as text such as "11:30" or as a number. Without it nothing has begun,
            which repairs yesterday's plan for today.
        move_cost: The least gain for which a stop is moved to another vehicle, or a route is
            reordered. It guides the search, and is not included in the reported cost.
        done: The ids of the stops that are done, or a mapping from each id to the time at which its
            service began. If there are any, they show how far each vehicle has got. Otherwise every
            vehicle is assumed to have kept its timetable.
        gone: The vehicles that are out of service, by their own names or their drivers' names.
        lock: The ids of stops that must stay on their vehicles, and the names of vehicles whose
            remaining routes must not change. A lock is kept even if it breaks a rule.
        unmarked: What to assume of a vehicle that has no stop marked as done, when other vehicles
            have some. With "behind" it has served nothing since the plan was made. With "on time"
            it has kept its timetable.
        match: The heading of a column, such as "Account", by which to match stops instead of by id.
            It cannot be combined with `now`.
        seed: The seed of the search, as in `solve`.
        time_limit: Seconds of search. The default is a tenth of what `solve` would take.
        max_evaluations: A limit on the number of plans evaluated, as in `solve`.
        threads: The number of threads, as in `solve`.
        progress: Whether to show the progress of the search, as in `solve`.
        callback: A function that is called after each generation, and stops the search by
            returning True. Its argument has the `evaluations` and `seconds` so far, and a `front`
            with the best plan so far for the whole day. Read `front` inside the callback.

    Returns:
        A result with one plan, which covers the whole day including its past. `Result.changes`
        lists what each driver must be told.

    >>> from jaxvrp import Instance, solve
    >>> places = {"coordinates": [[0, 0], [10, 0], [20, 0], [15, 0]], "capacity": 5}
    >>> morning = solve(Instance(**places, demand=[0, 1, 1, 1], ids=["depot", "A", "B", "C"]))
    >>> noon = Instance(**places, demand=[0, 1, 1, 1], ids=["depot", "A", "B", "D"])
    >>> for change in replan(noon, morning, now=5).changes:
    ...     print(change.vehicle, change.added, change.removed)
    Route 1 {} {'C': 'cancelled'}
    Route 2 {'D': 'new'} {}
    """
    if not isinstance(instance, Instance):
        instance = read_with(instance, Options(keeps_done=now is not None))
    move_cost = number_between("move_cost", move_cost, 0, LARGEST)
    one_of("choice of unmarked,", unmarked, UNMARKED_CHOICES)
    now = _parse_now(instance, now)

    # Find out where each vehicle stands.
    notes: list[str] = []  # the calls below add a sentence for whatever they assume or ignore
    earlier = _read_and_match(instance, plan, now, match, notes)
    notes += _notes_on_going_back(instance, earlier, now)
    dispatcher_input = DispatcherInput(
        now=now,
        done=done,
        gone=names_in("gone", gone),
        lock=names_in("lock", lock),
        unmarked_are_on_time=unmarked == "on time",
    )
    # The instance comes back with any vehicle types added that only the old plan still has.
    instance, vehicle_states, locks, newly_gone = assess_situation(
        instance, earlier, dispatcher_input, notes
    )
    for note in dict.fromkeys(notes):
        warnings.warn(note, stacklevel=2)

    # Solve what is left.
    if time_limit is None and max_evaluations is None:
        first_plan_seconds = Ladder().default_budget(instance.customers).time_limit or 1
        time_limit = DEFAULT_TIME_SHARE * first_plan_seconds
    orders = open_orders(instance, vehicle_states)
    require_goods_on_locked_vehicles(instance, locks, orders)
    options = ReplanOptions(now, move_cost, locks.stops)
    search = RestOfDaySearch(instance, vehicle_states, orders, options)
    locked_vehicles = {itinerary.name for itinerary in locks.vehicles}
    for state in vehicle_states:
        if state.name in locked_vehicles:
            search.fix_route(state)
    settings = {
        "time_limit": time_limit,
        "max_evaluations": max_evaluations,
        "seed": seed,
        "threads": threads,
        "progress": progress,
    }

    # A logbook is one vehicle's timetable for the whole day, including its past.
    def plan_of(logbooks: list[Logbook]) -> Solution:
        """Audit the whole day, and compare it with the old plan."""
        return final_plan(
            instance, vehicle_states, orders, logbooks, search.reasons, newly_gone, options
        )

    observer = observer_for(callback, search, plan_of) if callback else None
    new_plan = plan_of(search.run(settings, observer))
    # The old plan may be a spreadsheet that the user has edited.
    notes_on_edits = notes_on_edits_not_kept(
        instance, vehicle_states, orders, new_plan.logbooks, locked_vehicles
    )
    for note in notes_on_edits:
        warnings.warn(note, stacklevel=2)
    return _as_result(instance, new_plan, search.results)


def _parse_now(instance: Instance, now: Any) -> float:
    """Return `now` on the instance's clock, or -inf if nothing has begun."""
    if now is None:
        return -math.inf
    try:
        time = parse_time_cell(now, instance)
    except InputError as error:
        # This reads, for example, "now, 'soon', is not a time".
        raise InputError(f"now, {quoted(now)}, {error}") from None
    shifts = [working_hours(instance, vehicle) for vehicle in instance.model.fleet]
    begin = min(shift.begin for shift in shifts)
    end = max(shift.end for shift in shifts)
    if not begin <= time <= min(end, LARGEST):
        show = instance.legend.clock.show
        hours = f"from {show(begin)} to {show(end)}" if end < math.inf else f"from {show(begin)} on"
        raise InputError(
            f"now is {show(time)}, but the day runs {hours}; give a time "
            "within it, or none to plan all of it again"
        )
    return time


def _read_and_match(
    instance: Instance, plan: PlanSource, now: float, match: str | None, notes: list[str]
) -> EarlierPlan:
    """Return the old plan, with the ids that its stops have in the instance."""
    has_day_begun = now > -math.inf
    if match is not None and has_day_begun:
        raise InputError(
            "match carries a plan over to another day, and now plans the same day again; drop one"
        )
    earlier, objectives = read_earlier(instance, plan, notes)
    notes += _notes_on_ignored_objectives(objectives)
    if match is not None:
        return match_by_column(earlier, instance, str(match))
    return with_todays_ids(earlier, instance, now)


def _notes_on_ignored_objectives(objectives: Sequence[str]) -> list[str]:
    """Return a note if the old plan was chosen for objectives that a re-plan does not minimise."""
    ignored = [name for name in objectives if name not in DEFAULT_OBJECTIVES]
    if not ignored:
        return []
    note = (
        f"the plan was solved for {', '.join(map(quoted, ignored))}, but a re-plan minimises "
        "only the cost, and keeps no bound by which the plan was chosen"
    )
    ways_out = [WAYS_TO_KEEP[name] for name in ignored if name in WAYS_TO_KEEP]
    return ["; ".join([note, *ways_out])]


def _notes_on_going_back(instance: Instance, earlier: EarlierPlan, now: float) -> list[str]:
    """Return a note if `now` is before the time at which the old plan was made."""
    if earlier.now is None or now >= earlier.now:
        return []
    show = instance.legend.clock.show
    since = "all day" if now == -math.inf else f"since {show(now)}"
    return [
        f"the plan was made at {show(earlier.now)}, but what it records as done {since} is "
        "planned again; to keep that, set now to the present time"
    ]


def _as_result(instance: Instance, plan: Solution, search_results: Sequence[Result]) -> Result:
    """Return a result that holds the plan, and the effort of the searches that led to it."""
    message = _summary(instance, plan)
    misses_required_stops = any(not instance.model.optional[row] for row in plan.unserved)
    without_matrices = instance.with_options(partial=misses_required_stops).stops()
    if not search_results:
        return result_without_search(without_matrices, plan, message)
    return dataclasses.replace(
        merge_results(search_results),
        front=[plan],
        stops=without_matrices,
        message=message,
        # The searches covered only the rest of the day, so their bound and history do not apply.
        fleet_bound=0,
        history=[],
        history_generations=[],
    )


def _summary(instance: Instance, plan: Solution) -> str:
    if plan.now is None:
        sentences = ["Planned again."]
    else:
        time = instance.legend.clock.show(plan.now)
        shows_time_of_day = instance.legend.clock.kind == "time"
        if shows_time_of_day:
            time = time.removesuffix(":00")  # 11:30:00 becomes 11:30
        sentences = [f"Planned again from {time}."]

    if not plan.changes:
        sentences.append("No driver needs a call.")
    elif len(plan.changes) == 1:
        sentences.append("1 driver needs a call.")
    else:
        sentences.append(f"{len(plan.changes)} drivers need a call.")

    if restocked_orders(plan.logbooks):
        sentences.append(
            "Goods from a vehicle that is out of service are loaded again from spare stock."
        )
    return " ".join(sentences)
