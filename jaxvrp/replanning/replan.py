"""`replan`."""

import dataclasses
import math
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

from jaxvrp.algorithms.ladder import Ladder
from jaxvrp.errors import InputError, number_between, quoted
from jaxvrp.files import StrPath
from jaxvrp.formats.itinerary import Itinerary
from jaxvrp.formats.moments import time_in
from jaxvrp.formats.options import Options
from jaxvrp.formats.reader import read_with
from jaxvrp.problem.judge.route import RouteEvaluator
from jaxvrp.problem.judge.solution import Solution
from jaxvrp.problem.model.arrays import LARGEST
from jaxvrp.problem.model.hours import hours
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.vehicle import names_in
from jaxvrp.replanning.earlier import Earlier, itineraries_of
from jaxvrp.replanning.joining import joined
from jaxvrp.replanning.past import Cutter
from jaxvrp.replanning.remainder import Remainder
from jaxvrp.replanning.vehicles import with_vehicles
from jaxvrp.search.result import Result, result_of
from jaxvrp.solve import solve

SHARE = 0.1  # of the time that a first plan takes by default


def replan(
    instance: Instance | StrPath,
    plan: Earlier,
    now: Any = None,
    move_cost: float = 0.0,
    *,
    done: Mapping[str | int, Any] | Iterable[str | int] = (),
    gone: Iterable[str] = (),
    seed: int = 0,
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Result:
    """Plan the rest of a day again. `Result.changes` lists what each driver must be told.

    Args:
        instance: The day as it now stands: with the new stops, and without the cancelled ones.
        plan: A result, a solution, or a file that `check` reads. Stops are matched by id.
        now: A time such as "11:30", or a number. What has begun by then stays as it is. Without
            it nothing has begun, so that yesterday's plan is repaired for today.
        move_cost: What the search pays for each stop that changes its vehicle.
        done: The ids of the stops that are done, or a mapping from them to when their service
            began. If there are any, they decide in place of the timetable.
        gone: The vehicles that are out of service, named as on their sheets.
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
    day = (
        instance
        if isinstance(instance, Instance)
        else read_with(instance, Options(keeps_done=True))
    )
    move_cost = number_between("move_cost", move_cost, 0, LARGEST)
    notes: list[str] = []
    itineraries = itineraries_of(day, plan, notes)
    for note in notes:
        warnings.warn(note, stacklevel=2)
    moment = _now(day, now)
    marks = _marks(day, itineraries, done, moment) if now is not None else {}
    day, itineraries, kinds = with_vehicles(day, itineraries, names_in("gone", gone), moment)
    evaluator = RouteEvaluator(day)
    cutter = Cutter(evaluator, moment, marks)
    pasts = list(map(cutter.cut, itineraries, kinds))
    if time_limit is None and max_evaluations is None:
        time_limit = SHARE * (Ladder().default_budget(day.customers).time_limit or 1)
    budget: dict[str, Any] = {"time_limit": time_limit, "max_evaluations": max_evaluations}
    settings = budget | {"seed": seed, "threads": threads, "progress": progress}

    stuck = frozenset[int]()
    while True:
        remainder = Remainder(evaluator, pasts, moment, move_cost, stuck)
        search = _searched(remainder, settings)
        whole = joined(evaluator, pasts, remainder, search.plan() if search else None, moment)
        undelivered = frozenset(whole.stranded)
        # Their goods take up room that the search has counted as free.
        if undelivered <= stuck or not (day.model.pickup.any() or day.model.shipments):
            return _result(day, whole, search)
        stuck |= undelivered


def _now(day: Instance, now: Any) -> float:
    if now is None:
        return -math.inf
    try:
        moment = time_in(now, day)
    except InputError as error:
        raise InputError(f"now, {quoted(now)}, {error}") from None
    shifts = [hours(day, kind) for kind in day.model.fleet]
    begin, end = min(each.begin for each in shifts), max(each.end for each in shifts)
    if not begin <= moment <= min(end, LARGEST):
        show = day.legend.clock.show
        until = f" to {show(end)}" if end < math.inf else " on"
        raise InputError(
            f"now is {show(moment)}, but the day runs from {show(begin)}{until}; give a time "
            "within it, or none to plan all of it again"
        )
    return moment


def _marks(
    day: Instance, itineraries: list[Itinerary], done: Any, now: float
) -> dict[str, float | None]:
    halts = [halt for each in itineraries for halt in each.halts]
    marks: dict[str, float | None] = dict.fromkeys(day.legend.done)
    marks |= {halt.id: halt.actual for halt in halts if halt.is_done}
    planned = {halt.id for halt in halts}
    for own, time in (
        done.items() if isinstance(done, Mapping) else dict.fromkeys(names_in("done", done)).items()
    ):
        if str(own) not in planned:
            raise InputError(f"{quoted(own)} is done, but the plan has no such stop; check its id")
        try:
            marks[str(own)] = None if time is None else time_in(time, day)
        except InputError as error:
            raise InputError(f"the time of {quoted(own)}, {quoted(time)}, {error}") from None
    show = day.legend.clock.show
    for own, time in marks.items():
        if own not in planned:
            raise InputError(
                f"{quoted(own)} is done, but the plan has no line for it; add one to the route "
                "that served it, or delete it from the day"
            )
        if time is not None and time > now:
            raise InputError(
                f"{quoted(own)} was served at {show(time)}, but now is {show(now)}; mend one"
            )
    return marks


def _searched(remainder: Remainder, settings: dict[str, Any]) -> Result | None:
    rest = remainder.instance
    if not (rest.customers and remainder.drivers):
        return None
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "all distances are zero")
        return solve(rest, initial=remainder.warm_start() or None, only="cheapest", **settings)


def _result(day: Instance, plan: Solution, search: Result | None) -> Result:
    count = len(plan.changes or [])
    calls = f"{count} driver{' needs' if count == 1 else 's need'}" if count else "No driver needs"
    when = (
        "" if plan.now is None else f" from {day.legend.clock.show(plan.now).removesuffix(':00')}"
    )
    message = f"Planned again{when}. {calls} a call."
    stops = day.with_options(any(not day.model.optional[row] for row in plan.unserved)).stops()
    if search is None:
        return result_of(stops, plan, message)
    return dataclasses.replace(
        search,
        front=[plan],
        stops=stops,
        message=message,
        fleet_bound=0,
        history=[],
        history_generations=[],
    )
