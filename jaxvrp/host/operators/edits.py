"""Small changes to a feasible plan, each made only if the plan stays feasible.

`limit` is the added distance at which a change is refused: ANY_LENGTH, or SHORTER.
"""

import numpy as np

from jaxvrp.host.compiler import inline, routine, unsigned
from jaxvrp.host.operators.plan import Plan, ahead, depot, link, open_route, update
from jaxvrp.host.problem import Problem

ANY_LENGTH, SHORTER = np.inf, -1e-9


@inline
def trade(
    problem: Problem, plan: Plan, one: int, length: int, other: int, other_length: int, limit: float
) -> bool:
    """Exchange the customers that follow two nodes in different routes. A length may be 0."""
    one_last, other_last = ahead(plan, one, length), ahead(plan, other, other_length)
    one_tail, other_tail = plan.nodes[one_last].after, plan.nodes[other_last].after
    added = _links(problem, plan, one, other, other_last, one_tail)
    added += _links(problem, plan, other, one, one_last, other_tail)
    added -= plan.nodes[one].leg + (plan.nodes[one_last].leg if length else 0.0)
    added -= plan.nodes[other].leg + (plan.nodes[other_last].leg if other_length else 0.0)
    if not (
        added < limit
        and _fits(problem, plan, one, one_last, other, other_last)
        and _fits(problem, plan, other, other_last, one, one_last)
    ):
        return False
    one_first, other_first = plan.nodes[one].after, plan.nodes[other].after
    link(plan, one, other_first if other_length else one_tail)
    link(plan, other, one_first if length else other_tail)
    if other_length:
        link(plan, other_last, one_tail)
    if length:
        link(plan, one_last, other_tail)
    update(problem, plan, plan.nodes[one].route)
    update(problem, plan, plan.nodes[other].route)
    return True


@routine
def try_trade(
    problem: Problem, plan: Plan, one: int, length: int, other: int, other_length: int
) -> bool:
    """`trade` whatever the distance, as a call."""
    return trade(problem, plan, one, length, other, other_length, ANY_LENGTH)


@routine
def cheapest_for_stretch(problem: Problem, plan: Plan, before: int, length: int, route: int) -> int:
    """The node of another route that a stretch best follows; its depot if it fits nowhere."""
    last, node = ahead(plan, before, length), depot(plan, route)
    least, best = np.inf, node
    for _ in range(plan.routes[route].size + 1):
        following = plan.nodes[node].after
        added = _links(problem, plan, node, before, last, following) - plan.nodes[node].leg
        if added < least and _fits(problem, plan, node, node, before, last):
            least, best = added, node
        node = following
    return best


@inline
def swap(problem: Problem, plan: Plan, customer: int, other: int, limit: float) -> bool:
    """Exchange two customers, if they are in different routes."""
    one, two = plan.nodes[customer], plan.nodes[other]
    return one.route != two.route and trade(problem, plan, one.before, 1, two.before, 1, limit)


@routine
def reorder(problem: Problem, plan: Plan, route: int, stops: np.ndarray, limit: float) -> bool:
    """Serve a route's customers in another order."""
    here, leave, distance = unsigned(0), problem.sites[0].service, 0.0
    for customer in stops:
        site = problem.sites[customer]
        start = max(leave + problem.duration[here, customer], site.ready)
        if start > site.due:
            return False
        distance += problem.distance[here, customer]
        here, leave = customer, start + site.service
    added = distance + problem.distance[here, 0] - plan.routes[route].distance
    if added >= limit or leave + problem.duration[here, 0] > problem.sites[0].due:
        return False
    previous = depot(plan, route)
    for customer in stops:
        link(plan, previous, customer)
        previous = customer
    link(plan, previous, depot(plan, route))
    update(problem, plan, route)
    return True


@inline
def _links(problem: Problem, plan: Plan, head: int, before: int, last: int, tail: int) -> float:
    """The arcs that put the stretch from after `before` to `last` between a head and a tail."""
    origin, target = plan.nodes[head].site, plan.nodes[tail].site
    if before == last:
        return problem.distance[origin, target]
    return problem.distance[origin, plan.nodes[before].after] + problem.distance[last, target]


@inline
def _fits(problem: Problem, plan: Plan, head: int, old_last: int, before: int, last: int) -> bool:
    """Whether the stretch from after `before` to `last` can replace that after `head`."""
    nodes = plan.nodes
    change = nodes[last].load - nodes[before].load - (nodes[old_last].load - nodes[head].load)
    if plan.routes[nodes[head].route].load + change > problem.capacity:
        return False
    here, leave, node = nodes[head].site, nodes[head].leave, unsigned(before)
    while node != last:
        node = nodes[node].after
        site = problem.sites[node]
        start = max(leave + problem.duration[here, node], site.ready)
        if start > site.due:
            return False
        here, leave = node, start + site.service
    tail = nodes[nodes[old_last].after]
    return leave + problem.duration[here, tail.site] <= tail.latest


@routine
def split_route(problem: Problem, plan: Plan, route: int, kept: int) -> bool:
    """Give the customers after the first `kept` a vehicle of their own."""
    head, moved = ahead(plan, depot(plan, route), kept), plan.routes[route].size - kept
    return try_trade(problem, plan, head, moved, depot(plan, open_route(problem, plan)), 0)


@routine
def invert(stops: np.ndarray, one: int, other: int) -> None:
    """Reverse the stops from one place to another, both included."""
    first, last = min(one, other), max(one, other)
    while first < last:
        stops[first], stops[last] = stops[last], stops[first]
        first, last = first + 1, last - 1


@routine
def shift(stops: np.ndarray, origin: int, target: int) -> None:
    """Move one stop to another place, closing the gap."""
    step = 1 if origin < target else -1
    for place in range(origin, target, step):
        stops[place], stops[place + step] = stops[place + step], stops[place]
