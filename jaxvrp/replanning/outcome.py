"""The re-planned day as an audited solution, with the old timetable where nothing is gained.

A logbook lists the timed entries of one vehicle's whole day, and an audit checks logbooks against
the rules. A carrier is the vehicle that has an order's goods on board. The remainder is the
instance that the search solved, with only the open orders and the vehicles that can still work.
A row is a location's index in the whole day's instance.
"""

import dataclasses
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from jaxvrp.errors import printable
from jaxvrp.problem import reasons
from jaxvrp.problem.checker.audit import audit, audit_vehicle
from jaxvrp.problem.checker.logbook import Logbook
from jaxvrp.problem.checker.logged_plan import cost_of_entries, logged_solution
from jaxvrp.problem.checker.route import RouteEvaluator
from jaxvrp.problem.checker.solution import Solution
from jaxvrp.problem.model.base_instance import UNKNOWN_POSITION
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.proofs.reach import obstacles
from jaxvrp.replanning.changes import cancelled_customers, driver_changes
from jaxvrp.replanning.orders import OpenOrders
from jaxvrp.replanning.remainder import ReplanOptions
from jaxvrp.replanning.scheduling import COST_TOLERANCE
from jaxvrp.replanning.state import VehicleState

# Only a re-plan gives these reasons for an unserved stop. {} stands for a vehicle or a depot.
NO_FREE_VEHICLE = "no suitable vehicle is still free to serve it"
ON_BOARD = "its goods are on {}, which can no longer serve it"
BROKEN_DOWN = "its goods are on {}, which is out of service"
AT_DEPOT = "its goods were left at {}, and no vehicle that loads there is free to serve it"
LOST = "its pickup is done, but the plan does not say where its goods are"
DONE = "its status says that it is done, but the plan did not serve it"


class _PlanRank(NamedTuple):
    """The measures by which plans are compared, the most important first. Less is better."""

    violation: float  # the number of violations plus the sum of their amounts
    stranded_orders: int  # the number of unserved orders whose goods stay on board
    unserved_priority: float
    unserved_stops: int
    cost: float


def audited_plan(
    instance: Instance, logbooks: Sequence[Logbook], now: float, why_unserved: Mapping[int, str]
) -> Solution:
    """Return the plan of these logbooks, with every violation that an audit finds."""
    kept = [logbook for logbook in logbooks if logbook.entries or logbook.is_out_of_service]
    plan = logged_solution(instance, kept, why_unserved)
    violations = audit(instance, plan.logbooks, now)
    return dataclasses.replace(plan, faults=violations, now=now if math.isfinite(now) else None)


def final_plan(
    instance: Instance,
    states: Sequence[VehicleState],
    orders: OpenOrders,
    logbooks: Sequence[Logbook],
    search_reasons: Mapping[int, str],
    newly_gone: set[str],
    options: ReplanOptions,
) -> Solution:
    """Return the plan to report, with its list of changes.

    Each vehicle keeps its old logbook if the new one gains too little. Then the whole old plan is
    kept if it is still valid, and as good as the new one.

    Args:
        instance: The whole day.
        states: The vehicles of the old plan.
        orders: The stops that were still to be served.
        logbooks: The new logbooks, from the search.
        search_reasons: By row, why the search left a stop unserved.
        newly_gone: The names of the vehicles that go out of service in this re-plan.
        options: The settings of the re-plan.
    """
    why_unserved = _reasons_for_unserved(instance, orders, search_reasons)
    old_logbooks = {}
    for state in states:
        logbook = _old_logbook_if_valid(state)
        if logbook is not None:
            old_logbooks[state.name] = logbook
    chosen_logbooks = [
        _choose_logbook(instance, old_logbooks.get(new.name), new, options) for new in logbooks
    ]
    plan = audited_plan(instance, chosen_logbooks, options.now, why_unserved)

    is_old_plan_valid = len(old_logbooks) == len(states)
    if is_old_plan_valid and chosen_logbooks != list(old_logbooks.values()):
        old_plan = audited_plan(instance, list(old_logbooks.values()), options.now, why_unserved)
        new_rank = _rank(instance, plan, orders)
        rank_to_match = new_rank._replace(cost=new_rank.cost * (1 + COST_TOLERANCE))
        if _rank(instance, old_plan, orders) <= rank_to_match:
            plan = old_plan

    stranded = {row: state.name for row, state in orders.carriers.items() if row in plan.unserved}
    return dataclasses.replace(
        plan,
        details=_details_of_proven_reasons(instance, plan),
        changes=list(driver_changes(instance, states, plan.logbooks, newly_gone)),
        cancelled=cancelled_customers(instance, states),
        stranded=stranded,
    )


def _old_logbook_if_valid(state: VehicleState) -> Logbook | None:
    """Return a vehicle's old logbook, or None if it no longer describes the vehicle's day.

    That is so if its route was edited, one of its stops was cancelled, or its times were replaced
    by those of the stops reported as done.
    """
    recorder = state.travel.recorder
    if state.planned.is_out_of_service:  # its day ends with what it has already done
        return recorder.priced_logbook(state.planned._replace(entries=state.history))
    is_edited = state.requested is not None
    has_cancellations = cancelled_customers(state.travel.instance, [state])
    if is_edited or has_cancellations or not state.keeps_timetable:
        return None
    return recorder.priced_logbook(state.planned)


def _choose_logbook(
    instance: Instance, old: Logbook | None, new: Logbook, options: ReplanOptions
) -> Logbook:
    """Return a vehicle's old logbook if its driver need not be disturbed, and else the new one.

    The old one is kept if it serves the same stops, costs at most `move_cost` more, and has no
    violation that the new one avoids.
    """
    if old is None or old == new or set(old.served) != set(new.served):
        return new
    (vehicle,) = (vehicle for vehicle in instance.model.fleet if vehicle.name == new.vehicle_type)
    max_old_cost = cost_of_entries(vehicle, new.entries) * (1 + COST_TOLERANCE) + options.move_cost
    if cost_of_entries(vehicle, old.entries) > max_old_cost:
        return new
    old_violations = set(audit_vehicle(instance, old, options.now))
    if not old_violations:
        return old
    new_violations = set(audit_vehicle(instance, new, options.now))
    return old if old_violations <= new_violations else new


def _rank(instance: Instance, plan: Solution, orders: OpenOrders) -> _PlanRank:
    model = instance.model
    # Unless any stop may be left out (`partial`), a stop with a prize counts only through the cost.
    unserved = [row for row in plan.unserved if model.partial or not model.prize[row]]
    return _PlanRank(
        violation=sum(1 + violation.amount for violation in plan.faults),
        stranded_orders=sum(row in orders.carriers for row in plan.unserved),
        unserved_priority=float(model.priority[unserved].sum()) if model.partial else 0.0,
        unserved_stops=len(unserved),
        cost=plan.cost,
    )


def _details_of_proven_reasons(instance: Instance, plan: Solution) -> dict[int, str]:
    """Return by row the figures that prove an unserved stop impossible to serve.

    The search's reasons are about the remainder. A stop gets figures only if the same reason can be
    proven for the whole day.
    """
    rows = [row for row, reason in plan.unserved.items() if reason in reasons.PROVEN]
    if not rows:
        return {}
    return {
        row: obstacle.detail
        for row, obstacle in obstacles(RouteEvaluator(instance), rows).items()
        if plan.unserved.get(row) == obstacle.reason
    }


def _reasons_for_unserved(
    instance: Instance, orders: OpenOrders, search_reasons: Mapping[int, str]
) -> dict[int, str]:
    """Return by row the reason to give if the stop is unserved.

    Each loop overwrites the reasons of the loops before it with more specific reasons.
    """
    model = instance.model
    why: dict[int, str] = defaultdict(lambda: reasons.NO_ROOM)
    for row in orders.rows:
        if row not in search_reasons:
            why[row] = NO_FREE_VEHICLE
    for row, reason in search_reasons.items():
        why[row] = _reason_for_whole_day(instance, row, reason)
    for row in orders.rows:
        partner = model.partners.get(row, row)
        # A stop without coordinates needs the skill UNKNOWN_POSITION, which no vehicle has.
        if UNKNOWN_POSITION in model.skills[row] or UNKNOWN_POSITION in model.skills[partner]:
            why[row] = reasons.NO_POSITION
    for row, depot in orders.left_at.items():
        why[row] = LOST if depot is None else AT_DEPOT.format(printable(instance.ids[depot]))
    for row, carrier in orders.carriers.items():
        template = BROKEN_DOWN if carrier.planned.is_out_of_service else ON_BOARD
        why[row] = template.format(printable(carrier.name))
    for stop_id in instance.legend.done:
        why[instance.row_by_id[stop_id]] = DONE
    return why


def _reason_for_whole_day(instance: Instance, row: int, reason: str) -> str:
    """Return a reason that is true of the whole day, given the one that the search found.

    The remainder has tighter limits, extra prizes and fewer eligible vehicles than the user stated.
    A reason that rests only on those would mislead.
    """
    has_prize = instance.model.prize[row] != 0
    is_infeasible_alone = reason == reasons.ALONE
    rests_on_extra_prize = reason == reasons.NOT_WORTH and not has_prize
    if is_infeasible_alone or rests_on_extra_prize:
        return reasons.NO_ROOM
    has_eligible_type = instance.model.fits[row].any()
    if reason == reasons.SKILL and has_eligible_type:
        return NO_FREE_VEHICLE
    return reason
