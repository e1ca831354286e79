"""Ruin and recreate under simulated annealing, with a fixed number of vehicles.

A chain may violate constraints at a penalty. The penalties for lateness and for excess load rise
while too few steps are feasible. A customer may also stay unassigned. Its penalty rises for as long
as it does, so that customers who are hard to insert eventually displace easier ones.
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
    PenaltyState,
    Ruin,
    Schedule,
    adjust_penalties,
)
from jaxvrp.host.chain.recreate import REJECTED, recreate
from jaxvrp.host.chain.routes import (
    ClassicChain,
    Penalties,
    load_tour,
    penalised_cost,
    plan_totals,
    restore_plan,
    save_plan,
    store_tour,
)
from jaxvrp.host.chain.ruin import ruin
from jaxvrp.host.chain.subproblem import Subproblem
from jaxvrp.host.compiler import inline, kernel, routine
from jaxvrp.host.copying import copy
from jaxvrp.host.problem import HostProblem, tour_is_feasible
from jaxvrp.host.random import draw_below, shuffle, uniform
from jaxvrp.host.references import by_reference
from jaxvrp.problem.scales import STIFFEST

MOST_ABSENCE = STIFFEST**3  # the cap on an unassigned customer's penalty, as a multiple of its base


@kernel
def anneal(
    problem: HostProblem,
    subproblem: Subproblem,
    chain: ClassicChain,
    tour: np.ndarray,
    schedule: Schedule,
    ruin_settings: Ruin,
    prices: PenaltyState,
    found: np.ndarray,
) -> int:
    """Anneal a giant tour of the subproblem's nodes, and return the number of steps made.

    The tour may lack customers. `found` must be zeros, and receives giant tours of the instance's
    rows: the BEST and the LAST feasible plan, if there is any, and the plan at the END. Any further
    rows receive feasible plans from across the second half of the steps. `problem` is the instance
    in float64, against which feasible plans are checked.
    """
    subproblem = by_reference(subproblem)
    chain = by_reference(chain)
    unassigned_count = load_tour(subproblem, chain, tour)
    save_plan(chain)
    totals = plan_totals(subproblem, chain)
    best_distance = np.inf
    temperature = schedule.first_temperature
    cooling = (schedule.last_temperature / temperature) ** (1 / max(schedule.steps, 1))
    steps_on_time = 0
    steps_in_capacity = 0

    for step in range(schedule.steps):
        # The first step removes nothing. It tries all unassigned customers, and is always accepted.
        is_first_step = step == 0
        retried_count = unassigned_count if is_first_step else min(unassigned_count, MOST_RETRIED)
        penalties = _current_penalties(prices)
        # Drawing the acceptance threshold first lets `recreate` give up early.
        cutoff = penalised_cost(totals, penalties) - temperature * np.log(uniform(chain.rng))
        _raise_absence_penalties(chain, unassigned_count, prices)
        cutoff += _queue_unassigned(chain, unassigned_count, retried_count, prices)
        if is_first_step:
            cutoff = np.inf
            removed_count = retried_count
        else:
            centre = _draw_centre(subproblem, chain, retried_count)
            removed_count = ruin(subproblem, chain, centre, retried_count, ruin_settings, penalties)
        left_out_count = recreate(subproblem, chain, removed_count, penalties, prices, cutoff)

        if left_out_count == REJECTED:
            restore_plan(chain)
        else:
            save_plan(chain)
            unassigned_count -= retried_count
            unassigned_count = _append_unassigned(chain, unassigned_count, left_out_count)
            previous_totals = totals
            totals = plan_totals(subproblem, chain)
            is_new = is_first_step or retried_count > 0 or totals != previous_totals
            is_feasible = unassigned_count == 0 and totals.lateness == 0 and totals.excess_load == 0
            if is_new and is_feasible:
                copy(chain.successor, chain.feasible_successor)
                is_best = totals.distance < best_distance
                if is_best and _store_last_feasible(problem, subproblem, chain, found[LAST]):
                    copy(found[LAST], found[BEST])
                    best_distance = totals.distance
                    if schedule.until_feasible:
                        return step + 1

        temperature *= cooling
        steps_on_time += totals.lateness == 0
        steps_in_capacity += totals.excess_load == 0
        if step % ADJUSTMENT_INTERVAL == ADJUSTMENT_INTERVAL - 1:
            adjust_penalties(prices, steps_on_time, steps_in_capacity)
            steps_on_time = 0
            steps_in_capacity = 0
            _store_sample(problem, subproblem, chain, step, schedule.steps, found)

    _store_last_feasible(problem, subproblem, chain, found[LAST])
    store_tour(subproblem, chain, chain.successor, found[END])
    return schedule.steps


@inline
def _current_penalties(prices: PenaltyState) -> Penalties:
    lateness = np.float32(prices.natural[0] * prices.penalties[0])
    excess_load = np.float32(prices.natural[1] * prices.penalties[1])
    return Penalties(lateness, excess_load)


@inline
def _raise_absence_penalties(
    chain: ClassicChain, unassigned_count: int, prices: PenaltyState
) -> None:
    """Raise the penalty of each unassigned customer, unless there are more than `prices.crowd`."""
    if unassigned_count > prices.crowd:
        return
    for customer in chain.unassigned[:unassigned_count]:
        raised = prices.absence[customer] * prices.growth + prices.rise
        prices.absence[customer] = min(raised, prices.floor[customer] * MOST_ABSENCE)


@inline
def _queue_unassigned(
    chain: ClassicChain, unassigned_count: int, retried_count: int, prices: PenaltyState
) -> float:
    """Queue random unassigned customers for insertion, and return the sum of their penalties.

    They become the first `retried_count` of `chain.removed`, and the last of `chain.unassigned`.
    """
    shuffle(chain.rng, chain.unassigned[:unassigned_count])
    first_retried = unassigned_count - retried_count
    total_penalty = 0.0
    for index in range(retried_count):
        customer = chain.unassigned[first_retried + index]
        chain.removed[index] = customer
        total_penalty += prices.absence[customer]
    return total_penalty


@inline
def _append_unassigned(chain: ClassicChain, unassigned_count: int, left_out_count: int) -> int:
    """Append the customers that `recreate` left out to `chain.unassigned`. Return the new count."""
    for index in range(left_out_count):
        chain.unassigned[unassigned_count + index] = chain.removed[index]
    return unassigned_count + left_out_count


@inline
def _draw_centre(subproblem: Subproblem, chain: ClassicChain, retried_count: int) -> int:
    """Draw the customer around which to ruin, favouring one that is queued for insertion."""
    if retried_count > 0 and uniform(chain.rng) < NEAR_UNASSIGNED:
        return chain.removed[0]
    return 1 + draw_below(chain.rng, subproblem.removable)


@inline
def _store_sample(
    problem: HostProblem,
    subproblem: Subproblem,
    chain: ClassicChain,
    step: int,
    steps: int,
    found: np.ndarray,
) -> None:
    """Store the last feasible plan in this step's sample row, if that row is still empty.

    The sample rows of `found` divide the second half of the steps evenly among them.
    """
    if 2 * step < steps:
        return
    share_of_second_half = 2 * step / steps - 1
    row = FIRST_SAMPLE + int(share_of_second_half * (len(found) - FIRST_SAMPLE))
    is_empty_row = row < len(found) and found[row, 1] == 0
    if is_empty_row and _store_last_feasible(problem, subproblem, chain, found[LAST]):
        copy(found[LAST], found[row])


@routine
def _store_last_feasible(
    problem: HostProblem, subproblem: Subproblem, chain: ClassicChain, tour: np.ndarray
) -> bool:
    """Write the last feasible plan into `tour`. Return whether it exists and passes in float64."""
    has_feasible_plan = chain.feasible_successor[1] != 0  # node 0 is on no route
    if not has_feasible_plan:
        return False
    store_tour(subproblem, chain, chain.feasible_successor, tour)
    return tour_is_feasible(problem, tour)
