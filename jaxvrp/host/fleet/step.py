"""One step of ruin and recreate.

The ruin removes customers near one customer, the centre, and queues them. The recreate inserts the
queued customers one by one. Leaving a customer unassigned has a penalty, which for an optional
customer is its prize.

A *gap* is the leg of a ruined route where its customers were removed. A *slot* is a route's index
in the plan. A customer's *usual vehicle* is one that it prefers, or the one that served it before a
re-plan.

Two kinds of step are slower and more thorough than the rest. A *careful* step tries every route for
each customer. An *exhaustive* step is a careful one that does not assume the triangle inequality.
"""

from typing import NamedTuple

import numpy as np

from jaxvrp.host.chain.control import REVERSAL_PROBABILITY, PenaltyState, Ruin
from jaxvrp.host.compiler import inline, routine
from jaxvrp.host.fleet.insertion import SCAN_ALL_ROUTES, find_insertion, find_new_route
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.plan import enqueue
from jaxvrp.host.fleet.ruin import remove_strings
from jaxvrp.host.fleet.state import NONE, UNASSIGNED, RichChain
from jaxvrp.host.fleet.trial import adopt_best_insertion
from jaxvrp.host.fleet.trips import merge_trips, split_trips
from jaxvrp.host.fleet.two_opt import reverse_segment, swap_tails
from jaxvrp.host.fleet.usual_vehicles import remove_usual_customers, usual_type
from jaxvrp.host.fleet.vehicle_types import change_type, choose_best_types
from jaxvrp.host.random import draw_below, uniform

# If any customer is optional, a step also queues a few unassigned customers near the centre,
# optional or not. It goes through them from the nearest on, and may skip each at random.
MAX_UNASSIGNED_QUEUED = 10
QUEUE_UNASSIGNED_PROBABILITY = 0.8
# Some steps add a bonus to all prizes, because a customer who is not worth a detour alone may be
# worth it once its neighbours follow. The bonus is at most this multiple of the prize.
MAX_PRIZE_BONUS = 2
# An exhaustive step inserts a customer at any cost with this probability.
FORCED_INSERTION_PROBABILITY = 0.5
# The probability that a step:
FULL_SCAN_PROBABILITY = 0.03  # scans every route for every customer
TYPE_CHANGE_PROBABILITY = 0.15  # gives a ruined route another vehicle type
USUAL_VEHICLE_PROBABILITY = 0.2  # removes customers who share the centre's usual vehicle
BEST_TYPES_PROBABILITY = 0.15  # ends by giving each changed route the best idle type
PRIZE_BONUS_PROBABILITY = 0.4  # adds the bonus to the prizes


class Customers(NamedTuple):
    """The customers of one chain, and the settings for inserting them."""

    # The customers to serve. A shipment is listed as its pickup, with the penalties of both ends.
    members: np.ndarray
    unassigned: np.ndarray  # scratch space that lists the required members who are unassigned
    sort_keys: np.ndarray  # [orderings, n + 1] ways to sort the queue; the lowest key goes first
    optional: np.ndarray  # [n + 1] whether each customer is optional, with a prize as its penalty
    # [n + 1] a cost for each customer. If a nearby insertion costs no more, the scan ends there.
    good_enough: np.ndarray
    any_optional: bool
    new_route_probability: float  # how often a step opens a route, whatever that costs
    # What is added to each prize per unit of temperature. A hot chain's routes are roundabout, and
    # would be dropped if only the true prizes had to pay for them.
    prize_per_temperature: float


@routine
def ruin(network: Network, chain: RichChain, centre: int, settings: Ruin) -> int:
    """Remove customers near the centre, and then perhaps change the routes at the first gap.

    Return the vehicle type with which the removed customers should open a route, or NONE.
    """
    rng = chain.rng
    if network.has_usual_vehicles and uniform(rng) < USUAL_VEHICLE_PROBABILITY:
        vehicle_type = usual_type(network, chain, centre)
        if vehicle_type != NONE:
            remove_usual_customers(network, chain, centre, vehicle_type)
            return vehicle_type
    remove_strings(network, chain, centre, settings)
    if not chain.status.gap_count:
        return NONE
    if len(network.types) > 1 and uniform(rng) < TYPE_CHANGE_PROBABILITY:
        change_type(network, chain)
    elif uniform(rng) < settings.tail_swap_probability:
        swap_tails(network, chain)
    elif uniform(rng) < REVERSAL_PROBABILITY:
        reverse_segment(network, chain)
    return NONE


@routine
def queue_nearby_unassigned(
    network: Network, chain: RichChain, centre: int, penalty_state: PenaltyState
) -> float:
    """Queue some unassigned customers near the centre, and return the sum of their penalties."""
    wanted_count = 1 + draw_below(chain.rng, MAX_UNASSIGNED_QUEUED)
    nearest = network.nearest[centre]
    total_penalty = 0.0
    for rank in range(len(nearest)):
        # The lead is the customer itself, or the pickup if the customer is part of a shipment.
        lead = network.sites[nearest[rank]].lead
        if chain.slot_of[lead] == UNASSIGNED and uniform(chain.rng) < QUEUE_UNASSIGNED_PROBABILITY:
            enqueue(network, chain, lead)
            total_penalty += penalty_state.unassigned_penalty[lead]
            wanted_count -= 1
            if not wanted_count:
                break
    return total_penalty


@routine
def recreate(
    network: Network,
    chain: RichChain,
    customers: Customers,
    penalty_state: PenaltyState,
    allowed_increase: float,
    type_to_open: int,
) -> float:
    """Insert each queued customer who costs less than its penalty. Leave the others unassigned.

    The step is rejected unless `status.cost_increase`, the rise in the routes' penalised cost,
    stays below `allowed_increase`. That limit shrinks by the penalty of each customer who is left
    out. Most steps give up the rest of the queue as soon as they reach the limit.

    The first customer opens a route if a vehicle of `type_to_open` is idle.

    Return what is left of `allowed_increase`.
    """
    status = chain.status
    rng = chain.rng

    # Draw the settings of this step.
    is_first_step = allowed_increase == np.inf  # only a chain's first step has no limit
    scans_all_routes = status.is_careful or uniform(rng) < FULL_SCAN_PROBABILITY
    chooses_best_types = len(network.types) > 1 and uniform(rng) < BEST_TYPES_PROBABILITY
    # In these steps a later move may still bring the cost increase back below the limit.
    must_finish_queue = chooses_best_types or status.is_exhaustive
    if not is_first_step and uniform(rng) < customers.new_route_probability:
        type_to_open = draw_below(rng, len(network.types))
    prize_factor = 1.0
    if customers.any_optional and not is_first_step and uniform(rng) < PRIZE_BONUS_PROBABILITY:
        prize_factor += MAX_PRIZE_BONUS * uniform(rng)

    # Insert the customers, in one of the orderings.
    _sort_queue(chain, customers.sort_keys[draw_below(rng, len(customers.sort_keys))])
    for index in range(status.queue_length):
        customer = chain.queue[index]

        # Set the cutoff, which is the cost that an insertion must stay below.
        cutoff = penalty_state.unassigned_penalty[customer] * (
            prize_factor if customers.optional[customer] else 1.0
        )
        if status.is_exhaustive and uniform(rng) < FORCED_INSERTION_PROBABILITY:
            cutoff = np.inf  # a later customer may mend what this one breaks
        if not must_finish_queue:
            cutoff = min(cutoff, allowed_increase - status.cost_increase)

        # Decide how far to scan. A required customer who found no position before gets all routes.
        is_hard_to_place = chain.was_unassigned[customer] and not customers.optional[customer]
        good_enough_cost = (
            SCAN_ALL_ROUTES
            if scans_all_routes or is_hard_to_place
            else customers.good_enough[customer]
        )

        # Insert the customer, or leave it unassigned and charge its penalty.
        has_new_route = type_to_open != NONE and find_new_route(
            network, chain, customer, type_to_open
        )
        type_to_open = NONE
        if has_new_route or find_insertion(network, chain, customer, cutoff, good_enough_cost):
            adopt_best_insertion(network, chain)
        else:
            chain.slot_of[customer] = UNASSIGNED
            allowed_increase -= penalty_state.unassigned_penalty[customer]
        if status.cost_increase >= allowed_increase and not must_finish_queue:
            return allowed_increase

    # Improve the reloads and the vehicle types of the changed routes.
    if status.is_exhaustive and network.has_reloads:
        tries_all_reloads = True
        for index in range(status.touched_count):  # the routes that this step has changed
            merge_trips(network, chain, chain.touched_slots[index], tries_all_reloads)
            split_trips(network, chain, chain.touched_slots[index])
    if chooses_best_types:
        choose_best_types(network, chain)
    return allowed_increase


@inline
def _sort_queue(chain: RichChain, keys: np.ndarray) -> None:
    """Sort the queue by these keys, and customers with equal keys at random."""
    queue = chain.queue
    # Shuffle first, so that the stable insertion sort below breaks ties at random.
    for index in range(1, chain.status.queue_length):
        chosen = draw_below(chain.rng, index + 1)
        queue[index], queue[chosen] = queue[chosen], queue[index]
    for index in range(1, chain.status.queue_length):
        customer = queue[index]
        while index and keys[queue[index - 1]] > keys[customer]:
            queue[index] = queue[index - 1]
            index -= 1
        queue[index] = customer
