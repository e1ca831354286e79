"""A ruin that removes the customers of one usual vehicle from the routes of the others.

A customer's usual vehicle is one that it prefers, or the one that served it before a re-plan. Any
other vehicle pays a surcharge for it. The ordinary ruin seldom removes enough such customers at
once to pay for the usual vehicle's detour.

The chain is the state of one annealing run. It keeps each route in a slot, and the removed
customers in a queue. A customer who is in no route has a negative slot.
"""

from jaxvrp.host.compiler import only_with
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.plan import adopt, enqueue, route_in
from jaxvrp.host.fleet.ruin import without_queued
from jaxvrp.host.fleet.state import NONE, RichChain
from jaxvrp.host.random import draw_below

# One ruin tries to remove a random number of customers between these two.
MIN_REMOVED = 2
MAX_REMOVED = 12


@only_with("has_usual_vehicles")
def usual_type(network: Network, chain: RichChain, customer: int) -> int:
    """Return a vehicle type that would lower the customer's present surcharge, or NONE."""
    slot = chain.slot_of[customer]
    if slot < 0:
        return NONE
    surcharge = network.surcharges[route_in(chain, slot).type, customer]
    if not surcharge:
        return NONE
    type_count = len(network.types)
    # Go through the types from a random start, so that any of several usual types can be chosen.
    first_type = draw_below(chain.rng, type_count)
    for index in range(first_type, first_type + type_count):
        vehicle_type = index % type_count
        if network.surcharges[vehicle_type, customer] < surcharge:
            return vehicle_type
    return NONE


@only_with("has_usual_vehicles")
def remove_usual_customers(
    network: Network, chain: RichChain, centre: int, vehicle_type: int
) -> None:
    """Remove and queue some neighbours of the customer `centre` who pay less on this type."""
    still_to_remove = MIN_REMOVED + draw_below(chain.rng, MAX_REMOVED - MIN_REMOVED + 1)
    nearest = network.nearest[centre]
    for rank in range(len(nearest)):
        customer = nearest[rank]
        slot = chain.slot_of[customer]
        if slot < 0 or not network.may_visit[vehicle_type, customer]:
            continue
        route = route_in(chain, slot)
        if network.surcharges[vehicle_type, customer] < network.surcharges[route.type, customer]:
            enqueue(network, chain, customer)
            shortened_route = without_queued(network, chain, route, route.type)
            adopt(network, chain, slot, shortened_route)
            still_to_remove -= 1
            if not still_to_remove:
                break
