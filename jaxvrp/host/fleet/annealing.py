"""The chain for a real fleet. Penalties and prices move as in that for the plain problem."""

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
from jaxvrp.host.compiler import inline, kernel, signed
from jaxvrp.host.copying import copy, copy_block
from jaxvrp.host.fleet.lanes import show_route
from jaxvrp.host.fleet.linked_routes import call_up, head_of, set_route, store_tour
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.routes import penalty, recount
from jaxvrp.host.fleet.rules.lateness import show_soft_windows
from jaxvrp.host.fleet.state import ABSENT, Chain, Penalties
from jaxvrp.host.fleet.step import Customers, step
from jaxvrp.host.fleet.undo import keep, keep_all, undo
from jaxvrp.host.random import below, shuffle, uniform
from jaxvrp.host.references import by_reference
from jaxvrp.problem.scales import STIFFEST


@kernel
def load_routes(network: Network, chain: Chain, tour: np.ndarray, kinds: np.ndarray) -> None:
    """Take a giant tour, and a kind for each of its routes."""
    network, chain = by_reference(network), by_reference(chain)
    first = 1
    for index in range(len(chain.routes)):
        if index < len(kinds):
            end = first
            while tour[end]:
                end += 1
            set_route(network, chain, index, kinds[index], tour[first:end])
            first = end + 1
        recount(network, chain, signed(index), Penalties(0.0, 0.0, 0.0))
    keep_all(network, chain)


@kernel
def anneal(
    network: Network,
    chain: Chain,
    customers: Customers,
    absent: np.ndarray,
    schedule: Schedule,
    size: Ruin,
    prices: Prices,
    barrier: float,
    found: np.ndarray,
) -> int:
    """Anneal the loaded routes, and return the number of steps made. `absent` is scratch.

    `found` receives the BEST and the LAST feasible plan, the plan at the END, and samples.
    """
    network, chain = by_reference(network), by_reference(chain)
    customers, prices = by_reference(customers), by_reference(prices)
    random, temperature = chain.random, schedule.first_temperature
    cooling = (schedule.last_temperature / temperature) ** (1 / max(schedule.steps, 1))
    _take_up(network, chain, customers)
    missing, forgone = _left_out(chain, customers, prices.floor, absent)
    cost, time_warp, overload = _totals(chain)
    _warm_prizes(customers, prices, temperature)
    least, on_time, in_capacity, penalties = np.inf, 0, 0, _repriced(chain, prices, barrier)
    for made in range(schedule.steps):
        if made and chain.alarm[0]:
            store_tour(network, chain, found[END])
            return made
        # The first step ruins nothing: it only places those whom the routes lack.
        centre, leeway = 0, np.inf
        if made:
            near = missing > 0 and uniform(random) < NEAR_UNASSIGNED
            leeway = _recall(chain, absent[:missing], prices) - temperature * np.log(
                uniform(random)
            )
            centre = signed(
                absent[0] if near else customers.members[below(random, len(customers.members))]
            )
            if network.sites[centre].partner and uniform(random) < 0.5:
                centre = signed(network.sites[centre].partner)
        else:
            for customer in customers.members:
                if chain.links[customer].route == ABSENT:
                    call_up(chain, customer)

        if step(network, chain, customers, centre, size, penalties, prices.absence, leeway):
            changed, others_absent = keep(network, chain, penalties)
            if others_absent:
                missing, forgone = _left_out(chain, customers, prices.floor, absent)
            if changed:
                cost, time_warp, overload = _totals(chain)
            if (changed or not made) and missing + time_warp + overload == 0:
                store_tour(network, chain, found[LAST])
                if cost + forgone < least and found[LAST, 1]:
                    copy(found[LAST], found[BEST])
                    least = cost + forgone
                    if schedule.until_feasible:
                        return made + 1
        else:
            undo(network, chain)

        temperature *= cooling
        on_time, in_capacity = on_time + (time_warp == 0), in_capacity + (overload == 0)
        if made % ADJUSTMENT_INTERVAL == ADJUSTMENT_INTERVAL - 1:
            adjust_penalties(prices, on_time, in_capacity)
            on_time, in_capacity, penalties = 0, 0, _repriced(chain, prices, barrier)
            _warm_prizes(customers, prices, temperature)
            row = FIRST_SAMPLE + int((2 * made / schedule.steps - 1) * (len(found) - FIRST_SAMPLE))
            if FIRST_SAMPLE <= row < len(found):
                copy(found[LAST], found[row])
    store_tour(network, chain, found[END])
    return schedule.steps


@inline
def _take_up(network: Network, chain: Chain, customers: Customers) -> None:
    """What the job has added to the loaded routes: who is absent, and the lanes."""
    for customer in customers.members:
        chain.kept_links[customer].route = chain.links[customer].route
    if chain.has_lanes:
        for index in range(len(chain.routes)):
            show_route(network, chain, index)
            if network.soft_windows:
                show_soft_windows(network, chain, head_of(network, index))
        copy_block(chain.lanes, chain.kept_lanes)


@inline
def _totals(chain: Chain) -> tuple[float, float, float]:
    """The routes' cost, time warp and overload."""
    cost = time_warp = overload = 0.0
    for route in chain.routes[: chain.fleet]:
        cost += route.cost if route.size else 0.0
        time_warp += route.time_warp
        overload += route.overload
    return cost, time_warp, overload


@inline
def _left_out(
    chain: Chain, customers: Customers, prizes: np.ndarray, absent: np.ndarray
) -> tuple[int, float]:
    """How many are missing, who are then listed; and the prizes of the others."""
    missing, forgone = 0, 0.0
    for customer in customers.members:
        is_absent = chain.links[customer].route == ABSENT
        forgone += prizes[customer] * (is_absent & customers.optional[customer])
        if is_absent and not customers.optional[customer]:
            absent[missing] = customer
            missing += 1
    return missing, forgone


@inline
def _repriced(chain: Chain, prices: Prices, barrier: float) -> Penalties:
    weights = prices.natural[0] * prices.penalties[0], prices.natural[1] * prices.penalties[1]
    penalties = Penalties(weights[0], weights[1], barrier)
    for route in chain.routes[: chain.fleet]:
        if route.size:
            route.value = route.cost + penalty(penalties, route.time_warp, route.overload)
    return penalties


@inline
def _warm_prizes(customers: Customers, prices: Prices, temperature: float) -> None:
    """A hot route is too long to pay, and once it is gone it hardly forms again."""
    for customer in customers.members:
        if customers.optional[customer]:
            prices.absence[customer] = prices.floor[customer] + customers.warmth * temperature


@inline
def _recall(chain: Chain, absent: np.ndarray, prices: Prices) -> float:
    """Raise the prices of all who are missing, and let a few wait for a place. Returns theirs."""
    shuffle(chain.random, absent)
    for customer in absent[: len(absent) if len(absent) <= prices.crowd else 0]:
        price = prices.absence[customer] * prices.growth + prices.rise
        prices.absence[customer] = min(price, prices.floor[customer] * STIFFEST**3)
    total = 0.0
    for customer in absent[:MOST_RETRIED]:
        call_up(chain, customer)
        total += prices.absence[customer]
    return total
