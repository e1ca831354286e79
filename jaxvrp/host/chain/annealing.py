"""Ruin and recreate under simulated annealing, with a fixed number of vehicles.

A *chain* is one run of annealing, and `ClassicChain` holds its current plan. It works on a
*subproblem*: the instance or a part of it, with the locations numbered anew as *nodes*.

A chain may violate constraints at a penalty. The penalties for lateness and for excess load rise
while too few steps are feasible. A customer may also stay unassigned. Its penalty rises for as long
as it is unassigned, so that customers who are hard to insert eventually displace easier ones. Each
step *retries* a few unassigned customers, by inserting them along with those that it has removed.
"""

import numpy as np

from jaxvrp.host.chain.control import (
    ADJUSTMENT_INTERVAL,
    BEST_ROW,
    FINAL_ROW,
    FIRST_SAMPLE_ROW,
    LAST_FEASIBLE_ROW,
    MAX_RETRIED,
    NEAR_UNASSIGNED_PROBABILITY,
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
from jaxvrp.problem.scales import MAX_PENALTY_WEIGHT

# The cap on an unassigned customer's penalty, as a multiple of its base value. It lies far above
# the cap on the other penalties, so that inserting the customer can always come to pay.
MAX_UNASSIGNED_MULTIPLIER = MAX_PENALTY_WEIGHT**3
LATENESS, EXCESS_LOAD = range(2)  # indices into the pairs of a `PenaltyState`


@kernel
def anneal(
    problem: HostProblem,
    subproblem: Subproblem,
    chain: ClassicChain,
    tour: np.ndarray,
    schedule: Schedule,
    ruin_settings: Ruin,
    penalty_state: PenaltyState,
    found_tours: np.ndarray,
) -> int:
    """Anneal a giant tour of the subproblem's nodes, and return the number of steps made.

    The tour may lack customers. The chain computes in float32, so each plan that it reports as
    feasible is checked again against `problem`, the whole instance in float64.

    `found_tours` must be zeros. Its rows receive giant tours, with stops numbered as in the
    instance: the best feasible plan, the last feasible plan, and the final plan. The two feasible
    rows stay zero if no plan was feasible. Any further rows receive samples, which are feasible
    plans from across the second half of the steps.
    """
    # These large tuples are passed on as pointers, and not field by field.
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
        retried_count = unassigned_count if is_first_step else min(unassigned_count, MAX_RETRIED)
        penalties = _current_penalties(penalty_state)
        # Drawing the acceptance threshold first lets `recreate` give up early. The logarithm is
        # negative, so the cutoff lies above the current cost.
        cutoff = penalised_cost(totals, penalties) - temperature * np.log(uniform(chain.rng))
        _raise_unassigned_penalties(chain, unassigned_count, penalty_state)
        # The current cost includes the penalties of the customers that this step retries.
        cutoff += _queue_unassigned(chain, unassigned_count, retried_count, penalty_state)
        if is_first_step:
            cutoff = np.inf
            removed_count = retried_count
        else:
            centre = _draw_centre(subproblem, chain, retried_count)
            removed_count = ruin(subproblem, chain, centre, retried_count, ruin_settings, penalties)
        left_out_count = recreate(
            subproblem, chain, removed_count, penalties, penalty_state, cutoff
        )

        if left_out_count == REJECTED:
            restore_plan(chain)
        else:
            save_plan(chain)
            # The retried customers, who were last in the list, give way to those left out.
            unassigned_count -= retried_count
            unassigned_count = _append_unassigned(chain, unassigned_count, left_out_count)
            previous_totals = totals
            totals = plan_totals(subproblem, chain)
            has_changed = is_first_step or retried_count > 0 or totals != previous_totals
            is_feasible = unassigned_count == 0 and totals.lateness == 0 and totals.excess_load == 0
            if has_changed and is_feasible:
                copy(chain.successor, chain.feasible_successor)
                is_best = totals.distance < best_distance
                # Storing the plan also checks it in float64, which it may fail.
                if is_best and _store_last_feasible(
                    problem, subproblem, chain, found_tours[LAST_FEASIBLE_ROW]
                ):
                    copy(found_tours[LAST_FEASIBLE_ROW], found_tours[BEST_ROW])
                    best_distance = totals.distance
                    if schedule.until_feasible:
                        return step + 1

        temperature *= cooling
        steps_on_time += totals.lateness == 0
        steps_in_capacity += totals.excess_load == 0
        if step % ADJUSTMENT_INTERVAL == ADJUSTMENT_INTERVAL - 1:
            adjust_penalties(penalty_state, steps_on_time, steps_in_capacity)
            steps_on_time = 0
            steps_in_capacity = 0
            _store_sample(problem, subproblem, chain, step, schedule.steps, found_tours)

    _store_last_feasible(problem, subproblem, chain, found_tours[LAST_FEASIBLE_ROW])
    store_tour(subproblem, chain, chain.successor, found_tours[FINAL_ROW])
    return schedule.steps


@inline
def _current_penalties(penalty_state: PenaltyState) -> Penalties:
    lateness = np.float32(
        penalty_state.base_penalties[LATENESS] * penalty_state.multipliers[LATENESS]
    )
    excess_load = np.float32(
        penalty_state.base_penalties[EXCESS_LOAD] * penalty_state.multipliers[EXCESS_LOAD]
    )
    return Penalties(lateness, excess_load)


@inline
def _raise_unassigned_penalties(
    chain: ClassicChain, unassigned_count: int, penalty_state: PenaltyState
) -> None:
    """Raise the penalty of each unassigned customer, unless too many are unassigned."""
    if unassigned_count > penalty_state.max_unassigned_for_rise:
        return
    for customer in chain.unassigned[:unassigned_count]:
        raised = (
            penalty_state.unassigned_penalty[customer] * penalty_state.growth + penalty_state.rise
        )
        penalty_state.unassigned_penalty[customer] = min(
            raised, penalty_state.base_unassigned_penalty[customer] * MAX_UNASSIGNED_MULTIPLIER
        )


@inline
def _queue_unassigned(
    chain: ClassicChain, unassigned_count: int, retried_count: int, penalty_state: PenaltyState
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
        total_penalty += penalty_state.unassigned_penalty[customer]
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
    if retried_count > 0 and uniform(chain.rng) < NEAR_UNASSIGNED_PROBABILITY:
        return chain.removed[0]
    return 1 + draw_below(chain.rng, subproblem.removable_count)  # they are numbered from 1


@inline
def _store_sample(
    problem: HostProblem,
    subproblem: Subproblem,
    chain: ClassicChain,
    step: int,
    step_count: int,
    found_tours: np.ndarray,
) -> None:
    """Store the last feasible plan in this step's sample row, if that row is still empty.

    The sample rows of `found_tours` divide the second half of the steps evenly among them.
    """
    is_in_first_half = 2 * step < step_count
    if is_in_first_half:
        return
    share_of_second_half = 2 * step / step_count - 1
    row = FIRST_SAMPLE_ROW + int(share_of_second_half * (len(found_tours) - FIRST_SAMPLE_ROW))
    # A giant tour starts with a zero, so its first customer is at index 1.
    is_empty_row = row < len(found_tours) and found_tours[row, 1] == 0
    if is_empty_row and _store_last_feasible(
        problem, subproblem, chain, found_tours[LAST_FEASIBLE_ROW]
    ):
        copy(found_tours[LAST_FEASIBLE_ROW], found_tours[row])


@routine
def _store_last_feasible(
    problem: HostProblem, subproblem: Subproblem, chain: ClassicChain, tour: np.ndarray
) -> bool:
    """Write the last feasible plan into `tour`. Return whether there is one.

    A plan that proves infeasible in float64 is written too, but the result is then False.
    """
    # The successors start as zeros. In any plan, customer 1 has a successor other than node 0.
    has_feasible_plan = chain.feasible_successor[1] != 0
    if not has_feasible_plan:
        return False
    store_tour(subproblem, chain, chain.feasible_successor, tour)
    return tour_is_feasible(problem, tour)
