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
from jaxvrp.formats.moments import time_in
from jaxvrp.formats.options import Options
from jaxvrp.formats.reader import read_with
from jaxvrp.problem.judge.logbook import restocked
from jaxvrp.problem.judge.solution import Solution
from jaxvrp.problem.model.arrays import LARGEST
from jaxvrp.problem.model.hours import hours
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.vehicle import names_in
from jaxvrp.replanning.earlier import Earlier, read_earlier
from jaxvrp.replanning.edits import notes_on_edits_not_kept
from jaxvrp.replanning.locks import require_their_goods
from jaxvrp.replanning.marks import Done
from jaxvrp.replanning.matching import matched_by_column, with_todays_ids
from jaxvrp.replanning.orders import open_orders
from jaxvrp.replanning.outcome import outcome_of
from jaxvrp.replanning.remainder import Terms
from jaxvrp.replanning.rest_of_day import RestOfDay, as_one_search
from jaxvrp.replanning.situation import News, situation_of
from jaxvrp.search.result import Result, result_of

SHARE = 0.1  # of the time that a first plan takes by default
UNMARKED = "behind", "on time"


def replan(
    instance: Instance | StrPath,
    plan: Earlier,
    now: Any = None,
    move_cost: float = 0.0,
    *,
    done: Done = (),
    gone: Iterable[str] = (),
    lock: Iterable[str | int] = (),
    unmarked: Literal["behind", "on time"] = "behind",
    match: str | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Result:
    """Plan the rest of a day again. `Result.changes` lists what each driver must be told.

    Args:
        instance: The day as it now stands: with the new stops, and without the cancelled ones.
            Stops that have been served may be left out too.
        plan: A result, a solution, or a file that `check` reads. Stops are matched by id.
        now: A time such as "11:30", or a number. What has begun by then stays as it is. Without
            it nothing has begun, so that yesterday's plan is repaired for today.
        move_cost: Discourages moving a stop to another vehicle, and reordering a route for less
            than this. It guides the search, and is not included in the reported cost.
        done: The ids of the stops that are done, or a mapping from them to when their service
            began. If there are any, they decide in place of the timetable.
        gone: The vehicles that are out of service, by their own names or their drivers'.
        lock: Ids of stops that must stay on their vehicles, and names of vehicles whose remaining
            routes must stay as they are. A lock is kept even if it breaks a rule.
        unmarked: What to assume of a vehicle without any mark, when others have marks. By default
            it has served nothing since the plan was made. With "on time" it has kept its timetable.
        match: Without `now`, a column such as "Account" by which to match stops, instead of by id.
        seed, time_limit, max_evaluations, threads, progress: As in `solve`. By default it takes a
            tenth of that time.

    >>> from jaxvrp import Instance, solve
    >>> places = {"coordinates": [[0, 0], [10, 0], [20, 0], [15, 0]], "capacity": 5}
    >>> morning = solve(Instance(**places, demand=[0, 1, 1, 1], ids=["depot", "A", "B", "C"]))
    >>> noon = Instance(**places, demand=[0, 1, 1, 1], ids=["depot", "A", "B", "D"])
    >>> for change in replan(noon, morning, now=5).changes:
    ...     print(change.vehicle, change.added, change.removed)
    Route 1 {} {'C': 'cancelled'}
    Route 2 {'D': 'new'} {}
    """
    day = instance
    if not isinstance(day, Instance):
        day = read_with(instance, Options(keeps_done=now is not None))
    move_cost = number_between("move_cost", move_cost, 0, LARGEST)
    are_on_time = one_of("choice of unmarked,", unmarked, UNMARKED) == "on time"
    moment = _now(day, now)
    notes: list[str] = []
    earlier = _earlier_plan(day, plan, moment, match, notes)
    notes += _notes_on_going_back(day, earlier, moment)
    news = News(moment, done, names_in("gone", gone), names_in("lock", lock), are_on_time)
    day, states, locks, newly_gone = situation_of(day, earlier, news, notes)
    for note in dict.fromkeys(notes):
        warnings.warn(note, stacklevel=2)

    if time_limit is None and max_evaluations is None:
        time_limit = SHARE * (Ladder().default_budget(day.customers).time_limit or 1)
    budget = {"time_limit": time_limit, "max_evaluations": max_evaluations}
    orders = open_orders(day, states)
    require_their_goods(day, locks, orders)
    terms = Terms(moment, move_cost, locks.stops)
    rest = RestOfDay(day, states, orders, terms)
    locked_vehicles = {itinerary.name for itinerary in locks.vehicles}
    for state in states:
        if state.name in locked_vehicles:
            rest.fix(state)
    found = rest.logbooks(budget | {"seed": seed, "threads": threads, "progress": progress})
    whole = outcome_of(day, states, orders, found, rest.reasons, newly_gone, terms)
    for note in notes_on_edits_not_kept(day, states, orders, whole.logbooks, locked_vehicles):
        warnings.warn(note, stacklevel=2)
    return _result(day, whole, rest.searches)


def _now(day: Instance, now: Any) -> float:
    if now is None:
        return -math.inf
    try:
        moment = time_in(now, day)
    except InputError as error:
        raise InputError(f"now, {quoted(now)}, {error}") from None
    shifts = [hours(day, vehicle) for vehicle in day.model.fleet]
    begin, end = min(shift.begin for shift in shifts), max(shift.end for shift in shifts)
    if not begin <= moment <= min(end, LARGEST):
        show = day.legend.clock.show
        until = f" to {show(end)}" if end < math.inf else " on"
        raise InputError(
            f"now is {show(moment)}, but the day runs from {show(begin)}{until}; give a time "
            "within it, or none to plan all of it again"
        )
    return moment


def _earlier_plan(
    day: Instance, plan: Earlier, now: float, match: str | None, notes: list[str]
) -> EarlierPlan:
    if match is not None and now > -math.inf:
        raise InputError(
            "match carries a plan over to another day, and now plans the same day again; drop one"
        )
    earlier = read_earlier(day, plan, notes)
    if match is not None:
        return matched_by_column(earlier, day, str(match))
    return with_todays_ids(earlier, day, now)


def _notes_on_going_back(day: Instance, earlier: EarlierPlan, now: float) -> list[str]:
    if earlier.now is None or now >= earlier.now:
        return []
    show = day.legend.clock.show
    since = "all day" if now == -math.inf else f"since {show(now)}"
    return [
        f"the plan was made at {show(earlier.now)}, but what it has as done {since} is planned "
        "again; to keep that, set now to the present time"
    ]


def _result(day: Instance, plan: Solution, searches: Sequence[Result]) -> Result:
    count = len(plan.changes or [])
    calls = f"{count} driver{' needs' if count == 1 else 's need'}" if count else "No driver needs"
    when = (
        "" if plan.now is None else f" from {day.legend.clock.show(plan.now).removesuffix(':00')}"
    )
    message = f"Planned again{when}. {calls} a call."
    if restocked(plan.logbooks):
        message += " Goods from a vehicle that is out of service are loaded again from spare stock."
    stops = day.with_options(any(not day.model.optional[row] for row in plan.unserved)).stops()
    if not searches:
        return result_of(stops, plan, message)
    return dataclasses.replace(
        as_one_search(searches),
        front=[plan],
        stops=stops,
        message=message,
        fleet_bound=0,
        history=[],
        history_generations=[],
    )
