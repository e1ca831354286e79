"""A planner who edits at random, and plans for it to start from that need no search."""

import contextlib
import json
import math
from collections import defaultdict

from jaxvrp.editing.editor import PlanEditor
from jaxvrp.editing.stored import stored_plan
from jaxvrp.errors import InputError
from jaxvrp.problem.checker.given_plan import as_solution
from jaxvrp.problem.checker.recording import Recorder
from jaxvrp.replanning.outcome import audited_plan


def stop_ids(instance):
    return [str(instance.ids[row]) for row in instance.customer_rows]


def greedy_plan(instance):
    """Return a stored plan in which each stop in turn took its best feasible position."""
    editor = PlanEditor(instance)
    stored = stored_plan(instance, as_solution(instance, []))
    for stop in stop_ids(instance):
        options = editor.best_positions(stored, stop, count=1)
        if options and not options[0].violations:
            stored = editor.move_stop(stored, stop, options[0].vehicle, options[0].index)
    return stored


def under_way(instance, stored, now):
    """Return the stored plan of a re-plan at `now` that changed nothing."""
    stops, plan = PlanEditor(instance).restore(stored)
    logbooks = Recorder(stops).logbooks(plan)
    return stored_plan(stops, audited_plan(instance, logbooks, now, defaultdict(str)))


def random_edit(editor, stored, random):
    """Return the plan after one random edit and a trip through JSON, or as it was if refused."""
    stops, plan = editor.restore(stored)
    vehicles = editor.vehicles(stored)
    vehicle = vehicles[random.integers(len(vehicles))]
    route = [] if vehicle.route is None else plan.routes[vehicle.route]
    index = int(random.integers(vehicle.begun_count, len(route) + 1))
    stop = str(random.choice(stop_ids(stops)))
    ahead = [row for row in route[vehicle.begun_count :] if row >= stops.depots]
    if ahead and random.random() < 0.4:  # late in the day, most other stops can no longer move
        stop = str(stops.ids[random.choice(ahead)])
    reloads = [position for position, row in enumerate(route) if row < stops.depots]
    draw = random.random()
    with contextlib.suppress(InputError):
        if draw < 0.1:
            stored = editor.move_stop(stored, stop, None, None)
        elif draw < 0.2:
            stored = editor.add_reload(stored, vehicle.name, index)
        elif draw < 0.3 and reloads:
            stored = editor.remove_reload(stored, vehicle.name, reloads[-1])
        else:
            stored = editor.move_stop(stored, stop, vehicle.name, None if draw < 0.6 else index)
    return json.loads(json.dumps(stored, allow_nan=False))


def past_of(plan):
    """Return by vehicle what had begun at the plan's `now`, apart from the end of its day."""
    now = -math.inf if plan.now is None else plan.now
    return {
        logbook.name: past
        for logbook in plan.logbooks
        if (past := [e for e in logbook.entries if e.start < now and e.action != "end"])
    }
