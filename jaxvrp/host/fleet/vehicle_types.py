"""Moves that change which type of vehicle drives a route.

- `chain` is the working memory of one annealing run. Each of its steps ruins and recreates routes.
- A slot is the place of one route in the plan. The ruined routes come first in `touched_slots`.
- A gap is the leg of a ruined route where its customers were removed.
- A queued customer has been removed, and waits to be reinserted.
- A draft is a new version of a route, which is either adopted into the plan or discarded.
- A route's value is its cost plus the penalties for its violations.
"""

from jaxvrp.host.compiler import inline, routine
from jaxvrp.host.fleet.drafts import copy_of, discard, is_customer, stop_at
from jaxvrp.host.fleet.evaluation import comparable_value, evaluate, load_penalty
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.plan import adopt, enqueue, route_in
from jaxvrp.host.fleet.ruin import without_customer_at, without_queued
from jaxvrp.host.fleet.state import NONE, RichChain, Route
from jaxvrp.host.fleet.trips import split_trips
from jaxvrp.host.random import draw_below

RELATIVE_ROUNDING = 1e-9  # costs that differ by less than this share count as equal


@routine
def change_type(network: Network, chain: RichChain) -> None:
    """Give the first ruined route another vehicle type, and queue the customers who no longer fit.

    The route exchanges types with a random ruined route. If their types differ only in their count,
    it takes a random other type instead: an idle vehicle if there is one, or else by an exchange
    with any route of that type.
    """
    rng = chain.rng
    slot = chain.touched_slots[0]
    route = route_in(chain, slot)
    if not route.length:
        return
    old_type = route.type
    # Draw one of the ruined routes, which may be the first one itself.
    ruined_index = draw_below(rng, chain.status.gap_count)
    second_slot = chain.touched_slots[ruined_index]
    second_gap = chain.gaps[ruined_index]
    new_type = route_in(chain, second_slot).type
    if _are_equivalent(network, new_type, old_type):
        # That would change nothing, so draw any other type instead.
        type_count = len(network.types)
        new_type = (old_type + 1 + draw_below(rng, type_count - 1)) % type_count
        second_gap = 0  # the second route may have no gap, so its first leg stands in
        if _are_equivalent(network, new_type, old_type):
            return
        second_slot = NONE if chain.idle_vehicles[new_type] > 0 else _any_slot_with(chain, new_type)
    # The second route goes first, to free a vehicle of the new type. Until the first route has
    # followed, the count of idle vehicles of the old type may be -1.
    if second_slot != NONE and route_in(chain, second_slot).length:
        _assign_type(network, chain, second_slot, old_type, second_gap)
    if chain.idle_vehicles[new_type] > 0:
        _assign_type(network, chain, slot, new_type, chain.gaps[0])


@inline
def _are_equivalent(network: Network, type_a: int, type_b: int) -> bool:
    return (
        network.types[type_a].first_equivalent_type == network.types[type_b].first_equivalent_type
    )


@inline
def _any_slot_with(chain: RichChain, vehicle_type: int) -> int:
    """Return a random slot whose route has this vehicle type, or NONE."""
    slot_count = chain.status.slots_opened
    first_slot = draw_below(chain.rng, slot_count)
    for unwrapped_slot in range(first_slot, first_slot + slot_count):
        slot = unwrapped_slot % slot_count
        route = route_in(chain, slot)
        if route.length and route.type == vehicle_type:
            return slot
    return NONE


@routine
def _assign_type(
    network: Network, chain: RichChain, slot: int, vehicle_type: int, gap: int
) -> None:
    """Give a route this type, and queue the customers whom the type may not serve.

    If the route is then overloaded and the type may reload, further reloads are tried with a
    probability of one half. While a load violation remains, customers at the gap are queued too.
    """
    route = route_in(chain, slot)
    for index in range(1, route.length + 1):
        site = stop_at(chain, route, index)
        # A customer who is queued already has a negative slot.
        is_in_route = is_customer(network, site) and chain.slot_of[site] >= 0
        if is_in_route and not network.may_visit[vehicle_type, site]:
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
def choose_best_types(network: Network, chain: RichChain) -> None:
    """Give each route that this step has changed the best of the idle vehicle types."""
    for index in range(chain.status.touched_count):
        slot = chain.touched_slots[index]
        for vehicle_type in range(len(network.types)):
            route = route_in(chain, slot)
            is_available = route.length > 0 and chain.idle_vehicles[vehicle_type] > 0
            if not (is_available and _may_gain(network, chain, route, vehicle_type)):
                continue
            draft = copy_of(chain, route, vehicle_type)
            evaluate(network, chain, draft)
            gain = comparable_value(network, chain, route) - comparable_value(network, chain, draft)
            if gain > 0 and not draft.misplaced_visits:  # visits that the type may not make
                adopt(network, chain, slot, draft)
            else:
                discard(chain, draft)


@inline
def _may_gain(network: Network, chain: RichChain, route: Route, new_type: int) -> bool:
    """Return whether another type might drive the route for less, by a quick estimate."""
    if _are_equivalent(network, route.type, new_type):
        return False
    current = network.types[route.type]
    candidate = network.types[new_type]
    value = candidate.fixed_cost
    # Only the arcs from the start and to the end differ. With another matrix, the estimate leaves
    # out the distance.
    if candidate.distance_matrix == current.distance_matrix:
        distances = network.arcs_from[candidate.distance_matrix]
        first = stop_at(chain, route, 1)
        last = stop_at(chain, route, route.length)
        distance = (
            route.distance + distances[candidate.start, first] + distances[last, candidate.end]
        )
        distance -= distances[current.start, first] + distances[last, current.end]
        value += candidate.distance_cost * distance
    excess = 0.0
    for dimension in range(len(network.demands)):  # each load dimension
        peak = chain.route_loads[route.id, dimension].peak
        excess += max(peak - network.capacity[new_type, dimension], 0.0)
    return value + load_penalty(chain, excess) < route.value - RELATIVE_ROUNDING * route.cost
