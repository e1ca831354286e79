"""Ruin and recreate under simulated annealing, with a fixed number of vehicles.

A chain may break the rules at a price. The penalties on lateness and on excess load rise while it
pays them. A customer may also wait outside, at a price of its own that rises for as long as it
waits, so that those who are hard to place end up pushing easier ones out.
"""

import numpy as np

from jaxvrp.host.chain.control import (
    ADJUSTMENT_INTERVAL,
    BEST,
    END,
    FIRST_SAMPLE,
    LAST,
    MOST_RETRIED,
    NEAR_UNASSIGNED,
    Prices,
    Ruin,
    Schedule,
    adjust_penalties,
)
from jaxvrp.host.chain.recreate import best_place, insert, put_in_order
from jaxvrp.host.chain.routes import (
    Chain,
    Penalties,
    keep,
    load_tour,
    store_tour,
    totals,
    undo,
)
from jaxvrp.host.chain.ruin import ruin
from jaxvrp.host.chain.subproblem import Subproblem
from jaxvrp.host.compiler import inline, kernel, routine
from jaxvrp.host.copying import copy
from jaxvrp.host.problem import Problem, tour_is_feasible
from jaxvrp.host.random import below, shuffle, uniform
from jaxvrp.host.references import by_reference
from jaxvrp.problem.scales import STIFFEST

REJECTED = -1


@kernel
def anneal(
    problem: Problem,
    subproblem: Subproblem,
    chain: Chain,
    tour: np.ndarray,
    schedule: Schedule,
    size: Ruin,
    prices: Prices,
    found: np.ndarray,
) -> int:
    """Anneal a tour, which may lack customers, and return the number of steps made.

    `found` receives the BEST and the LAST feasible plan, if there is any, and the plan at the END.
    Any further rows receive samples: feasible plans from across the cooler half of the steps.
    """
    subproblem, chain = by_reference(subproblem), by_reference(chain)
    absent, random = load_tour(subproblem, chain, tour), chain.random
    keep(chain)
    temperature, sums, shortest = schedule.first_temperature, totals(subproblem, chain), np.inf
    cooling = (schedule.last_temperature / temperature) ** (1 / max(schedule.steps, 1))
    on_time = in_capacity = 0
    for step in range(schedule.steps):
        weights = prices.natural[0] * prices.penalties[0], prices.natural[1] * prices.penalties[1]
        penalties = Penalties(np.float32(weights[0]), np.float32(weights[1]))
        # The first step ruins nothing: it only places those whom the tour lacks.
        retried = min(absent, MOST_RETRIED) if step else absent
        limit = _cost(sums, penalties) - temperature * np.log(uniform(random))
        limit += _recall(chain, absent, retried, prices)
        waiting = retried
        if step:
            near = absent > 0 and uniform(random) < NEAR_UNASSIGNED
            centre = chain.waiting[0] if near else 1 + below(random, subproblem.movable)
            waiting = ruin(subproblem, chain, centre, retried, size, penalties)
        limit = limit if step else np.inf
        left = _recreate(subproblem, chain, waiting, penalties, prices, limit)

        if left == REJECTED:
            undo(chain)
        else:
            keep(chain)
            for index in range(left):
                chain.absent[absent - retried + index] = chain.waiting[index]
            before, absent, sums = sums, absent - retried + left, totals(subproblem, chain)
            if (retried or not step or sums != before) and absent + sums[1] + sums[2] == 0:
                copy(chain.after, chain.feasible)
                if sums[0] < shortest and _confirmed(problem, subproblem, chain, found[LAST]):
                    copy(found[LAST], found[BEST])
                    shortest = sums[0]
                    if schedule.until_feasible:
                        return step + 1

        temperature *= cooling
        on_time, in_capacity = on_time + (sums[1] == 0), in_capacity + (sums[2] == 0)
        if step % ADJUSTMENT_INTERVAL == ADJUSTMENT_INTERVAL - 1:
            adjust_penalties(prices, on_time, in_capacity)
            on_time = in_capacity = 0
            if 2 * step >= schedule.steps:
                share = 2 * step / schedule.steps - 1
                row = FIRST_SAMPLE + int(share * (len(found) - FIRST_SAMPLE))
                if (
                    row < len(found)
                    and not found[row, 1]
                    and _confirmed(problem, subproblem, chain, found[LAST])
                ):
                    copy(found[LAST], found[row])
    _confirmed(problem, subproblem, chain, found[LAST])
    store_tour(subproblem, chain, chain.after, found[END])
    return schedule.steps


@routine
def _confirmed(problem: Problem, subproblem: Subproblem, chain: Chain, tour: np.ndarray) -> bool:
    """Write the last feasible plan, if there was one, and say whether float64 agrees."""
    if not chain.feasible[1]:
        return False
    store_tour(subproblem, chain, chain.feasible, tour)
    return tour_is_feasible(problem, tour)


@inline
def _recall(chain: Chain, absent: int, retried: int, prices: Prices) -> float:
    """Raise the prices of all outside, and let the last few wait for a place. Returns theirs."""
    shuffle(chain.random, chain.absent[:absent])
    for customer in chain.absent[: absent if absent <= prices.crowd else 0]:
        price = prices.absence[customer] * prices.growth + prices.rise
        prices.absence[customer] = min(price, prices.floor[customer] * STIFFEST**3)
    total = 0.0
    for index in range(retried):
        chain.waiting[index] = chain.absent[absent - retried + index]
        total += prices.absence[chain.waiting[index]]
    return total


@inline
def _recreate(
    subproblem: Subproblem,
    chain: Chain,
    waiting: int,
    penalties: Penalties,
    prices: Prices,
    limit: float,
) -> int:
    """Reinsert whoever is worth it, and count the rest, now at the front of `waiting`.

    Gives up with REJECTED as soon as the cost passes the limit by more than the customers still
    waiting could save, which is nothing where the triangle inequality holds.
    """
    cost, left = _cost(totals(subproblem, chain), penalties), 0
    put_in_order(subproblem, chain, waiting)
    hope = 0.0
    for customer in chain.waiting[:waiting]:
        hope += _most_saved(subproblem, customer, penalties)
    for index in range(waiting):
        customer = chain.waiting[index]
        hope = hope - _most_saved(subproblem, customer, penalties) if index < waiting - 1 else 0.0
        added, place = best_place(subproblem, chain, customer, penalties)
        cost += min(np.float64(added), prices.absence[customer])
        if cost > limit + hope:
            return REJECTED
        if added < prices.absence[customer]:
            insert(subproblem, chain, customer, place)
        else:
            chain.waiting[left] = customer
            left += 1
    return left


@inline
def _most_saved(subproblem: Subproblem, customer: int, penalties: Penalties) -> float:
    return float(
        subproblem.shortcuts[0, customer] + penalties.lateness * subproblem.shortcuts[1, customer]
    )


@inline
def _cost(sums: tuple[float, float, float], penalties: Penalties) -> float:
    return (
        sums[0] + np.float64(penalties.lateness) * sums[1] + np.float64(penalties.excess) * sums[2]
    )
