"""Read a plan together with the times that it states, for `check` and `simulate`.

Each route is read as an itinerary, and becomes a logbook of timed entries. A route that the user
has not edited keeps its stated times. An edited route gets a new timetable, except for the part
that had begun by `now`. A route that states no times gets its cheapest timetable. An audit then
checks the logbooks against the rules, and changes no time.

`now` is the time of the re-plan that made the plan, or -inf for a plan that was made before the day
began.
"""

import dataclasses
import math
import warnings
from collections import defaultdict

from jaxvrp.errors import InputError, list_first_few, quoted
from jaxvrp.formats.itinerary import Itinerary
from jaxvrp.problem.checker.audit import audit
from jaxvrp.problem.checker.logbook import Logbook
from jaxvrp.problem.checker.recording import Recorder
from jaxvrp.problem.checker.solution import Solution
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.reasons import MISSING
from jaxvrp.replanning.changes import cancelled_customers
from jaxvrp.replanning.earlier import PlanSource, read_earlier
from jaxvrp.replanning.matching import with_todays_ids
from jaxvrp.replanning.orders import open_orders
from jaxvrp.replanning.outcome import audited_plan
from jaxvrp.replanning.progress import DayProgress
from jaxvrp.replanning.rest_of_day import schedule_fixed_routes
from jaxvrp.replanning.restoring import LogbookRestorer
from jaxvrp.replanning.vehicles import match_to_fleet


def plan_for_simulation(instance: Instance, plan: PlanSource) -> Solution:
    """Return a plan to simulate. The instance must have all its stops and vehicle types."""
    notes: list[str] = []
    extended_instance, solution = restore_and_audit(instance, plan, notes)
    for note in notes:
        warnings.warn(note, stacklevel=3)

    served = [stop for logbook in solution.logbooks for stop in logbook.served]
    unknown_stops = [quoted(stop) for stop in served if stop not in instance.row_by_id]
    if unknown_stops:
        raise InputError(
            f"the plan has stops that the instance lacks: {list_first_few(unknown_stops)}; "
            "add them to the instance, or take them out of the plan"
        )
    for duty in solution.duties:  # one for each route
        # The extended instance lists the fleet's vehicle types first, then the plan's extra types.
        vehicle_type = duty.kind
        if vehicle_type >= len(instance.model.fleet):
            raise InputError(
                f"the fleet lacks the plan's vehicle {quoted(duty.vehicle)}; add it to the fleet, "
                "or give its route to another vehicle"
            )
    if any(violation.cause == "forbidden_arc" for violation in solution.faults):
        raise InputError("the plan takes a forbidden arc, so it has no timetable; mend that first")
    # A plan may have been made with padded travel times, which differ from the instance's. So audit
    # it as if it all lay in the past, where its stated times count as facts.
    violations = audit(extended_instance, solution.logbooks, now=math.inf)
    return dataclasses.replace(solution, faults=violations)


def restore_and_audit(
    instance: Instance, plan: PlanSource, notes: list[str]
) -> tuple[Instance, Solution]:
    """Return the instance with all the plan's vehicle types, and the plan with its violations.

    If the plan was made during the day, whatever had begun by then stays as it is. Each route that
    was edited afterwards goes on from there on its cheapest timetable. Sentences on what was
    assumed are appended to `notes`.
    """
    plan_as_read, _ = read_earlier(instance, plan, notes)
    # Match the ids as before the day begins, so that no stop counts as served because of its time.
    earlier = with_todays_ids(plan_as_read, instance, now=-math.inf)
    extended, itineraries = match_to_fleet(instance, earlier.itineraries)
    restorer = LogbookRestorer(extended, earlier._replace(itineraries=itineraries), notes)
    logbooks = list(map(restorer.logbook, itineraries))
    now = -math.inf
    if earlier.now is not None:
        now = earlier.now
        logbooks = _reschedule_edited_routes(extended, itineraries, logbooks, restorer, now)
    priced_logbooks = list(map(Recorder(extended).priced_logbook, logbooks))
    why_unserved: dict[int, str] = defaultdict(lambda: MISSING)
    return extended, audited_plan(extended, priced_logbooks, now, why_unserved)


def _reschedule_edited_routes(
    instance: Instance,
    itineraries: list[Itinerary],
    logbooks: list[Logbook],
    restorer: LogbookRestorer,
    now: float,
) -> list[Logbook]:
    """Return the logbooks, with the future of each edited route on its cheapest timetable."""
    # The day is viewed at the moment when the plan was made. No stop is marked as done, so the
    # stated times alone say how far each vehicle has got.
    progress = DayProgress(now=now, made_at=now, marks={})
    states = []
    edited_routes = {}
    for itinerary, logbook in zip(itineraries, logbooks, strict=True):
        state = progress.state_of(logbook, restorer.travel(itinerary))
        states.append(state)
        is_edited = logbook.entries != itinerary.recorded
        # A route with a cancelled stop cannot be timetabled, since the instance lacks that stop.
        if is_edited and not cancelled_customers(instance, [state]):
            edited_routes[state] = state.route
    rescheduled = schedule_fixed_routes(instance, edited_routes, open_orders(instance, states), now)
    by_name = {logbook.name: logbook for logbook in rescheduled}
    return [by_name.get(logbook.name, logbook) for logbook in logbooks]
