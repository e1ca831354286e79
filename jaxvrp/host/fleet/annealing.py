"""Simulated annealing of one plan. Penalties adapt as in the chain for the classic VRPTW."""

from typing import NamedTuple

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
from jaxvrp.host.compiler import inline, routine, specialised_kernel
from jaxvrp.host.copying import copy
from jaxvrp.host.fleet.evaluation import update_value
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.plan import (
    accept_step,
    enqueue,
    load_plan,
    route_in,
    settle_step,
    undo_step,
    write_tour,
)
from jaxvrp.host.fleet.state import NONE, UNASSIGNED, RichChain
from jaxvrp.host.fleet.step import Customers, recall_optional, recreate, ruin
from jaxvrp.host.random import draw_below, uniform
from jaxvrp.host.views import borrow
from jaxvrp.problem.scales import STIFFEST


class Tours(NamedTuple):
    """The plan that a chain starts from, and the plans that it reports."""

    start: np.ndarray  # a giant tour, which may lack customers
    vehicle_types: np.ndarray  # of its routes
    found: np.ndarray  # [rows, width] receives the tours BEST, LAST and END, and then any samples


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
    prices: PenaltyState,
) -> int:
    """Anneal a plan in an empty chain, and return the number of steps made."""
    return _anneal(
        borrow(network),
        borrow(chain),
        borrow(tours),
        borrow(customers),
        schedule,
        ruin_settings,
        borrow(prices),
    )


@routine
def _anneal(
    network: Network,
    chain: RichChain,
    tours: Tours,
    customers: Customers,
    schedule: Schedule,
    ruin_settings: Ruin,
    prices: PenaltyState,
) -> int:
    """Run the main loop of `anneal` on views of its arguments."""
    found = tours.found
    temperature = schedule.first_temperature
    cooling = (schedule.last_temperature / temperature) ** (1 / max(schedule.steps, 1))
    _apply_prices(chain, customers, prices, temperature)
    load_plan(network, chain, tours.start, tours.vehicle_types)
    missing = 0
    lost_prizes = 0.0
    totals = RichTotals(0.0, 0.0, 0.0)
    least_cost = np.inf
    steps_on_time = 0
    steps_in_capacity = 0
    steps_made = 0
    while steps_made < schedule.steps:
        is_first = steps_made == 0
        if not is_first and chain.alarm[0]:
            break
        opened_type = NONE
        if is_first:
            allowed_change = _queue_everyone_unassigned(network, chain, customers)
        else:
            allowed_change, opened_type = _ruin(
                network, chain, customers, ruin_settings, prices, missing
            )
            allowed_change -= temperature * np.log(uniform(chain.rng))
        allowed_change = recreate(network, chain, customers, prices, allowed_change, opened_type)
        has_changed = False
        if chain.status.change < allowed_change:
            has_changed = settle_step(network, chain)
        steps_made += 1

        if chain.status.change >= allowed_change:
            undo_step(network, chain)
        else:
            if accept_step(chain) or is_first:
                missing, lost_prizes = _count_unassigned(chain, customers, prices)
            if has_changed or is_first:
                totals = _plan_totals(chain)
                keeps_rules = totals.time_violation == 0 and totals.load_violation == 0
                if keeps_rules and not missing:
                    write_tour(network, chain, found[LAST])
                    if totals.cost + lost_prizes < least_cost and chain.status.vehicles_used:
                        copy(found[LAST], found[BEST])
                        least_cost = totals.cost + lost_prizes
                        if schedule.until_feasible:
                            break

        temperature *= cooling
        steps_on_time += totals.time_violation == 0
        steps_in_capacity += totals.load_violation == 0
        if steps_made % ADJUSTMENT_INTERVAL == 0:
            adjust_penalties(prices, steps_on_time, steps_in_capacity)
            _apply_prices(chain, customers, prices, temperature)
            steps_on_time = 0
            steps_in_capacity = 0
            # Samples are spread over the cooler half of the steps.
            share = 2 * (steps_made - 1) / schedule.steps - 1
            row = FIRST_SAMPLE + int(share * (len(found) - FIRST_SAMPLE))
            if share >= 0 and row < len(found):
                copy(found[LAST], found[row])
    write_tour(network, chain, found[END])
    return steps_made


@inline
def _queue_everyone_unassigned(network: Network, chain: RichChain, customers: Customers) -> float:
    """Begin the first step, which ruins nothing. Return its allowed change, which is unlimited."""
    chain.status.is_careful = True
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
    prices: PenaltyState,
    missing: int,
) -> tuple[float, int]:
    """Begin an ordinary step.

    Return the penalties of the unassigned customers that it queued, and any vehicle type to open.
    """
    rng = chain.rng
    members = len(customers.members)
    # An exhaustive step keeps every plan within reach, whatever the matrices. It is slow, and so
    # is rare on all but the smallest instances.
    chain.status.is_exhaustive = draw_below(rng, 4 + members + members**2 // 16) == 0
    chain.status.is_careful = chain.status.is_exhaustive
    penalties = _retry_missing(network, chain, customers, prices, missing)
    centre = customers.members[draw_below(rng, members)]
    if missing and uniform(rng) < NEAR_UNASSIGNED:
        centre = customers.unassigned[0]
    if network.sites[centre].partner and uniform(rng) < 0.5:
        centre = network.sites[centre].partner
    opened_type = ruin(network, chain, centre, ruin_settings)
    if customers.any_optional:
        penalties += recall_optional(network, chain, centre, prices)
    return penalties, opened_type


@inline
def _retry_missing(
    network: Network, chain: RichChain, customers: Customers, prices: PenaltyState, missing: int
) -> float:
    """Raise the penalties of the required customers who are unassigned, and queue a few of them.

    Return the sum of the penalties of those queued.
    """
    unassigned = customers.unassigned
    if missing <= prices.crowd:
        for index in range(missing):
            customer = unassigned[index]
            raised = prices.absence[customer] * prices.growth + prices.rise
            prices.absence[customer] = min(raised, prices.floor[customer] * STIFFEST**3)
    total = 0.0
    for index in range(min(missing, MOST_RETRIED)):
        chosen = index + draw_below(chain.rng, missing - index)
        unassigned[index], unassigned[chosen] = unassigned[chosen], unassigned[index]
        enqueue(network, chain, unassigned[index])
        total += prices.absence[unassigned[index]]
    return total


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
def _count_unassigned(
    chain: RichChain, customers: Customers, prices: PenaltyState
) -> tuple[int, float]:
    """List the required customers who are unassigned. Return their number, and the prizes lost."""
    missing = 0
    lost_prizes = 0.0
    for index in range(len(customers.members)):
        customer = customers.members[index]
        is_unassigned = chain.slot_of[customer] == UNASSIGNED
        lost_prizes += prices.floor[customer] * (is_unassigned & customers.optional[customer])
        if is_unassigned and not customers.optional[customer]:
            customers.unassigned[missing] = customer
            missing += 1
    return missing, lost_prizes


@routine
def _apply_prices(
    chain: RichChain, customers: Customers, prices: PenaltyState, temperature: float
) -> None:
    """Bring the routes' values up to date with the penalties, and the prizes with the temperature.

    Prizes count for more while the chain is hot. A hot route is too long to pay for itself, and
    once it is gone it hardly forms again.
    """
    chain.status.time_penalty = prices.natural[0] * prices.penalties[0]
    chain.status.load_penalty = prices.natural[1] * prices.penalties[1]
    for slot in range(chain.status.slots_opened):
        update_value(chain, route_in(chain, slot))
    if customers.any_optional:
        for index in range(len(customers.members)):
            customer = customers.members[index]
            if customers.optional[customer]:
                prices.absence[customer] = prices.floor[customer] + customers.warmth * temperature
