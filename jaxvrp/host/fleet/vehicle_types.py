"""Moves that change which type of vehicle drives a route."""

from jaxvrp.host.compiler import inline, routine
from jaxvrp.host.fleet.drafts import copy_of, discard, is_customer, stop_at
from jaxvrp.host.fleet.evaluation import comparable_value, evaluate, load_penalty
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.plan import adopt, enqueue, route_in
from jaxvrp.host.fleet.ruin import without_customer_at, without_queued
from jaxvrp.host.fleet.state import NONE, RichChain, Route
from jaxvrp.host.fleet.trips import split_trips
from jaxvrp.host.random import draw_below


@routine
def change_type(network: Network, chain: RichChain) -> None:
    """Give the first ruined route another type: a ruined neighbour's, an idle one, or any route's.

    Two routes exchange their types. Customers who no longer fit are queued.
    """
    rng = chain.rng
    slot = chain.touched[0]
    route = route_in(chain, slot)
    if not route.length:
        return
    old_type = route.type
    neighbour = draw_below(rng, chain.status.gap_count)
    partner_slot = chain.touched[neighbour]
    partner_gap = chain.gaps[neighbour]
    new_type = route_in(chain, partner_slot).type
    if _are_twins(network, new_type, old_type):
        types = len(network.types)
        new_type = (old_type + 1 + draw_below(rng, types - 1)) % types
        partner_gap = 0
        if _are_twins(network, new_type, old_type):
            return
        partner_slot = NONE if chain.stock[new_type] > 0 else _any_slot_with(chain, new_type)
    # In an exchange, the old type's stock may be -1 until the first route has given it up.
    if partner_slot != NONE and route_in(chain, partner_slot).length:
        _assign_type(network, chain, partner_slot, old_type, partner_gap)
    if chain.stock[new_type] > 0:
        _assign_type(network, chain, slot, new_type, chain.gaps[0])


@inline
def _are_twins(network: Network, type_a: int, type_b: int) -> bool:
    return network.types[type_a].twin == network.types[type_b].twin


@inline
def _any_slot_with(chain: RichChain, vehicle_type: int) -> int:
    """Return a random slot whose route has this vehicle type, or NONE."""
    slots = chain.status.slots_opened
    first = draw_below(chain.rng, slots)
    for turn in range(first, first + slots):
        route = route_in(chain, turn % slots)
        if route.length and route.type == vehicle_type:
            return turn % slots
    return NONE


@routine
def _assign_type(
    network: Network, chain: RichChain, slot: int, vehicle_type: int, gap: int
) -> None:
    """Give a route this type, and queue the customers who do not fit it.

    Excess load is shed at the gap, or half the time by further reloads if the type may make them.
    """
    route = route_in(chain, slot)
    for index in range(1, route.length + 1):
        site = stop_at(chain, route, index)
        is_in_route = is_customer(network, site) and chain.slot_of[site] >= 0
        if is_in_route and not network.fits[vehicle_type, site]:
            enqueue(network, chain, site)
    adopt(network, chain, slot, without_queued(network, chain, route, vehicle_type))
    may_reload = network.has_reloads and network.types[vehicle_type].depot_count > 0
    if may_reload and route_in(chain, slot).excess_load > 0 and draw_below(chain.rng, 2):
        split_trips(network, chain, slot)
    route = route_in(chain, slot)
    if route.length and route.load_violation > 0:
        draft = without_customer_at(network, chain, copy_of(chain, route, vehicle_type), gap)
        while draft.length and draft.load_violation > 0:
            draft = without_customer_at(network, chain, draft, gap)
        adopt(network, chain, slot, draft)


@routine
def refit(network: Network, chain: RichChain) -> None:
    """Give each route that this step has changed the best of the idle vehicle types."""
    for index in range(chain.status.touched_count):
        slot = chain.touched[index]
        for vehicle_type in range(len(network.types)):
            route = route_in(chain, slot)
            is_available = route.length > 0 and chain.stock[vehicle_type] > 0
            if not (is_available and _may_gain(network, chain, route, vehicle_type)):
                continue
            draft = copy_of(chain, route, vehicle_type)
            evaluate(network, chain, draft)
            gain = comparable_value(network, chain, route) - comparable_value(network, chain, draft)
            if gain > 0 and not draft.misplaced:
                adopt(network, chain, slot, draft)
            else:
                discard(chain, draft)


@inline
def _may_gain(network: Network, chain: RichChain, route: Route, new_type: int) -> bool:
    """Return whether another type might drive the route for less, by a quick estimate."""
    if _are_twins(network, route.type, new_type):
        return False
    current = network.types[route.type]
    candidate = network.types[new_type]
    value = candidate.fixed_cost
    if candidate.distances == current.distances:
        distances = network.out_of[candidate.distances]
        first = stop_at(chain, route, 1)
        last = stop_at(chain, route, route.length)
        distance = (
            route.distance + distances[candidate.start, first] + distances[last, candidate.end]
        )
        distance -= distances[current.start, first] + distances[last, current.end]
        value += candidate.distance_cost * distance
    excess = 0.0
    for load in range(len(network.demands)):
        peak = chain.route_loads[route.id, load].peak
        excess += max(peak - network.capacity[new_type, load], 0.0)
    return value + load_penalty(chain, excess) < route.value - 1e-9 * route.cost
