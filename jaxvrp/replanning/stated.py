"""A plan from any source, on the timetable that it states."""

import dataclasses
import math
import warnings
from collections import defaultdict

from jaxvrp.errors import InputError, listing, quoted
from jaxvrp.formats.itinerary import EarlierPlan
from jaxvrp.problem.judge.audit import audit
from jaxvrp.problem.judge.logbook import Logbook
from jaxvrp.problem.judge.recording import Recorder
from jaxvrp.problem.judge.solution import Solution
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.reasons import MISSING
from jaxvrp.replanning.changes import cancelled_customers
from jaxvrp.replanning.earlier import Earlier, read_earlier
from jaxvrp.replanning.matching import with_todays_ids
from jaxvrp.replanning.orders import open_orders
from jaxvrp.replanning.outcome import audited_plan
from jaxvrp.replanning.progress import Progress
from jaxvrp.replanning.rest_of_day import with_fixed_routes
from jaxvrp.replanning.restoring import Restorer
from jaxvrp.replanning.vehicles import in_todays_fleet


def plan_for_simulation(instance: Instance, plan: Earlier) -> Solution:
    """Return a plan for simulation. Every stop of it must be in the instance."""
    notes: list[str] = []
    day, stated = restore_and_audit(instance, plan, notes)
    for note in notes:
        warnings.warn(note, stacklevel=3)
    served = (stop for logbook in stated.logbooks for stop in logbook.served)
    if strangers := [quoted(stop) for stop in served if stop not in instance.row_by_id]:
        raise InputError(f"the day lacks stops of the plan; mend either: {listing(strangers)}")
    if lost := [duty.vehicle for duty in stated.duties if duty.kind >= len(instance.model.fleet)]:
        raise InputError(f"the fleet lacks the plan's vehicle {quoted(lost[0])}; mend either")
    if any(violation.cause == "forbidden_arc" for violation in stated.faults):
        raise InputError("the plan takes a forbidden arc, so it has no timetable; mend that first")
    # A plan may have been made with padded travel times, so its own are taken as facts.
    return dataclasses.replace(stated, faults=audit(day, stated.logbooks, math.inf))


def restore_and_audit(
    instance: Instance, plan: Earlier, notes: list[str]
) -> tuple[Instance, Solution]:
    """Return a plan with its history and its violations, and the day with all its vehicle types.

    If the plan was made during the day, each route that was edited since goes on from its history
    on the cheapest timetable.
    """
    earlier = with_todays_ids(read_earlier(instance, plan, notes), instance, -math.inf)
    day, itineraries = in_todays_fleet(instance, earlier.itineraries)
    earlier = earlier._replace(itineraries=itineraries)
    restorer = Restorer(day, earlier, notes)
    logbooks = list(map(restorer.logbook, itineraries))
    now = -math.inf if earlier.now is None else earlier.now
    if earlier.now is not None:
        logbooks = _with_edits_timetabled(day, earlier, restorer, logbooks, now)
    priced = list(map(Recorder(day).priced_logbook, logbooks))
    return day, audited_plan(day, priced, now, defaultdict(lambda: MISSING))


def _with_edits_timetabled(
    day: Instance, earlier: EarlierPlan, restorer: Restorer, logbooks: list[Logbook], now: float
) -> list[Logbook]:
    progress = Progress(now, now, {})
    pairs = list(zip(earlier.itineraries, logbooks, strict=True))
    states = [progress.state_of(logbook, restorer.travel(route)) for route, logbook in pairs]
    edited = {
        state: state.route
        for state, (route, logbook) in zip(states, pairs, strict=True)
        if logbook.entries != route.recorded and not cancelled_customers(day, [state])
    }
    timetabled = with_fixed_routes(day, edited, open_orders(day, states), now)
    by_name = {logbook.name: logbook for logbook in timetabled}
    return [by_name.get(logbook.name, logbook) for logbook in logbooks]
