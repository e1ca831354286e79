"""The chain's plan: adopting drafts during a step, and then accepting or undoing the step.

A chain is one run of simulated annealing, and a step is one ruin and recreate. A slot is the place
of one route in the plan. A draft is a new version of a route that is not in the plan. A route's
value is its cost plus the penalties for its violations. To refine a route is to replace the lower
bounds in its value by exact figures.

`chain.slot_of` has the slot of each customer who is in a route. Any other customer is QUEUED for
insertion in this step, UNASSIGNED until a later step, or UNTRACKED. That last state is for the
customers of other chains, and for a shipment's delivery, which shares the state of its lead. A
customer's lead is the pickup of its shipment, or else the customer itself.

A site is a place that a route visits: 1..n are the customers, and the depots for reloads follow. A
giant tour lists all routes in one array, with a zero before each route.
"""

import numpy as np

from jaxvrp.host.compiler import inline, routine
from jaxvrp.host.fleet.drafts import append, discard, new_draft, stop_at
from jaxvrp.host.fleet.evaluation import evaluate, refine, refined_value
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.state import NONE, QUEUED, UNASSIGNED, UNTRACKED, RichChain, Route


@inline
def route_in(chain: RichChain, slot: int) -> Route:
    """Return the route that is in a slot of the plan."""
    return chain.routes[chain.plan[slot]]


@inline
def empty_route(chain: RichChain, vehicle_type: int) -> Route:
    """Return the shared route of this vehicle type that has no visits."""
    return chain.routes[vehicle_type]  # `load_plan` makes these routes first


@inline
def is_touched(chain: RichChain, slot: int) -> bool:
    """Return whether this step has changed the slot."""
    return chain.previous_routes[slot] != NONE


@inline
def may_open_route(chain: RichChain, vehicle_type: int) -> bool:
    """Return whether a vehicle of this type is idle, and the plan may have a further route."""
    return (chain.status.vehicles_used < len(chain.plan)) & (chain.idle_vehicles[vehicle_type] > 0)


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
    status.cost_increase += refined_value(chain, draft) - refined_value(chain, replaced)
    if draft.length:
        _put_in_slot(network, chain, slot, draft)
    else:
        _put_in_slot(network, chain, slot, empty_route(chain, draft.type))
        discard(chain, draft)
    # Only the route from before the step is kept for an undo, and no version in between.
    if is_touched(chain, slot):
        discard(chain, replaced)
    else:
        chain.previous_routes[slot] = replaced.id
        chain.touched_slots[status.touched_count] = slot
        status.touched_count += 1
        status.slots_opened = max(status.slots_opened, slot + 1)


@routine
def _put_in_slot(network: Network, chain: RichChain, slot: int, route: Route) -> None:
    """Put a route in the slot, and update the idle vehicles and the customers' slots."""
    replaced = route_in(chain, slot)
    freed = int(replaced.length > 0)
    taken = int(route.length > 0)
    chain.idle_vehicles[replaced.type] += freed
    chain.idle_vehicles[route.type] -= taken
    chain.status.vehicles_used += taken - freed
    chain.plan[slot] = route.id
    # The entry at `first_entry` is the route's start, which is no visit.
    for entry in range(route.first_entry + 1, route.first_entry + route.length + 1):
        site = chain.stops[entry]
        if not network.has_reloads or site <= network.customers:  # a customer, and not a reload
            chain.slot_of[site] = slot


@routine
def enqueue(network: Network, chain: RichChain, customer: int) -> None:
    """Queue a customer for insertion. A shipment is queued as a whole, under its pickup.

    If the customer is in a route, the caller must then adopt a draft without it.
    """
    lead = network.sites[customer].lead
    chain.was_unassigned[lead] = chain.slot_of[lead] == UNASSIGNED
    # The partner is the shipment's delivery. Without a shipment it is 0, so the write is harmless.
    chain.slot_of[network.sites[lead].partner] = UNTRACKED
    chain.slot_of[lead] = QUEUED
    chain.queue[chain.status.queue_length] = lead
    chain.status.queue_length += 1


@routine
def refine_step(network: Network, chain: RichChain) -> bool:
    """Refine the routes that this step has changed, which makes `Status.cost_increase` exact.

    Return whether any route differs from before the step.
    """
    has_changed = False
    for index in range(chain.status.touched_count):
        slot = chain.touched_slots[index]
        route = route_in(chain, slot)
        previous = chain.routes[chain.previous_routes[slot]]
        chain.status.cost_increase -= refined_value(chain, route)  # its new value is added below
        if _have_same_visits(chain, route, previous):
            # The step has rebuilt the same route, so its timetable need not be searched again.
            route.extra_cost = previous.extra_cost
            route.extra_violation = previous.extra_violation
            route.is_refined = True
        else:
            refine(network, chain, route)
            has_changed = True
        chain.status.cost_increase += refined_value(chain, route)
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
        slot = chain.touched_slots[index]
        discard(chain, chain.routes[chain.previous_routes[slot]])
        chain.previous_routes[slot] = NONE
    has_changed = False
    for index in range(chain.status.queue_length):
        customer = chain.queue[index]
        has_changed |= chain.was_unassigned[customer] != (chain.slot_of[customer] == UNASSIGNED)
    _reset_step(chain)
    return has_changed


@routine
def undo_step(network: Network, chain: RichChain) -> None:
    """Restore the plan from before the step."""
    # All queued customers become unassigned for now. Putting the previous routes back then gives a
    # slot again to each customer who had one.
    for index in range(chain.status.queue_length):
        customer = chain.queue[index]
        chain.slot_of[network.sites[customer].partner] = UNTRACKED
        chain.slot_of[customer] = UNASSIGNED
    for index in range(chain.status.touched_count):
        slot = chain.touched_slots[index]
        rejected = route_in(chain, slot)
        _put_in_slot(network, chain, slot, chain.routes[chain.previous_routes[slot]])
        discard(chain, rejected)
        chain.previous_routes[slot] = NONE
    _reset_step(chain)


@inline
def _reset_step(chain: RichChain) -> None:
    """Clear the record of a step's changes, ready for the next step."""
    chain.status.touched_count = 0
    chain.status.queue_length = 0
    chain.status.cost_increase = 0.0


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
        # A tour writes a reload at the d-th depot as -d. That depot is site `customers + d`.
        append(chain, draft, tour[index] if tour[index] > 0 else network.customers - tour[index])
    return draft


@routine
def load_plan(
    network: Network, chain: RichChain, tour: np.ndarray, vehicle_types: np.ndarray
) -> None:
    """Fill an empty chain with the routes of a giant tour, which have these vehicle types."""
    # The first drafts of a chain get the ids 0, 1 and so on, and become the types' empty routes.
    for vehicle_type in range(len(network.types)):
        evaluate(network, chain, new_draft(chain, vehicle_type, 0))
    first = 1  # after the tour's leading zero
    for slot in range(len(vehicle_types)):
        draft = draft_from_tour(network, chain, tour, first, vehicle_types[slot])
        first += draft.length + 1
        evaluate(network, chain, draft)
        refine(network, chain, draft)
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
            # A reload at the d-th depot, which is site `customers + d`, is written as -d.
            tour[end + index] = site if site <= network.customers else network.customers - site
        if route.length:  # an empty slot's zero is overwritten by the next route's
            end += route.length + 1
    for index in range(end, len(tour)):
        tour[index] = 0
