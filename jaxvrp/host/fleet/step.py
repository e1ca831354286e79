"""One step of ruin and recreate, which is kept or undone."""

from typing import NamedTuple

import numpy as np

from jaxvrp.host.chain.control import Ruin
from jaxvrp.host.compiler import inline, signed
from jaxvrp.host.fleet.choices import EVERYWHERE, NEARBY, NOWHERE, THOROUGH, insert
from jaxvrp.host.fleet.kinds import change_kind, refit
from jaxvrp.host.fleet.linked_routes import head_of
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.recreate import forget_places, is_estimated, look_for_place
from jaxvrp.host.fleet.ruin import recall_near, ruin, swap_tails
from jaxvrp.host.fleet.state import ABSENT, Chain, Penalties
from jaxvrp.host.fleet.trips import mend_trips
from jaxvrp.host.random import below, shuffle, uniform

RECALLED = 10  # of the optional customers near a ruin, at most
# Shares of the steps.
WIDE_STEPS = 0.03  # look at every place
KIND_CHANGES, REFITS = 0.15, 0.15
OPTIMISTIC = (
    0.4  # take in customers for more than their prizes, as their neighbours then come cheap
)


class Customers(NamedTuple):
    members: np.ndarray  # of this job; of a shipment, the pickup, which has the prices of both
    near: np.ndarray  # [n + 1, k] each customer itself, then the others by distance
    urgency: np.ndarray  # [orders, n + 1]
    optional: np.ndarray  # [n + 1] bool; if not, its price of absence may rise
    any_optional: bool
    openings: float  # the share of steps that open a route which no one customer would pay for
    poor: float  # a price at which farther places are worth a look
    warmth: float  # what prizes gain for each unit of temperature


@inline
def ruined(
    network: Network,
    chain: Chain,
    near: np.ndarray,
    size: Ruin,
    penalties: Penalties,
    thorough: bool,
) -> float:
    """The change in value."""
    change, gaps = ruin(network, chain, near, size, penalties, thorough)
    if gaps and len(network.kinds) > 1 and uniform(chain.random) < KIND_CHANGES:
        change += change_kind(network, chain, gaps, penalties)
    elif gaps > 1 and uniform(chain.random) < size.tail_swaps:
        change += swap_tails(network, chain, gaps, penalties)
    return change


@inline
def step(
    network: Network,
    chain: Chain,
    customers: Customers,
    centre: int,
    size: Ruin,
    penalties: Penalties,
    absence: np.ndarray,
    leeway: float,
) -> bool:
    """Whether the value rose by less than the leeway. With no centre it only places who waits."""
    random, mixed = chain.random, len(network.kinds) > 1
    # Once in about as many steps as there are customers, no short cut is taken. So no plan is out
    # of reach, whatever the matrices.
    thorough, optimism = centre > 0 and below(random, len(customers.members) + 4) == 0, 1.0
    # Whoever is missing was hard to place.
    wide = chain.tally[0].waiting > 0 or uniform(random) < WIDE_STEPS
    scope = THOROUGH if thorough else EVERYWHERE if wide else NEARBY
    if centre:
        leeway -= ruined(network, chain, customers.near[centre], size, penalties, thorough)
    if centre and customers.any_optional:
        leeway += recall_near(
            network, chain, customers.near[centre], absence, 1 + below(random, RECALLED)
        )
        optimism += 2 * uniform(random) * (uniform(random) < OPTIMISTIC)
    refitting = mixed and uniform(random) < REFITS
    opening = centre > 0 and uniform(random) < customers.openings
    waiting, best = chain.waiting[: chain.tally[0].waiting], chain.choices[0]
    _put_in_order(waiting, customers.urgency[below(random, len(customers.urgency))], random)
    for customer in waiting:
        price, patient = absence[customer], thorough or refitting
        bar = price * (optimism if customers.optional[customer] else 1.0)
        if thorough and uniform(random) < 0.5:  # a later customer may mend what this one breaks
            bar = np.inf
        forget_places(chain, bar if patient else min(bar, leeway))
        if not (opening and _take_any_offer(network, chain, customer)):
            look_for_place(network, chain, customer, penalties, scope)
            is_poor = best.price > customers.poor and not customers.optional[customer]
            if is_poor and scope == NEARBY and not is_estimated(network, chain, customer):
                look_for_place(network, chain, customer, penalties, EVERYWHERE)
        if best.node == NOWHERE:
            chain.links[customer].route = ABSENT
        else:
            price = insert(network, chain, customer, penalties)
        leeway, opening = leeway - price, False
        if leeway <= 0 and not patient:
            return False
    for index in chain.touched[: chain.tally[0].touched * (thorough and network.reloads)]:
        leeway -= mend_trips(network, chain, signed(index), penalties, True)
    return leeway > (refit(network, chain, penalties) if refitting else 0.0)


@inline
def _take_any_offer(network: Network, chain: Chain, customer: int) -> bool:
    kind, best = below(chain.random, len(network.kinds)), chain.choices[0]
    if chain.tally[0].used < chain.fleet and chain.stock[kind] > 0 and network.fits[customer, kind]:
        best.node, best.second, best.reload = head_of(network, chain.fleet + kind), customer, 0
    return best.node != NOWHERE


@inline
def _put_in_order(waiting: np.ndarray, keys: np.ndarray, random: np.ndarray) -> None:
    shuffle(random, waiting)
    for index in range(1, len(waiting)):
        customer = waiting[index]
        while index and keys[waiting[index - 1]] > keys[customer]:
            waiting[index] = waiting[index - 1]
            index -= 1
        waiting[index] = customer
