"""A ruin that gathers the customers of one usual vehicle from the routes of the others.

String removal seldom takes out enough of them at once to pay for that vehicle's detour.
"""

from jaxvrp.host.compiler import only_with
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.plan import adopt, enqueue, route_in
from jaxvrp.host.fleet.ruin import without_queued
from jaxvrp.host.fleet.state import NONE, RichChain
from jaxvrp.host.random import draw_below

MOST_GATHERED = 12  # customers


@only_with("has_ties")
def usual_type(network: Network, chain: RichChain, customer: int) -> int:
    """Return a vehicle type that would spare the customer its present surcharge, or NONE."""
    slot = chain.slot_of[customer]
    if slot < 0:
        return NONE
    surcharge = network.surcharges[route_in(chain, slot).type, customer]
    if not surcharge:
        return NONE
    types = len(network.types)
    first = draw_below(chain.rng, types)
    for turn in range(first, first + types):
        if network.surcharges[turn % types, customer] < surcharge:
            return turn % types
    return NONE


@only_with("has_ties")
def remove_usual_customers(
    network: Network, chain: RichChain, centre: int, vehicle_type: int
) -> None:
    """Queue some customers near the centre who would pay a lower surcharge on this type."""
    wanted = 2 + draw_below(chain.rng, MOST_GATHERED - 1)
    nearest = network.nearest[centre]
    for rank in range(len(nearest)):
        customer = nearest[rank]
        slot = chain.slot_of[customer]
        if slot < 0 or not network.fits[vehicle_type, customer]:
            continue
        route = route_in(chain, slot)
        if network.surcharges[vehicle_type, customer] < network.surcharges[route.type, customer]:
            enqueue(network, chain, customer)
            adopt(network, chain, slot, without_queued(network, chain, route, route.type))
            wanted -= 1
            if not wanted:
                break
