"""Trying one insertion exactly, and keeping the best draft so far.

`chain` is the working memory of one annealing run. A draft is a new version of a route that is not
in the plan. A route's value is its cost plus the penalties for its violations. A slot is the place
of one route in the plan. Leg i of a route leads from its stop i to its stop i + 1.
"""

from jaxvrp.host.compiler import inline, routine
from jaxvrp.host.fleet.drafts import append, append_visits, discard, new_draft
from jaxvrp.host.fleet.evaluation import comparable_value, evaluate
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.plan import adopt, empty_slot
from jaxvrp.host.fleet.state import NONE, RichChain, Route


@inline
def begin_search(chain: RichChain, cutoff: float) -> None:
    """Begin to look for an insertion that costs less than the cutoff."""
    status = chain.status
    # Forget the insertion costs that were stored for the previous customer.
    status.scan_count = 0
    status.costs_used = 0
    status.best_route = NONE
    status.best_cost = cutoff


@routine
def try_insertion(
    network: Network,
    chain: RichChain,
    route: Route,
    slot: int,
    customer: int,
    leg: int,
    delivery_leg: int,
    reload: int,
) -> float:
    """Evaluate a route with the customer on this leg, and return what that adds to its value.

    The draft is kept if it is the best so far. `slot` is NONE if the route is an idle vehicle's. If
    the customer is a shipment's pickup, its delivery goes on `delivery_leg`. A `reload` of +d adds
    a reload at site d just before the customer, -d just after it or its delivery, and 0 none.
    """
    partner = network.sites[customer].partner  # the shipment's delivery, or 0 without a shipment
    added_visits = 1 + (partner > 0) + (reload != 0)
    draft = new_draft(chain, route.type, route.length + added_visits)
    append_visits(chain, draft, route, 0, leg)
    if reload > 0:
        append(chain, draft, reload)
    append(chain, draft, customer)
    if partner:
        append_visits(chain, draft, route, leg, delivery_leg)
        append(chain, draft, partner)
    if reload < 0:
        append(chain, draft, -reload)
    append_visits(chain, draft, route, delivery_leg if partner else leg, route.length)
    evaluate(network, chain, draft)

    status = chain.status
    cost = comparable_value(network, chain, draft) - comparable_value(network, chain, route)
    if cost < status.best_cost:
        discard_best_insertion(chain)
        status.best_route = draft.id
        status.best_slot = slot
        status.best_cost = cost
    else:
        discard(chain, draft)
    return cost


@inline
def discard_best_insertion(chain: RichChain) -> None:
    """Free the draft of the best insertion so far, if there is one."""
    if chain.status.best_route != NONE:
        discard(chain, chain.routes[chain.status.best_route])


@inline
def adopt_best_insertion(network: Network, chain: RichChain) -> None:
    """Put the draft of the best insertion into the plan. It has been evaluated already."""
    status = chain.status
    slot = empty_slot(chain) if status.best_slot == NONE else status.best_slot
    adopt(network, chain, slot, chain.routes[status.best_route])
