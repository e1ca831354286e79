"""Writing drafts. A draft is a new version of a route that is not in the plan.

`chain` is the working memory of an annealing run. A route's stops lie in a span of `chain.stops`
that has WIDTH * 2**size_class entries. Each entry is a site, which is the number of a customer or
a depot. The visits are the stops between the start and the end. A discarded route joins the free
list of its size class, and its span is reused.
"""

from jaxvrp.host.compiler import inline, routine
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.state import NONE, SPARE_STOPS, RichChain, Route
from jaxvrp.host.vectors import WIDTH


@routine
def new_draft(chain: RichChain, vehicle_type: int, max_visits: int) -> Route:
    """Return an empty draft that has room for `max_visits` visits."""
    size_class = 0
    while (WIDTH << size_class) < max_visits + SPARE_STOPS:
        size_class += 1
    if chain.free_routes[size_class] == NONE:  # nothing can be reused, so take new memory
        status = chain.status
        draft = chain.routes[status.routes_made]
        draft.id = status.routes_made
        draft.first_entry = status.entries_used
        draft.size_class = size_class
        status.routes_made += 1
        status.entries_used += WIDTH << size_class
    else:
        draft = chain.routes[chain.free_routes[size_class]]
        chain.free_routes[size_class] = draft.next_free
    draft.type = vehicle_type
    draft.length = 0
    return draft


@inline
def reserve_empty_routes(network: Network, chain: RichChain) -> None:
    """Give an unused chain its first routes, one for each vehicle type, which are never freed.

    Without them, `discard` would mistake the first drafts for these routes, and never free them.
    """
    for vehicle_type in range(len(network.types)):
        new_draft(chain, vehicle_type, 0)


@inline
def discard(chain: RichChain, route: Route) -> None:
    """Free a route's memory for the next draft, unless it is a type's shared empty route."""
    type_count = len(chain.idle_vehicles)  # the empty routes have the ids below this
    if route.id >= type_count:
        route.next_free = chain.free_routes[route.size_class]
        chain.free_routes[route.size_class] = route.id


@inline
def stop_at(chain: RichChain, route: Route, index: int) -> int:
    """Return the site of a route's stop. Stop 0 is the start, and the visits count from 1."""
    return chain.stops[route.first_entry + index]


@inline
def is_customer(network: Network, site: int) -> bool:
    """Return whether a site is a customer, and not a depot or the end of an open route."""
    # Site 0 is an open end, and the depots come after the customers.
    return (site > 0) & (site <= network.customers)


@inline
def append(chain: RichChain, draft: Route, site: int) -> None:
    """Add a visit at the end of a draft."""
    draft.length += 1
    chain.stops[draft.first_entry + draft.length] = site


@routine
def append_visits(chain: RichChain, draft: Route, source: Route, after: int, until: int) -> None:
    """Append the stops of `source` from index `after + 1` up to and including index `until`."""
    stops = chain.stops
    origin = source.first_entry + after + 1
    target = draft.first_entry + draft.length + 1
    for offset in range(until - after):
        stops[target + offset] = stops[origin + offset]
    draft.length += until - after


@routine
def copy_of(chain: RichChain, route: Route, vehicle_type: int) -> Route:
    """Return a draft with the same visits, for this vehicle type."""
    draft = new_draft(chain, vehicle_type, route.length)
    append_visits(chain, draft, route, 0, route.length)
    return draft
