"""Making room for a customer, by ejecting from one route those who are easiest to place again."""

from typing import Any

import numpy as np

from jaxvrp.host.compiler import inline, routine, unsigned
from jaxvrp.host.copying import copy_record
from jaxvrp.host.operators.plan import Plan, depot
from jaxvrp.host.problem import Problem

MOST_EJECTED = 5
BRANCH = np.dtype(
    [
        ("node", "u4"),  # the next to be kept or ejected
        ("last", "u4"),  # the site that the vehicle is at
        ("kept", "u4"),  # the last node that stays in the route
        ("after", "u4"),  # the customer goes after this node; 0 while that is open
        ("count", "u4"),
        ("ejected", "u4", MOST_EJECTED),
        ("leave", "f8"),
        ("excess", "f8"),
        ("weight", "f8"),  # of the ejected
    ],
    align=True,
)


@routine
def search_route(
    problem: Problem,
    plan: Plan,
    customer: int,
    route: int,
    most: int,
    weights: np.ndarray,
    branches: np.ndarray,
) -> int:
    """Improve on `branches[0]` with at most so many ejections. Returns the branches tried.

    The rest of `branches` is the stack of a depth-first search along the route.
    """
    best, home = branches[0], depot(plan, route)
    root, wanted = branches[2], problem.sites[customer]
    root.node, root.last, root.kept = plan.nodes[home].after, 0, home
    root.after = root.count = 0
    root.leave, root.weight = plan.nodes[home].leave, 0.0
    root.excess = plan.routes[route].load + wanted.demand - problem.capacity
    is_heavy = root.excess > 0
    top, tried, own = 2, 0, branches[1]
    while top > 1:
        copy_record(branches[top], own)
        top, tried = top - 1, tried + 1
        node = plan.nodes[own.node]
        arrival = own.leave + problem.duration[own.last, node.site]
        if own.weight >= best.weight or (not own.after and own.leave > wanted.due):
            continue
        if own.after and arrival <= node.latest and own.excess <= 0:
            copy_record(own, best)
            continue
        may_eject = own.count < most and own.weight + 1 < best.weight
        if own.after and not may_eject:
            continue
        if node.site:
            top += _keeping(problem, plan, own, arrival, is_heavy, branches[top + 1])
            if may_eject:
                top += _ejecting(problem, plan, own, weights, branches[top + 1])
        if not own.after and own.kept == node.before:  # or an ejection would come twice
            top += _inserting(problem, own, customer, branches[top + 1])
    return tried


@inline
def _keeping(
    problem: Problem, plan: Plan, own: Any, arrival: float, is_heavy: bool, child: Any
) -> bool:
    node, site = plan.nodes[own.node], problem.sites[own.node]
    copy_record(own, child)
    child.node, child.last, child.kept = node.after, own.node, own.node
    child.leave = max(arrival, site.ready) + site.service
    gains_no_time = own.count > 0 and not own.after and child.leave >= node.leave
    return arrival <= site.due and (is_heavy or not gains_no_time)


@inline
def _ejecting(problem: Problem, plan: Plan, own: Any, weights: np.ndarray, child: Any) -> bool:
    copy_record(own, child)
    child.node = plan.nodes[own.node].after
    child.ejected[own.count], child.count = own.node, own.count + 1
    child.excess -= problem.sites[own.node].demand
    child.weight += weights[own.node]
    return True


@inline
def _inserting(problem: Problem, own: Any, customer: int, child: Any) -> bool:
    site = problem.sites[customer]
    arrival = own.leave + problem.duration[own.last, unsigned(customer)]
    copy_record(own, child)
    child.last, child.after = customer, own.kept
    child.leave = max(arrival, site.ready) + site.service
    return arrival <= site.due
