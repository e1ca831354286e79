"""Those outside enter one by one. Whoever finds no place ejects others, and gains weight."""

from typing import NamedTuple

import numpy as np

from jaxvrp.host.compiler import inline, kernel, signed, unsigned
from jaxvrp.host.ejection.moves import MOVES, fault_after, make
from jaxvrp.host.ejection.room import BRANCH, MOST_EJECTED, search_route
from jaxvrp.host.ejection.squeezing import squeeze
from jaxvrp.host.operators.insertion import arbitrary, insert
from jaxvrp.host.operators.plan import UNROUTED, Plan, detach, empty_plan, load_tour, store_tour
from jaxvrp.host.problem import Problem
from jaxvrp.host.random import below, shuffle

STEP = 450  # places, branches or moves: as long as a chain's step on a thousand customers takes
SHAKES = 500  # moves that are tried after each ejection
MOST_BRANCHES = 200_000  # after so many, any way of making room will do


class Search(NamedTuple):
    plan: Plan
    outside: np.ndarray  # [n] uint32: a stack of customers
    weights: np.ndarray  # [n + 1] one more than the times that each found no place
    branches: np.ndarray  # of BRANCH
    random: np.ndarray


def new_search(weights: np.ndarray, seed: int) -> Search:
    customers = len(weights) - 1
    branches = np.zeros(2 * customers + 16, BRANCH)
    outside = np.zeros(customers, np.uint32)
    return Search(empty_plan(customers), outside, weights, branches, np.full(1, seed, np.uint64))


@kernel
def fit_in(
    problem: Problem, search: Search, tour: np.ndarray, steps: int, load_weight: float
) -> tuple[int, int]:
    """Work on a tour that keeps every rule but lacks customers.

    Returns the steps made, and how many it still lacks. `load_weight` is as in `fault_of`.
    """
    plan, outside, random = search.plan, search.outside, search.random
    load_tour(problem, plan, tour)
    count = work = 0
    for node in range(1, problem.customers + 1):
        if plan.nodes[node].route == UNROUTED:
            outside[count], count = node, count + 1
    shuffle(random, outside[:count])
    while count and work < steps * STEP:
        customer = outside[count - 1]
        work += problem.customers
        place = arbitrary(problem, plan, customer, random)
        if place:
            insert(problem, plan, customer, place)
            count -= 1
            continue
        store_tour(plan, tour)
        is_in, tried = squeeze(problem, plan, customer, load_weight)
        work += tried + 2 * problem.customers
        if is_in:
            count -= 1
            continue
        load_tour(problem, plan, tour)
        search.weights[customer] += 1
        work += _make_room(problem, search, customer) + 2 * SHAKES
        best = search.branches[0]
        if best.weight < np.inf:
            count -= 1
            for ejected in range(best.count):
                outside[count], count = best.ejected[ejected], count + 1
                detach(plan, best.ejected[ejected])
            insert(problem, plan, customer, best.after)
        _shake(problem, plan, random)
    store_tour(plan, tour)
    return min(work // STEP + 1, steps), count


@inline
def _make_room(problem: Problem, search: Search, customer: int) -> int:
    """Few ejections are tried first, since their weight cuts the search for more short."""
    best, routes, tried = search.branches[0], search.plan.slots[0], 0
    best.weight = np.inf
    first = below(search.random, routes)
    for most in 1, 2, MOST_EJECTED:
        for turn in range(first, first + routes):
            if tried > MOST_BRANCHES or best.weight <= min(most, 3):
                return tried
            tried += search_route(
                problem,
                search.plan,
                unsigned(customer),
                turn % routes,
                signed(most),
                search.weights,
                search.branches,
            )
    return tried


@inline
def _shake(problem: Problem, plan: Plan, random: np.ndarray) -> None:
    """Random moves that keep every rule, whatever they do to the distance."""
    for _ in range(SHAKES):
        one = unsigned(1 + below(random, problem.customers))
        other = problem.nearest[one, below(random, problem.nearest.shape[1])]
        first, second = plan.nodes[one].route, plan.nodes[other].route
        move = below(random, MOVES)
        if first == second or min(first, second) == UNROUTED:
            continue
        if not fault_after(problem, plan, move, one, other, 1.0, 0.0):
            make(problem, plan, move, one, other)
