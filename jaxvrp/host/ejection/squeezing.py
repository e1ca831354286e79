"""Squeezing a customer in where it breaks the rules least, and then mending the routes."""

import numpy as np

from jaxvrp.host.compiler import inline, routine, signed, unsigned
from jaxvrp.host.ejection.moves import MOVES, fault_after, fault_of, fault_with, make
from jaxvrp.host.operators.insertion import insert
from jaxvrp.host.operators.plan import UNROUTED, Plan, depot
from jaxvrp.host.problem import Problem

NEIGHBOURS = 32
GAIN = 1 - 1e-9  # a smaller one may be a rounding error


@routine
def squeeze(problem: Problem, plan: Plan, customer: int, load_weight: float) -> tuple[bool, int]:
    """Whether all routes keep the rules in the end, and the moves that were tried."""
    least, best = np.inf, depot(plan, 0)
    for node in range(1, depot(plan, plan.slots[0])):
        if plan.nodes[node].route != UNROUTED:
            after = plan.nodes[node].after
            fault = fault_with(problem, plan, unsigned(node), customer, after, load_weight)
            if fault < least:
                least, best = fault, unsigned(node)
    insert(problem, plan, customer, best)
    tried, route = problem.customers, 0
    while route < plan.slots[0]:
        if not fault_of(problem, plan, route, load_weight):
            route += 1
            continue
        tried += plan.routes[route].size * NEIGHBOURS * MOVES
        if not _mend(problem, plan, route, load_weight):
            return False, tried
        route = 0
    return True, tried


@inline
def _mend(problem: Problem, plan: Plan, route: int, load_weight: float) -> bool:
    """Make the move that lessens the faults most, if any does."""
    most, best = 0.0, (signed(0), unsigned(0), unsigned(0))
    own, one = fault_of(problem, plan, route, load_weight), plan.nodes[depot(plan, route)].after
    while one <= problem.customers:
        for other in problem.nearest[one, :NEIGHBOURS]:
            second = plan.nodes[other].route
            if second < 0 or second == route:
                continue
            before = GAIN * (own + fault_of(problem, plan, second, load_weight))
            for move in range(MOVES):
                after = fault_after(problem, plan, move, one, other, load_weight, before - most)
                if before - after > most:
                    most, best = before - after, (move, one, other)
        one = plan.nodes[one].after
    if most:
        make(problem, plan, best[0], best[1], best[2])
    return most > 0
