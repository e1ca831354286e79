"""Simulated annealing of one plan. Penalties adapt as in the chain for the classic VRPTW.

A chain is one run of annealing, and a step is one ruin and recreate. The chain minimises the
routes' costs, plus penalties for their violations and for unassigned customers. The penalty of an
optional customer is its prize. A required customer's penalty rises while it stays unassigned.

A step queues customers, and then inserts them. It is rejected if the routes' penalised cost rises
by its allowed increase or more. That limit includes the penalties of the unassigned customers in
the queue, since inserting them saves those. A giant tour lists all routes in one array, with a zero
before each. `customers.members` lists the customers that this chain works on.
"""

from typing import NamedTuple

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
from jaxvrp.host.compiler import inline, routine, specialised_kernel
from jaxvrp.host.copying import copy
from jaxvrp.host.fleet.evaluation import update_value
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.plan import (
    accept_step,
    enqueue,
    load_plan,
    refine_step,
    route_in,
    undo_step,
    write_tour,
)
from jaxvrp.host.fleet.state import NONE, UNASSIGNED, RichChain
from jaxvrp.host.fleet.step import Customers, queue_nearby_unassigned, recreate, ruin
from jaxvrp.host.random import draw_below, uniform
from jaxvrp.host.views import borrow
from jaxvrp.problem.scales import MAX_PENALTY_WEIGHT

# The penalty of an unassigned customer rises to at most this multiple of its base value.
MAX_PENALTY_FACTOR = MAX_PENALTY_WEIGHT**3


class Tours(NamedTuple):
    """The plan that a chain starts from, and the plans that it reports."""

    start: np.ndarray  # a giant tour, which may lack customers
    vehicle_types: np.ndarray  # [routes] the vehicle type of each route of `start`
    found: np.ndarray  # [rows, width] receives giant tours, in the rows that `chain.control` names


class RichTotals(NamedTuple):
    """The sums over a plan's routes."""

    cost: float
    time_violation: float
    load_violation: float


@specialised_kernel
def anneal(
    network: Network,
    chain: RichChain,
    tours: Tours,
    customers: Customers,
    schedule: Schedule,
    ruin_settings: Ruin,
    penalty_state: PenaltyState,
) -> int:
    """Anneal `tours.start`, and return the number of steps made. `chain` must hold no plan yet."""
    return _anneal(
        borrow(network),
        borrow(chain),
        borrow(tours),
        borrow(customers),
        schedule,
        ruin_settings,
        borrow(penalty_state),
    )


@routine
def _anneal(
    network: Network,
    chain: RichChain,
    tours: Tours,
    customers: Customers,
    schedule: Schedule,
    ruin_settings: Ruin,
    penalty_state: PenaltyState,
) -> int:
    """Run the main loop of `anneal` on views of its arguments."""
    found = tours.found
    temperature = schedule.first_temperature
    cooling = (schedule.last_temperature / temperature) ** (1 / max(schedule.steps, 1))
    _apply_penalties(chain, customers, penalty_state, temperature)
    load_plan(network, chain, tours.start, tours.vehicle_types)
    unassigned_count = 0
    lost_prizes = 0.0
    totals = RichTotals(0.0, 0.0, 0.0)
    least_cost = np.inf
    steps_on_time = 0
    steps_in_capacity = 0
    steps_made = 0
    while steps_made < schedule.steps:
        is_first_step = steps_made == 0
        if not is_first_step and chain.alarm[0]:  # the alarm is set when time is up
            break
        type_to_open = NONE
        if is_first_step:
            allowed_increase = _queue_everyone_unassigned(network, chain, customers)
        else:
            allowed_increase, type_to_open = _ruin(
                network, chain, customers, ruin_settings, penalty_state, unassigned_count
            )
            # This is the Metropolis rule, drawn in advance so that a hopeless step can end early.
            # The logarithm is negative, so the allowed increase grows.
            allowed_increase -= temperature * np.log(uniform(chain.rng))
        # Each customer who ends up unassigned uses up its penalty from the allowed increase.
        allowed_increase = recreate(
            network, chain, customers, penalty_state, allowed_increase, type_to_open
        )
        # So far `cost_increase`, the rise in penalised cost, is a lower bound. Refining makes it
        # exact. That is slow, and so is done only for a step that may still be accepted.
        routes_have_changed = False
        if chain.status.cost_increase < allowed_increase:
            routes_have_changed = refine_step(network, chain)
        steps_made += 1

        if chain.status.cost_increase >= allowed_increase:
            undo_step(network, chain)
        else:
            unassigned_have_changed = accept_step(chain)
            if unassigned_have_changed or is_first_step:
                unassigned_count, lost_prizes = _list_unassigned(chain, customers, penalty_state)
            if routes_have_changed or is_first_step:
                totals = _plan_totals(chain)
                is_feasible = totals.time_violation == 0 and totals.load_violation == 0
                if is_feasible and not unassigned_count:
                    write_tour(network, chain, found[LAST_FEASIBLE_ROW])
                    # A plan without any route is never reported as the best.
                    if totals.cost + lost_prizes < least_cost and chain.status.vehicles_used:
                        copy(found[LAST_FEASIBLE_ROW], found[BEST_ROW])
                        least_cost = totals.cost + lost_prizes
                        if schedule.until_feasible:
                            break

        temperature *= cooling
        steps_on_time += totals.time_violation == 0
        steps_in_capacity += totals.load_violation == 0
        if steps_made % ADJUSTMENT_INTERVAL == 0:
            adjust_penalties(penalty_state, steps_on_time, steps_in_capacity)
            _apply_penalties(chain, customers, penalty_state, temperature)
            steps_on_time = 0
            steps_in_capacity = 0
            # Plans are sampled at even intervals in the second half of the steps. In that half,
            # `sampling_progress` goes from 0 to 1.
            sampling_progress = 2 * (steps_made - 1) / schedule.steps - 1
            row = FIRST_SAMPLE_ROW + int(sampling_progress * (len(found) - FIRST_SAMPLE_ROW))
            if sampling_progress >= 0 and row < len(found):
                copy(found[LAST_FEASIBLE_ROW], found[row])
    write_tour(network, chain, found[FINAL_ROW])
    return steps_made


@inline
def _queue_everyone_unassigned(network: Network, chain: RichChain, customers: Customers) -> float:
    """Begin the first step, which ruins nothing. Return its allowed increase, which is inf."""
    chain.status.is_careful = True  # try insertions until the best is certain
    for index in range(len(customers.members)):
        if chain.slot_of[customers.members[index]] < 0:
            enqueue(network, chain, customers.members[index])
    return np.inf


@inline
def _ruin(
    network: Network,
    chain: RichChain,
    customers: Customers,
    ruin_settings: Ruin,
    penalty_state: PenaltyState,
    unassigned_count: int,
) -> tuple[float, int]:
    """Begin an ordinary step: remove some customers, and queue them for insertion.

    Some customers who were already unassigned are queued too. Return the sum of their penalties,
    and the vehicle type with which to open a route, or NONE.
    """
    rng = chain.rng
    member_count = len(customers.members)
    # An exhaustive step prunes nothing that assumes the triangle inequality, so every plan stays
    # within reach. It is slow, so it is made rarer as the instance grows: one step in 20 for 10
    # customers, and one in about 700 for 100.
    steps_per_exhaustive = 4 + member_count + member_count**2 // 16
    chain.status.is_exhaustive = draw_below(rng, steps_per_exhaustive) == 0
    chain.status.is_careful = chain.status.is_exhaustive
    queued_penalty = _retry_unassigned(network, chain, customers, penalty_state, unassigned_count)
    centre = customers.members[draw_below(rng, member_count)]
    if unassigned_count and uniform(rng) < NEAR_UNASSIGNED_PROBABILITY:
        centre = customers.unassigned[0]  # a random one, since the retry has shuffled the front
    # A shipment is listed by its pickup. Half of the time, ruin around its delivery instead.
    if network.sites[centre].partner and uniform(rng) < 0.5:
        centre = network.sites[centre].partner
    type_to_open = ruin(network, chain, centre, ruin_settings)
    if customers.any_optional:
        queued_penalty += queue_nearby_unassigned(network, chain, centre, penalty_state)
    return queued_penalty, type_to_open


@inline
def _retry_unassigned(
    network: Network,
    chain: RichChain,
    customers: Customers,
    penalty_state: PenaltyState,
    unassigned_count: int,
) -> float:
    """Raise the penalties of the required customers who are unassigned, and queue a few of them.

    Return the sum of the penalties of those queued.
    """
    unassigned = customers.unassigned
    if unassigned_count <= penalty_state.max_unassigned_for_rise:
        for index in range(unassigned_count):
            customer = unassigned[index]
            penalty = penalty_state.unassigned_penalty[customer]
            raised = penalty * penalty_state.growth + penalty_state.rise
            limit = penalty_state.base_unassigned_penalty[customer] * MAX_PENALTY_FACTOR
            penalty_state.unassigned_penalty[customer] = min(raised, limit)
    queued_penalty = 0.0
    # A partial shuffle moves a random sample to the front of the list.
    for index in range(min(unassigned_count, MAX_RETRIED)):
        chosen = index + draw_below(chain.rng, unassigned_count - index)
        unassigned[index], unassigned[chosen] = unassigned[chosen], unassigned[index]
        enqueue(network, chain, unassigned[index])
        queued_penalty += penalty_state.unassigned_penalty[unassigned[index]]
    return queued_penalty


@inline
def _plan_totals(chain: RichChain) -> RichTotals:
    cost = 0.0
    time_violation = 0.0
    load_violation = 0.0
    for slot in range(chain.status.slots_opened):
        route = route_in(chain, slot)
        if route.length:
            cost += route.cost + route.extra_cost
            time_violation += route.time_violation + route.extra_violation
            load_violation += route.load_violation
    return RichTotals(cost, time_violation, load_violation)


@inline
def _list_unassigned(
    chain: RichChain, customers: Customers, penalty_state: PenaltyState
) -> tuple[int, float]:
    """List the required customers who are unassigned. Return their number, and the prizes lost."""
    unassigned_count = 0
    lost_prizes = 0.0
    for index in range(len(customers.members)):
        customer = customers.members[index]
        is_unassigned = chain.slot_of[customer] == UNASSIGNED
        loses_prize = is_unassigned & customers.optional[customer]
        lost_prizes += penalty_state.base_unassigned_penalty[customer] * loses_prize
        if is_unassigned and not customers.optional[customer]:
            customers.unassigned[unassigned_count] = customer
            unassigned_count += 1
    return unassigned_count, lost_prizes


@routine
def _apply_penalties(
    chain: RichChain, customers: Customers, penalty_state: PenaltyState, temperature: float
) -> None:
    """Reprice the routes with the current penalties, and adapt the prizes to the temperature.

    Prizes count for more while the temperature is high. Routes are then so roundabout that the true
    prizes would not pay for them, and a route that has been dropped seldom forms again.
    """
    # Both arrays hold the figure for time first, and then that for load.
    chain.status.time_penalty = penalty_state.base_penalties[0] * penalty_state.multipliers[0]
    chain.status.load_penalty = penalty_state.base_penalties[1] * penalty_state.multipliers[1]
    for slot in range(chain.status.slots_opened):
        update_value(chain, route_in(chain, slot))
    if customers.any_optional:
        for index in range(len(customers.members)):
            customer = customers.members[index]
            if customers.optional[customer]:
                penalty_state.unassigned_penalty[customer] = (
                    penalty_state.base_unassigned_penalty[customer]
                    + customers.prize_per_temperature * temperature
                )
