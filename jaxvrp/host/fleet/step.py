"""One step of ruin and recreate."""

from typing import NamedTuple

import numpy as np

from jaxvrp.host.chain.control import REVERSALS, PenaltyState, Ruin
from jaxvrp.host.compiler import inline, routine
from jaxvrp.host.fleet.insertion import find_insertion, find_new_route
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.plan import enqueue
from jaxvrp.host.fleet.ruin import remove_strings
from jaxvrp.host.fleet.state import NONE, UNASSIGNED, RichChain
from jaxvrp.host.fleet.trial import adopt_best
from jaxvrp.host.fleet.trips import merge_trips, split_trips
from jaxvrp.host.fleet.two_opt import reverse_segment, swap_tails
from jaxvrp.host.fleet.usual_vehicles import remove_usual_customers, usual_type
from jaxvrp.host.fleet.vehicle_types import change_type, refit
from jaxvrp.host.random import draw_below, uniform

MOST_RECALLED = 10  # unassigned optional customers near the ruin, that one step tries to insert
RECALL_SHARE = 0.8  # the probability with which it takes each of those, nearest first
# The probabilities with which a step does each of these things.
WIDE_STEPS = 0.03  # scans every route for every customer
TYPE_CHANGES = 0.15  # gives a ruined route another vehicle type
GATHERINGS = 0.2  # removes the customers of one usual vehicle, if the centre is served by another
REFITS = 0.15  # ends by giving each changed route the best idle type
OPTIMISM = 0.4  # inserts optional customers for more than their prizes, hoping for their neighbours


class Customers(NamedTuple):
    """The customers of one chain, and the settings for inserting them."""

    members: np.ndarray  # of a shipment only the pickup, which carries the penalties of both ends
    unassigned: np.ndarray  # scratch, as long as `members`: those who are required but in no route
    urgency: np.ndarray  # [orders, n + 1] sort keys for the queue
    optional: np.ndarray  # [n + 1] whether its penalty for being unassigned is a fixed prize
    good_enough: np.ndarray  # [n + 1] an insertion cost at which distant routes are not scanned
    any_optional: bool
    openings: float  # the probability that a step opens a route which no one customer would pay for
    warmth: float  # what each prize gains for each unit of temperature


@routine
def ruin(network: Network, chain: RichChain, centre: int, settings: Ruin) -> int:
    """Remove customers near the centre, and then perhaps change the routes at the first gap.

    Return the vehicle type on which they should open a route, or NONE.
    """
    rng = chain.rng
    if network.has_ties and uniform(rng) < GATHERINGS:
        vehicle_type = usual_type(network, chain, centre)
        if vehicle_type != NONE:
            remove_usual_customers(network, chain, centre, vehicle_type)
            return vehicle_type
    remove_strings(network, chain, centre, settings)
    if not chain.status.gap_count:
        return NONE
    if len(network.types) > 1 and uniform(rng) < TYPE_CHANGES:
        change_type(network, chain)
    elif uniform(rng) < settings.tail_swaps:
        swap_tails(network, chain)
    elif uniform(rng) < REVERSALS:
        reverse_segment(network, chain)
    return NONE


@routine
def recall_optional(network: Network, chain: RichChain, centre: int, prices: PenaltyState) -> float:
    """Queue some unassigned customers near the centre, and return the sum of their penalties."""
    wanted = 1 + draw_below(chain.rng, MOST_RECALLED)
    nearest = network.nearest[centre]
    total = 0.0
    for rank in range(len(nearest)):
        lead = network.sites[nearest[rank]].lead
        if chain.slot_of[lead] == UNASSIGNED and uniform(chain.rng) < RECALL_SHARE:
            enqueue(network, chain, lead)
            total += prices.absence[lead]
            wanted -= 1
            if not wanted:
                break
    return total


@routine
def recreate(
    network: Network,
    chain: RichChain,
    customers: Customers,
    prices: PenaltyState,
    allowed_change: float,
    opened_type: int,
) -> float:
    """Insert each queued customer who is worth it, and leave the others unassigned.

    Return `allowed_change` less the penalties of those left out. The step can be accepted if
    `Status.change` is below that. As soon as it cannot be, the rest of the queue is given up. The
    first customer opens a route if a vehicle of the `opened_type` is idle.
    """
    status = chain.status
    rng = chain.rng
    is_first_step = allowed_change == np.inf
    is_wide = status.is_careful or uniform(rng) < WIDE_STEPS
    refits = len(network.types) > 1 and uniform(rng) < REFITS
    # In these steps a later move may still pay for an earlier one.
    is_patient = refits or status.is_exhaustive
    if not is_first_step and uniform(rng) < customers.openings:
        opened_type = draw_below(rng, len(network.types))
    optimism = 1.0
    if customers.any_optional and not is_first_step and uniform(rng) < OPTIMISM:
        optimism += 2 * uniform(rng)

    _sort_queue(chain, customers.urgency[draw_below(rng, len(customers.urgency))])
    for index in range(status.queue_length):
        customer = chain.queue[index]
        cutoff = prices.absence[customer] * (optimism if customers.optional[customer] else 1.0)
        if status.is_exhaustive and uniform(rng) < 0.5:
            cutoff = np.inf  # a later customer may mend what this one breaks
        if not is_patient:
            cutoff = min(cutoff, allowed_change - status.change)
        is_hard_to_place = chain.was_unassigned[customer] and not customers.optional[customer]
        good_enough = -np.inf if is_wide or is_hard_to_place else customers.good_enough[customer]
        is_found = opened_type != NONE and find_new_route(network, chain, customer, opened_type)
        opened_type = NONE
        if is_found or find_insertion(network, chain, customer, cutoff, good_enough):
            adopt_best(network, chain)
        else:
            chain.slot_of[customer] = UNASSIGNED
            allowed_change -= prices.absence[customer]
        if status.change >= allowed_change and not is_patient:
            return allowed_change

    if status.is_exhaustive and network.has_reloads:
        for index in range(status.touched_count):
            merge_trips(network, chain, chain.touched[index], True)
            split_trips(network, chain, chain.touched[index])
    if refits:
        refit(network, chain)
    return allowed_change


@inline
def _sort_queue(chain: RichChain, keys: np.ndarray) -> None:
    """Sort the queue by these keys, and customers with equal keys at random."""
    queue = chain.queue
    for index in range(1, chain.status.queue_length):
        chosen = draw_below(chain.rng, index + 1)
        queue[index], queue[chosen] = queue[chosen], queue[index]
    for index in range(1, chain.status.queue_length):
        customer = queue[index]
        while index and keys[queue[index - 1]] > keys[customer]:
            queue[index] = queue[index - 1]
            index -= 1
        queue[index] = customer
