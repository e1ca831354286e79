"""A plan from any source, on the timetable that it states."""

import math
import warnings
from collections import defaultdict

from jaxvrp.errors import InputError, listing, quoted
from jaxvrp.problem.judge.route import RouteEvaluator
from jaxvrp.problem.judge.solution import Solution
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.reasons import MISSING
from jaxvrp.replanning.earlier import Earlier, itineraries_of
from jaxvrp.replanning.joining import Day, solution_of_days
from jaxvrp.replanning.past import Cutter
from jaxvrp.replanning.vehicles import kind_of


def as_stated(instance: Instance, plan: Earlier) -> Solution:
    notes: list[str] = []
    itineraries = itineraries_of(instance, plan, notes)
    for note in notes:
        warnings.warn(note, stacklevel=3)
    known = set(map(str, instance.ids))
    if strangers := [h.id for each in itineraries for h in each.halts if h.id not in known]:
        raise InputError(
            f"the day lacks stops of the plan; mend either: {listing(list(map(quoted, strangers)))}"
        )
    evaluator = RouteEvaluator(instance.with_rules())
    cutter = Cutter(evaluator, math.inf, {})
    whole = (
        cutter.cut(each._replace(is_gone=False), kind_of(instance, each)) for each in itineraries
    )
    days = [Day(past.name, past.kind, past.stays, past.pauses) for past in whole if past.route]
    found = solution_of_days(evaluator, days, defaultdict(lambda: MISSING))
    if not math.isfinite(found.cost):
        raise InputError("the plan takes a forbidden arc, so it has no timetable; mend that first")
    return found
