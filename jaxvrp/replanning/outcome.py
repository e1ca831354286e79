"""The re-planned day as an audited solution, with the old timetable where nothing is gained."""

import dataclasses
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

from jaxvrp.errors import printable
from jaxvrp.problem import reasons
from jaxvrp.problem.judge.audit import audit, audit_vehicle
from jaxvrp.problem.judge.logbook import Logbook
from jaxvrp.problem.judge.logged_plan import cost_of_entries, logged_solution
from jaxvrp.problem.judge.route import RouteEvaluator
from jaxvrp.problem.judge.solution import Solution
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.stops import UNKNOWN_POSITION
from jaxvrp.problem.proofs.reach import obstacles
from jaxvrp.replanning.changes import cancelled_customers, changes_of
from jaxvrp.replanning.orders import OpenOrders
from jaxvrp.replanning.remainder import Terms
from jaxvrp.replanning.state import VehicleState

TIE = 1e-9  # the share by which two costs may differ and still be equal
NO_FREE_VEHICLE = "no suitable vehicle is still free to serve it"
ON_BOARD = "its goods are on {}, which can no longer serve it"
BROKEN_DOWN = "its goods are on {}, which is out of service"
AT_DEPOT = "its goods were left at {}, and no vehicle that loads there is free to serve it"
LOST = "its pickup is done, but the plan does not say where its goods are"
DONE = "its status says that it is done, but the plan did not serve it"


def audited_plan(
    day: Instance, logbooks: Sequence[Logbook], now: float, why: Mapping[int, str]
) -> Solution:
    """Return the plan of these logbooks with its violations. `why` explains its unserved stops."""
    kept = [logbook for logbook in logbooks if logbook.entries or logbook.is_out_of_service]
    plan = logged_solution(day, kept, why)
    violations = audit(day, plan.logbooks, now)
    return dataclasses.replace(plan, faults=violations, now=now if math.isfinite(now) else None)


def outcome_of(
    day: Instance,
    states: Sequence[VehicleState],
    orders: OpenOrders,
    logbooks: Sequence[Logbook],
    searched_reasons: Mapping[int, str],
    newly_gone: set[str],
    terms: Terms,
) -> Solution:
    """Return the new plan with its changes, or the old one if that is as good."""
    now = terms.now
    why = _reasons(day, orders, searched_reasons)
    old = {state.name: logbook for state in states if (logbook := _as_planned(state))}
    logbooks = [_the_better(day, old.get(new.name), new, terms) for new in logbooks]
    plan = audited_plan(day, logbooks, now, why)
    if len(old) == len(states) and logbooks != list(old.values()):
        old_plan = audited_plan(day, list(old.values()), now, why)
        if _rank(day, old_plan, orders, 0) <= _rank(day, plan, orders, TIE):
            plan = old_plan
    unserved = [row for row, reason in plan.unserved.items() if reason in reasons.PROVEN]
    proven = obstacles(RouteEvaluator(day), unserved) if unserved else {}
    return dataclasses.replace(
        plan,
        details={
            row: found.detail
            for row, found in proven.items()
            if plan.unserved.get(row) == found.reason
        },
        changes=list(changes_of(day, states, plan.logbooks, newly_gone)),
        cancelled=cancelled_customers(day, states),
        stranded={
            row: state.name for row, state in orders.carriers.items() if row in plan.unserved
        },
    )


def _as_planned(state: VehicleState) -> Logbook | None:
    """Return a vehicle's old day, unless marks, cancellations or edits have overtaken it."""
    logbook = state.planned
    if logbook.is_out_of_service:
        logbook = logbook._replace(entries=state.history)
    elif (
        not state.keeps_timetable
        or state.requested is not None
        or cancelled_customers(state.travel.day, [state])
    ):
        return None
    return state.travel.recorder.priced_logbook(logbook)


def _the_better(day: Instance, old: Logbook | None, new: Logbook, terms: Terms) -> Logbook:
    """Return a vehicle's old day if it serves the same stops, and the new one gains too little."""
    now = terms.now
    if old is None or old == new or set(old.served) != set(new.served):
        return new
    (vehicle,) = (vehicle for vehicle in day.model.fleet if vehicle.name == new.vehicle_type)
    new_cost = cost_of_entries(vehicle, new.entries) * (1 + TIE)
    if cost_of_entries(vehicle, old.entries) > new_cost + terms.move_cost:
        return new
    violations = set(audit_vehicle(day, old, now))
    return old if not violations or violations <= set(audit_vehicle(day, new, now)) else new


def _rank(day: Instance, plan: Solution, orders: OpenOrders, tie: float) -> tuple[float, ...]:
    """Return what makes a plan better than another, the weightiest first. Less is better."""
    model = day.model
    required = [row for row in plan.unserved if model.partial or not model.prize[row]]
    return (
        sum(1 + violation.amount for violation in plan.faults),
        sum(row in orders.carriers for row in plan.unserved),
        float(model.priority[required].sum()) * model.partial,
        len(required),
        plan.cost * (1 + tie),
    )


def _reasons(day: Instance, orders: OpenOrders, searched: Mapping[int, str]) -> dict[int, str]:
    """Return for each stop why it is unserved, if it is."""
    model = day.model
    why: dict[int, str] = defaultdict(lambda: reasons.NO_ROOM)
    why |= {row: NO_FREE_VEHICLE for row in orders.rows if row not in searched}
    for row, reason in searched.items():
        # Skip the reasons that arise only from the limits and prizes added for the re-plan.
        is_untrue = reason == reasons.ALONE or (
            reason == reasons.NOT_WORTH and not model.prize[row]
        )
        if not is_untrue:
            why[row] = (
                NO_FREE_VEHICLE if reason == reasons.SKILL and model.fits[row].any() else reason
            )
    for row in orders.rows:
        if UNKNOWN_POSITION in (*model.skills[row], *model.skills[model.partners.get(row, row)]):
            why[row] = reasons.NO_POSITION
    for row, depot in orders.left_at.items():
        why[row] = LOST if depot is None else AT_DEPOT.format(printable(day.ids[depot]))
    for row, state in orders.carriers.items():
        why[row] = (BROKEN_DOWN if state.planned.is_out_of_service else ON_BOARD).format(state.name)
    return why | {day.row_by_id[stop]: DONE for stop in day.legend.done}
