"""The main loop of guided ejection search.

Unassigned customers wait in a pool, and are inserted one by one. A customer without a feasible
position is squeezed in if the routes can then be repaired. Otherwise it ejects others, and its
*weight* rises. The search ejects the customers with the least total weight, so a customer who is
hard to insert is less likely to be ejected again.

An *ejection* is a set of customers who leave a route to make room. It is found by a tree search, in
which a *branch* is a partly decided ejection.
"""

from typing import NamedTuple

import numpy as np

from jaxvrp.host.compiler import inline, kernel, signed, unsigned
from jaxvrp.host.ejection.ejecting import (
    BEST_BRANCH,
    MAX_EJECTED,
    EjectionBranch,
    search_ejections,
)
from jaxvrp.host.ejection.moves import MOVE_COUNT, apply_move, violation_after_move
from jaxvrp.host.ejection.squeezing import squeeze_in
from jaxvrp.host.operators.insertion import NO_POSITION, insert, random_position
from jaxvrp.host.operators.plan import (
    UNASSIGNED,
    LinkedPlan,
    detach,
    empty_plan,
    load_tour,
    store_tour,
)
from jaxvrp.host.problem import HostProblem
from jaxvrp.host.random import draw_below, shuffle

# Work is counted in positions, branches and moves tried. This much work counts as one step, and
# takes about as long as a step of an annealing chain on a thousand customers.
WORK_PER_STEP = 450
PERTURBATION_MOVES = 500  # random moves that are tried after each ejection
MAX_BRANCHES = 200_000  # tried for one customer, after which the best ejection so far will do
# While ejections of up to k customers are searched, one is taken at once if its weight is at most
# min(k, GOOD_ENOUGH_WEIGHT). Each customer weighs at least 1, so little better can be expected.
GOOD_ENOUGH_WEIGHT = 3
# The tree search stores up to two branches for each customer of a route, and this many more.
SPARE_BRANCHES = 16


class EjectionSearch(NamedTuple):
    """The working memory of a guided ejection search."""

    plan: LinkedPlan
    pool: np.ndarray  # [n] uint32: a stack of the unassigned customers
    weights: np.ndarray  # [n + 1] for each customer, 1 plus the times that it found no position
    branches: np.ndarray  # of EjectionBranch
    rng: np.ndarray  # [1] uint64: the state of the random number generator


def new_search(weights: np.ndarray, seed: int) -> EjectionSearch:
    """Allocate a search that starts from these weights. It will update them in place."""
    customers = len(weights) - 1
    return EjectionSearch(
        plan=empty_plan(customers),
        pool=np.zeros(customers, np.uint32),
        weights=weights,
        branches=EjectionBranch.zeros(2 * customers + SPARE_BRANCHES),
        rng=np.full(1, seed, np.uint64),
    )


@kernel
def insert_unassigned(
    problem: HostProblem,
    search: EjectionSearch,
    tour: np.ndarray,
    max_steps: int,
    load_weight: float,
) -> tuple[int, int]:
    """Insert the customers that a giant tour lacks into its routes, within `max_steps` steps.

    The tour's routes must be feasible, and it is changed in place. While a customer is squeezed in,
    one unit of excess load counts as `load_weight` units of lateness. Return the number of steps
    made, and the number of customers that the tour still lacks.
    """
    plan = search.plan
    load_tour(problem, plan, tour)
    pool_size = _fill_pool(problem, search)
    work = 0
    while pool_size > 0 and work < max_steps * WORK_PER_STEP:
        customer = search.pool[pool_size - 1]
        work += problem.customers  # about as many positions are tried
        position = random_position(problem, plan, customer, search.rng)
        if position != NO_POSITION:
            insert(problem, plan, customer, position)
            pool_size -= 1
            continue

        store_tour(plan, tour)  # a backup, in case the squeeze fails
        is_squeezed_in, moves_tried = squeeze_in(problem, plan, customer, load_weight)
        work += moves_tried + 2 * problem.customers  # storing and loading each take a pass
        if is_squeezed_in:
            pool_size -= 1
            continue
        load_tour(problem, plan, tour)  # undoes the failed squeeze

        search.weights[customer] += 1
        work += _find_lightest_ejection(problem, search, customer)
        best = search.branches[BEST_BRANCH]
        if best.weight < np.inf:  # an ejection was found
            pool_size -= 1
            for index in range(best.ejected_count):
                search.pool[pool_size] = best.ejected[index]
                pool_size += 1
                detach(plan, best.ejected[index])
            insert(problem, plan, customer, best.position)
        _perturb(problem, plan, search.rng)
        work += 2 * PERTURBATION_MOVES  # each move is priced in two routes
    store_tour(plan, tour)
    steps_made = min(work // WORK_PER_STEP + 1, max_steps)  # a step that was begun counts
    return steps_made, pool_size


@inline
def _fill_pool(problem: HostProblem, search: EjectionSearch) -> int:
    """Put the unassigned customers into the pool in random order, and return their number."""
    pool_size = 0
    for customer in range(1, problem.customers + 1):
        if search.plan.nodes[customer].route == UNASSIGNED:
            search.pool[pool_size] = customer
            pool_size += 1
    shuffle(search.rng, search.pool[:pool_size])
    return pool_size


@inline
def _find_lightest_ejection(problem: HostProblem, search: EjectionSearch, customer: int) -> int:
    """Search the routes for the lightest ejection that makes room for a customer.

    The result is `search.branches[BEST_BRANCH]`. Return the number of branches that were tried.
    """
    best = search.branches[BEST_BRANCH]
    best.weight = np.inf
    route_count = search.plan.route_count[0]
    first_route = draw_below(search.rng, route_count)
    tried_count = 0
    # Small ejections come first, because their weight prunes the search for larger ejections.
    for max_ejected in (1, 2, MAX_EJECTED):
        for offset in range(route_count):
            is_good_enough = best.weight <= min(max_ejected, GOOD_ENOUGH_WEIGHT)
            if is_good_enough or tried_count > MAX_BRANCHES:
                return tried_count
            tried_count += search_ejections(
                problem,
                search.plan,
                unsigned(customer),
                (first_route + offset) % route_count,
                signed(max_ejected),
                search.weights,
                search.branches,
            )
    return tried_count


@inline
def _perturb(problem: HostProblem, plan: LinkedPlan, rng: np.ndarray) -> None:
    """Make random moves that keep the routes feasible, whatever they do to the distance."""
    load_weight = 1.0  # any positive weight tells a feasible move from an infeasible one
    cutoff = 0.0  # no violation is allowed
    for _ in range(PERTURBATION_MOVES):
        customer = unsigned(1 + draw_below(rng, problem.customers))
        neighbour = problem.nearest[customer, draw_below(rng, problem.nearest.shape[1])]
        move = draw_below(rng, MOVE_COUNT)
        route_a = plan.nodes[customer].route
        route_b = plan.nodes[neighbour].route
        # UNASSIGNED is negative, so `min` finds it on either side.
        if route_a == route_b or min(route_a, route_b) == UNASSIGNED:
            continue
        if violation_after_move(problem, plan, move, customer, neighbour, load_weight, cutoff) == 0:
            apply_move(problem, plan, move, customer, neighbour)
