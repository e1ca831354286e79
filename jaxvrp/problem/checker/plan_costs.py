"""Breaking the cost of a finished plan down into named terms.

A saved result has no matrices, so its routes cannot be evaluated again. The terms come from the
distances and times that the plan itself holds.

A route's *duty* holds its vehicle and its totals. Its *entries* are its timed events, such as
serving a stop. A plan from a re-plan stores those in *logbooks*; for any other they are derived.
"""

import math
from collections.abc import Iterator

from jaxvrp.problem.checker.cost_terms import Charge, CostTerm, sum_by_term
from jaxvrp.problem.checker.recording import Recorder, timetable_entries
from jaxvrp.problem.checker.solution import Solution
from jaxvrp.problem.model.base_instance import BaseInstance


def cost_terms_of(instance: BaseInstance, plan: Solution) -> dict[CostTerm, float]:
    """Return the terms of a plan's cost, without those that are 0."""
    model = instance.model
    has_costs_besides_distance = model.priced
    if not has_costs_besides_distance:
        return sum_by_term([(CostTerm.DISTANCE, plan.distance)])
    charges = [(CostTerm.PRIZES, model.prize.item(stop)) for stop in plan.unserved]
    for route_index in range(len(plan.duties)):
        charges += _route_charges(instance, plan, route_index)
    if model.tolled and not plan.tolls and not plan.logbooks:
        # A result that version 0.1.0 saved has no tolls, so they are the rest of the cost.
        tolls = plan.cost - math.fsum(amount for _, amount in charges)
        charges.append((CostTerm.TOLLS, tolls))
    return sum_by_term(charges)


def _route_charges(instance: BaseInstance, plan: Solution, route_index: int) -> Iterator[Charge]:
    duty = plan.duties[route_index]
    vehicle_type = duty.kind
    vehicle = instance.model.fleet[vehicle_type]
    yield CostTerm.VEHICLES, vehicle.fixed_cost
    yield CostTerm.DISTANCE, vehicle.distance_cost * duty.distance
    yield CostTerm.DRIVING, vehicle.driving_cost * duty.driving
    yield CostTerm.WORKING_TIME, vehicle.working_cost * duty.working_day
    yield CostTerm.OVERTIME, vehicle.overtime_cost * vehicle.overtime(duty.working_day)

    if plan.logbooks:
        entries = plan.logbooks[route_index].entries
    else:
        entries_without_costs = timetable_entries(instance, plan, route_index)
        entries = Recorder(instance).priced_entries(entries_without_costs, type_name=duty.vehicle)
    for entry in entries:
        yield CostTerm.TOLLS, entry.drive.toll
        if entry.action == "serve":
            yield CostTerm.SERVICE, vehicle.service_cost * entry.service_time
            yield CostTerm.LATENESS, entry.lateness_cost
            yield CostTerm.PREFERENCES, entry.preference_cost
