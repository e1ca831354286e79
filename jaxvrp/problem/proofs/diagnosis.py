"""Proofs, before any search, that an instance has no plan."""

import numpy as np

from jaxvrp.errors import InfeasibleError, listing
from jaxvrp.problem.judge.route import RouteEvaluator
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.proofs.advice import ALLOW_LATENESS, has_hard_windows
from jaxvrp.problem.proofs.bounds import shortages
from jaxvrp.problem.proofs.hints import hint_on_loads, hint_on_times
from jaxvrp.problem.proofs.reach import obstacles
from jaxvrp.problem.reasons import BREAK, LOAD, ROAD, TIME

SPLIT_ORDERS = "To divide each order that fits no vehicle, set --split-orders."
OFFER = "To serve as many stops as possible and list the rest, set --partial."


def require_possible(instance: Instance) -> None:
    """Raise one `InfeasibleError` that names every culprit, if there is any."""
    required = [row for row in instance.customer_rows if not instance.model.optional[row]]
    if not required:
        return
    found = obstacles(RouteEvaluator(instance))
    barred = {row: found[row] for row in required if row in found}
    reasons = [obstacle.reason for obstacle in barred.values()]
    wrong_load = hint_on_loads(instance, reasons.count(LOAD))
    wrong_time = hint_on_times(instance, reasons.count(TIME) + reasons.count(ROAD))
    faults = []
    for row, obstacle in barred.items():
        fault = instance.conventions.refusal.format(stop=instance.label(row), **obstacle._asdict())
        # Advice to widen every window would point away from a wrong unit.
        faults.append(
            fault.rpartition("; ")[0] if wrong_time and obstacle.reason == TIME else fault
        )
    faults += shortages(instance, np.array([row for row in required if row not in barred], int))
    if faults:
        is_about_time = TIME in reasons or BREAK in reasons
        may_be_late = is_about_time and not wrong_time and has_hard_windows(instance)
        may_split = LOAD in reasons and not wrong_load and instance.legend.is_from_table
        lines = (
            wrong_load,
            wrong_time,
            listing(faults),
            SPLIT_ORDERS * may_split,
            OFFER,
            f"Or {ALLOW_LATENESS}." * may_be_late,
        )
        raise InfeasibleError("\n".join(filter(None, lines)))
