"""A ruin that removes the customers of one usual vehicle from the routes of the others.

A customer's usual vehicle is one that it prefers, or the one that served it before a re-plan. Any
other vehicle pays a surcharge for it. The ordinary ruin seldom removes enough such customers at
once to pay for the usual vehicle's detour.
"""

from jaxvrp.host.compiler import only_with
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.plan import adopt, enqueue, route_in
from jaxvrp.host.fleet.ruin import without_queued
from jaxvrp.host.fleet.state import NONE, RichChain
from jaxvrp.host.random import draw_below

MIN_REMOVED = 2  # the range of the number of customers that one ruin tries to remove
MAX_REMOVED = 12


@only_with("has_usual_vehicles")
def usual_type(network: Network, chain: RichChain, customer: int) -> int:
    """Return a vehicle type that would spare the customer its present surcharge, or NONE."""
    slot = chain.slot_of[customer]
    if slot < 0:
        return NONE
    surcharge = network.surcharges[route_in(chain, slot).type, customer]
    if not surcharge:
        return NONE
    type_count = len(network.types)
    first = draw_below(chain.rng, type_count)
    for position in range(first, first + type_count):
        if network.surcharges[position % type_count, customer] < surcharge:
            return position % type_count
    return NONE


@only_with("has_usual_vehicles")
def remove_usual_customers(
    network: Network, chain: RichChain, centre: int, vehicle_type: int
) -> None:
    """Queue some customers near the centre who would pay a lower surcharge on this type."""
    wanted_count = MIN_REMOVED + draw_below(chain.rng, MAX_REMOVED - MIN_REMOVED + 1)
    nearest = network.nearest[centre]
    for rank in range(len(nearest)):
        customer = nearest[rank]
        slot = chain.slot_of[customer]
        if slot < 0 or not network.may_visit[vehicle_type, customer]:
            continue
        route = route_in(chain, slot)
        if network.surcharges[vehicle_type, customer] < network.surcharges[route.type, customer]:
            enqueue(network, chain, customer)
            adopt(network, chain, slot, without_queued(network, chain, route, route.type))
            wanted_count -= 1
            if not wanted_count:
                break
