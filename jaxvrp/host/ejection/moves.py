"""Moves between two routes, judged by lateness and excess load alone."""

import numpy as np

from jaxvrp.host.compiler import inline, routine, unsigned
from jaxvrp.host.operators.plan import Plan, attach, depot, detach, link, update
from jaxvrp.host.problem import Problem

# Of one customer and another: exchange them; let the other follow it, with the rest of its route;
# or put the first after the other, or before it.
SWAP, TAILS, AFTER, BEFORE = range(4)
MOVES = 4
NOBODY = unsigned(0)


@inline
def fault_of(problem: Problem, plan: Plan, route: int, load_weight: float) -> float:
    """In units of time. A unit of excess load counts as `load_weight` of them."""
    totals = plan.routes[route]
    return totals.lateness + load_weight * max(totals.load - problem.capacity, 0.0)


@inline
def fault_with(
    problem: Problem, plan: Plan, before: int, customer: int, after: int, load_weight: float
) -> float:
    """Of the route up to one node, then the customer if any, and then that from another node."""
    origin, target = plan.nodes[before], plan.nodes[after]
    late, leave, last = origin.late_before + target.late_after, origin.leave, origin.site
    load = origin.load + plan.routes[target.route].load - plan.nodes[target.before].load
    if customer:
        site = problem.sites[customer]
        start = max(leave + problem.duration[last, customer], site.ready)
        late += max(start - site.due, 0.0)
        leave, last, load = min(start, site.due) + site.service, customer, load + site.demand
    late += max(leave + problem.duration[last, target.site] - target.latest, 0.0)
    return late + load_weight * max(load - problem.capacity, 0.0)


@inline
def fault_after(
    problem: Problem, plan: Plan, move: int, one: int, other: int, load_weight: float, bar: float
) -> float:
    """Of both routes together; or any figure above the bar, once that is passed."""
    first, second = plan.nodes[one], plan.nodes[other]
    if move == SWAP:
        own, others = (first.before, other, first.after), (second.before, one, second.after)
    elif move == TAILS:
        own, others = (second.before, NOBODY, first.after), (one, NOBODY, other)
    elif move == AFTER:
        own, others = (first.before, NOBODY, first.after), (other, one, second.after)
    else:
        own, others = (first.before, NOBODY, first.after), (second.before, one, other)
    fault = fault_with(problem, plan, others[0], others[1], others[2], load_weight)
    is_emptied = not own[1] and min(own[0], own[2]) > problem.customers
    if fault > bar or is_emptied:
        return np.inf
    return fault + fault_with(problem, plan, own[0], own[1], own[2], load_weight)


@routine
def make(problem: Problem, plan: Plan, move: int, one: int, other: int) -> None:
    first, second = plan.nodes[one], plan.nodes[other]
    routes, places = (first.route, second.route), (first.before, second.before)
    if move == TAILS:
        _swap_tails(plan, one, other)
    else:
        detach(plan, one)
        attach(plan, one, other if move == AFTER else places[1])
    if move == SWAP:
        detach(plan, other)
        attach(plan, other, places[0])
    for route in routes:
        update(problem, plan, route)


@inline
def _swap_tails(plan: Plan, one: int, other: int) -> None:
    homes = depot(plan, plan.nodes[one].route), depot(plan, plan.nodes[other].route)
    lasts = plan.nodes[homes[0]].before, plan.nodes[homes[1]].before
    tail, end = plan.nodes[one].after, plan.nodes[other].before
    link(plan, one, other)
    link(plan, lasts[1], homes[0])
    if tail != homes[0]:
        link(plan, end, tail)
        end = lasts[0]
    link(plan, end, homes[1])
