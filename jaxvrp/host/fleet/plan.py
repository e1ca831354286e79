"""The chain's plan: adopting drafts during a step, and then accepting or undoing the step."""

import numpy as np

from jaxvrp.host.compiler import inline, routine
from jaxvrp.host.fleet.drafts import append, discard, new_draft, stop_at
from jaxvrp.host.fleet.evaluation import evaluate, settle, settled_value
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.state import NONE, OUTSIDE, REMOVED, UNASSIGNED, RichChain, Route


@inline
def route_in(chain: RichChain, slot: int) -> Route:
    """Return the route that is in a slot of the plan."""
    return chain.routes[chain.plan[slot]]


@inline
def is_touched(chain: RichChain, slot: int) -> bool:
    """Return whether this step has changed the slot."""
    return chain.previous[slot] != NONE


@inline
def may_open_route(chain: RichChain, vehicle_type: int) -> bool:
    """Return whether a vehicle of this type is idle, and the plan may have a further route."""
    return (chain.status.vehicles_used < len(chain.plan)) & (chain.stock[vehicle_type] > 0)


@routine
def empty_slot(chain: RichChain) -> int:
    """Return the first slot without customers. There must be one."""
    slot = 0
    while route_in(chain, slot).length:
        slot += 1
    return slot


@routine
def adopt(network: Network, chain: RichChain, slot: int, draft: Route) -> None:
    """Put an evaluated draft in the slot, in place of the route that is there."""
    status = chain.status
    replaced = route_in(chain, slot)
    status.change += settled_value(chain, draft) - settled_value(chain, replaced)
    if draft.length:
        _place(network, chain, slot, draft)
    else:
        _place(network, chain, slot, chain.routes[draft.type])
        discard(chain, draft)
    if is_touched(chain, slot):
        discard(chain, replaced)
    else:
        chain.previous[slot] = replaced.id
        chain.touched[status.touched_count] = slot
        status.touched_count += 1
        status.slots_opened = max(status.slots_opened, slot + 1)


@routine
def _place(network: Network, chain: RichChain, slot: int, route: Route) -> None:
    """Put a route in the slot, and update the stock of vehicles and the customers' slots."""
    replaced = route_in(chain, slot)
    freed = int(replaced.length > 0)
    taken = int(route.length > 0)
    chain.stock[replaced.type] += freed
    chain.stock[route.type] -= taken
    chain.status.vehicles_used += taken - freed
    chain.plan[slot] = route.id
    for entry in range(route.first + 1, route.first + route.length + 1):
        site = chain.stops[entry]
        if not network.has_reloads or site <= network.customers:
            chain.slot_of[site] = slot


@routine
def enqueue(network: Network, chain: RichChain, customer: int) -> None:
    """Queue a customer for insertion, together with the other end of its shipment.

    If it is in a route, the caller must then adopt a draft without it.
    """
    lead = network.sites[customer].lead
    chain.was_unassigned[lead] = chain.slot_of[lead] == UNASSIGNED
    chain.slot_of[network.sites[lead].partner] = OUTSIDE
    chain.slot_of[lead] = REMOVED
    chain.queue[chain.status.queue_length] = lead
    chain.status.queue_length += 1


@routine
def settle_step(network: Network, chain: RichChain) -> bool:
    """Make `Status.change` exact, and return whether any route differs from before the step."""
    has_changed = False
    for index in range(chain.status.touched_count):
        slot = chain.touched[index]
        route = route_in(chain, slot)
        previous = chain.routes[chain.previous[slot]]
        chain.status.change -= settled_value(chain, route)
        if _have_same_visits(chain, route, previous):
            route.extra_cost = previous.extra_cost
            route.extra_violation = previous.extra_violation
            route.is_settled = True
        else:
            settle(network, chain, route)
            has_changed = True
        chain.status.change += settled_value(chain, route)
    return has_changed


@inline
def _have_same_visits(chain: RichChain, route: Route, previous: Route) -> bool:
    if (
        route.length != previous.length
        or route.type != previous.type
        or route.value != previous.value
    ):
        return False
    for index in range(1, route.length + 1):
        if stop_at(chain, route, index) != stop_at(chain, previous, index):
            return False
    return True


@routine
def accept_step(chain: RichChain) -> bool:
    """Keep the changes of a step, and return whether it changed who is unassigned."""
    for index in range(chain.status.touched_count):
        slot = chain.touched[index]
        discard(chain, chain.routes[chain.previous[slot]])
        chain.previous[slot] = NONE
    has_changed = False
    for index in range(chain.status.queue_length):
        customer = chain.queue[index]
        has_changed |= chain.was_unassigned[customer] != (chain.slot_of[customer] == UNASSIGNED)
    _begin_step(chain)
    return has_changed


@routine
def undo_step(network: Network, chain: RichChain) -> None:
    """Restore the plan from before the step."""
    for index in range(chain.status.queue_length):
        customer = chain.queue[index]
        chain.slot_of[network.sites[customer].partner] = OUTSIDE
        chain.slot_of[customer] = UNASSIGNED
    for index in range(chain.status.touched_count):
        slot = chain.touched[index]
        rejected = route_in(chain, slot)
        _place(network, chain, slot, chain.routes[chain.previous[slot]])
        discard(chain, rejected)
        chain.previous[slot] = NONE
    _begin_step(chain)


@inline
def _begin_step(chain: RichChain) -> None:
    chain.status.touched_count = 0
    chain.status.queue_length = 0
    chain.status.change = 0.0


@routine
def draft_from_tour(
    network: Network, chain: RichChain, tour: np.ndarray, first: int, vehicle_type: int
) -> Route:
    """Return a draft with the visits of a giant tour from index `first` up to the next zero."""
    end = first
    while end < len(tour) and tour[end]:
        end += 1
    draft = new_draft(chain, vehicle_type, end - first)
    for index in range(first, end):
        # A tour writes a reload at the d-th depot as -d.
        append(chain, draft, tour[index] if tour[index] > 0 else network.customers - tour[index])
    return draft


@routine
def load_plan(
    network: Network, chain: RichChain, tour: np.ndarray, vehicle_types: np.ndarray
) -> None:
    """Fill an empty chain with the routes of a giant tour, which have these vehicle types."""
    for vehicle_type in range(len(network.types)):
        evaluate(network, chain, new_draft(chain, vehicle_type, 0))
    first = 1
    for slot in range(len(vehicle_types)):
        draft = draft_from_tour(network, chain, tour, first, vehicle_types[slot])
        first += draft.length + 1
        evaluate(network, chain, draft)
        settle(network, chain, draft)
        adopt(network, chain, slot, draft)
    accept_step(chain)


@routine
def write_tour(network: Network, chain: RichChain, tour: np.ndarray) -> None:
    """Write the plan as a giant tour, padded with zeros."""
    end = 0
    for slot in range(chain.status.slots_opened):
        route = route_in(chain, slot)
        tour[end] = 0
        for index in range(1, route.length + 1):
            site = stop_at(chain, route, index)
            tour[end + index] = site if site <= network.customers else network.customers - site
        if route.length:
            end += route.length + 1
    for index in range(end, len(tour)):
        tour[index] = 0
