"""Moves that drop or add a reload, and leave the order of the customers as it is.

A trip is the part of a route between two depots. A slot is the place of one route in the plan. A
route's value is its cost plus the penalties for its violations. A draft is a trial route, which is
either adopted or discarded.

A route's start is its stop 0, and its customers and reloads are the stops 1 to `length`. Leg i
leads from stop i to stop i + 1. Routes are changed from the back, so earlier indices stay valid.
"""

from jaxvrp.host.compiler import inline, only_with, routine
from jaxvrp.host.fleet.drafts import append, append_visits, discard, is_customer, new_draft, stop_at
from jaxvrp.host.fleet.evaluation import comparable_value, evaluate
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.plan import adopt, route_in
from jaxvrp.host.fleet.state import NO_DEPOT, RichChain, Route


@only_with("has_reloads")
def merge_trips(network: Network, chain: RichChain, slot: int, tries_all: bool) -> None:
    """Drop each reload of a route whose removal lowers the route's value.

    Unless `tries_all` is set, only trips whose deliveries fit the vehicle together are tried.
    """
    index = route_in(chain, slot).length
    while index:
        route = route_in(chain, slot)  # afresh, since a draft may have replaced it
        is_reload = not is_customer(network, stop_at(chain, route, index))
        if is_reload and (tries_all or _deliveries_fit_together(network, chain, route, index)):
            # Join the stops before the reload to those after it.
            _try_splice(network, chain, slot, index - 1, NO_DEPOT, index)
        index -= 1


@only_with("has_reloads")
def split_trips(network: Network, chain: RichChain, slot: int) -> None:
    """Add a reload between two customers of a route wherever that lowers the route's value."""
    vehicle = network.types[route_in(chain, slot).type]
    for leg in range(route_in(chain, slot).length - 1, 0, -1):
        for depot_index in range(vehicle.first_depot, vehicle.first_depot + vehicle.depot_count):
            route = route_in(chain, slot)  # afresh, since a draft may have replaced it
            # Depots have the highest site numbers, so this tells whether both stops are customers.
            higher_site = max(stop_at(chain, route, leg), stop_at(chain, route, leg + 1))
            if higher_site <= network.customers and route.reload_count < vehicle.max_reloads:
                _try_splice(network, chain, slot, leg, network.reload_depots[depot_index], leg)


@inline
def _deliveries_fit_together(
    network: Network, chain: RichChain, route: Route, reload_index: int
) -> bool:
    """Return whether one trip could carry the deliveries on both sides of this stop, a reload.

    As a quick filter, it tests only the load dimension that fills the most vehicles.
    """
    leg_loads = chain.leg_loads[network.tightest_dimension]
    before = leg_loads[route.first_entry + reload_index - 1].trip_deliveries
    after = leg_loads[route.first_entry + reload_index].trip_deliveries
    return before + after <= network.capacity[route.type, network.tightest_dimension]


@routine
def _try_splice(
    network: Network, chain: RichChain, slot: int, until: int, depot: int, after: int
) -> None:
    """Join the visits up to stop `until` to those after stop `after`, if that lowers the value.

    A reload at `depot` comes between them, unless that is NO_DEPOT.
    """
    route = route_in(chain, slot)
    draft = new_draft(chain, route.type, route.length + 1)
    append_visits(chain, draft, route, 0, until)
    if depot != NO_DEPOT:
        append(chain, draft, depot)
    append_visits(chain, draft, route, after, route.length)
    evaluate(network, chain, draft)
    if comparable_value(network, chain, draft) < comparable_value(network, chain, route):
        adopt(network, chain, slot, draft)
    else:
        discard(chain, draft)
