"""String removal, as in SISR (Slack Induction by String Removals).

The method is by Christiaens and Vanden Berghe.

- `chain` is the working memory of one annealing run.
- A visit is a customer or a reload. A site with a number above the customers' is a depot.
- A route's visits count from 1, and leg i follows visit i. A string is a run of consecutive visits.
- A gap is the leg of a ruined route where its customers were removed.
- A slot is the place of one route in the plan.
- A removed customer is queued for reinsertion, and its `chain.slot_of` becomes negative.
- A draft is a new version of a route, which is either adopted into the plan or discarded.
"""

from jaxvrp.host.chain.control import SPARE_ANOTHER_PROBABILITY, SPLIT_STRING_PROBABILITY, Ruin
from jaxvrp.host.compiler import inline, routine
from jaxvrp.host.fleet.drafts import append, discard, is_customer, new_draft, stop_at
from jaxvrp.host.fleet.evaluation import evaluate
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.plan import adopt, enqueue, is_touched, route_in
from jaxvrp.host.fleet.state import RichChain, Route
from jaxvrp.host.fleet.trips import merge_trips
from jaxvrp.host.random import draw_below, uniform

# With this probability, a ruin empties its first route, however long that is.
WHOLE_ROUTE_PROBABILITY = 0.03
# With this probability, a ruined route drops the reloads without which it is cheaper.
MERGE_PROBABILITY = 0.1
# The limit on the number of strings is at least this. Above 1, a second string is always possible.
MIN_STRING_LIMIT = 1.5


@routine
def remove_strings(network: Network, chain: RichChain, centre: int, settings: Ruin) -> None:
    """Remove strings near the customer `centre`, at most one per route, and queue them."""
    status = chain.status
    rng = chain.rng
    # This is SISR's formula for removing the wanted number of customers on average.
    max_strings = max(
        4 * settings.mean_removed_count / (1 + settings.max_string_length) - 1, MIN_STRING_LIMIT
    )
    string_count = int(1 + uniform(rng) * max_strings)
    nearest = network.nearest[centre]
    status.gap_count = 0
    for rank in range(len(nearest)):
        slot = chain.slot_of[nearest[rank]]
        if slot < 0 or is_touched(chain, slot):  # it is in no route, or in a ruined one
            continue
        route = route_in(chain, slot)
        max_length = min(route.length, settings.max_string_length)
        length = min(int(1 + uniform(rng) * max_length), route.length)
        is_first_string = status.gap_count == 0
        if is_first_string and uniform(rng) < WHOLE_ROUTE_PROBABILITY:
            length = route.length
        gap = _queue_string(network, chain, route, nearest[rank], length)
        draft = without_queued(network, chain, route, route.type)
        # Remove further customers until no forbidden arc is left. Otherwise its penalty would
        # attract any customer who can bridge the gap, however far away. An exhaustive search does
        # look for such customers.
        while draft.forbidden_arcs and draft.length and not status.is_exhaustive:
            leg = _forbidden_leg(network, chain, draft)
            draft = without_customer_at(network, chain, draft, leg)
        adopt(network, chain, slot, draft)
        if route.reload_count and uniform(rng) < MERGE_PROBABILITY:
            tries_all_reloads = False
            merge_trips(network, chain, slot, tries_all_reloads)
        chain.gaps[status.gap_count] = min(gap, route_in(chain, slot).length)
        status.gap_count += 1
        if status.gap_count == string_count:
            break


@inline
def _queue_string(
    network: Network, chain: RichChain, route: Route, customer: int, length: int
) -> int:
    """Queue a string of `length` visits around a customer. Return the leg that will be the gap.

    Some strings are split: they extend further, and spare a run of visits in their middle. Reloads
    are never removed.
    """
    rng = chain.rng
    spared_count = 0
    # A string can be split only if it has two visits, and if the route has a visit left to spare.
    while 1 < length < route.length - spared_count:
        probability = SPARE_ANOTHER_PROBABILITY if spared_count > 0 else SPLIT_STRING_PROBABILITY
        if uniform(rng) >= probability:
            break
        spared_count += 1
    customer_index = 1
    while stop_at(chain, route, customer_index) != customer:
        customer_index += 1
    # Grow the string from the customer, one visit at a time, to a random side.
    first = customer_index
    last = customer_index
    for _ in range(length + spared_count - 1):
        if first > 1 and (last == route.length or uniform(rng) < 0.5):
            first -= 1
        else:
            last += 1
    first_spared = first + 1 + draw_below(rng, length - 1)
    for index in range(first, last + 1):
        site = stop_at(chain, route, index)
        is_spared = first_spared <= index < first_spared + spared_count
        if is_customer(network, site) and not is_spared and chain.slot_of[site] >= 0:
            enqueue(network, chain, site)
    gap = first - 1
    # The other ends of removed shipments may lie before the string, so the gap comes earlier.
    if network.has_shipments:
        for index in range(1, first):
            site = stop_at(chain, route, index)
            gap -= is_customer(network, site) and chain.slot_of[site] < 0
    return gap


@routine
def without_queued(network: Network, chain: RichChain, route: Route, vehicle_type: int) -> Route:
    """Return an evaluated draft of the route for this type, without the queued customers.

    The draft also leaves out the reloads at depots that the type may not use.
    """
    customer_count = 0  # of those who stay
    reload_count = 0
    for index in range(1, route.length + 1):
        site = stop_at(chain, route, index)
        if network.has_reloads and site > network.customers:
            reload_count += 1
        else:
            customer_count += chain.slot_of[site] >= 0
    max_reloads = min(reload_count, customer_count + 1)  # no two reloads are kept in a row
    # One spare entry lets the loop write every customer, and then take back those who are queued.
    # That avoids a branch which the processor could not predict.
    draft = new_draft(chain, vehicle_type, customer_count + max_reloads + 1)
    for index in range(1, route.length + 1):
        site = stop_at(chain, route, index)
        if not network.has_reloads or site <= network.customers:
            append(chain, draft, site)
            draft.length -= chain.slot_of[site] < 0
        elif network.may_visit[vehicle_type, site]:
            if draft.length and stop_at(chain, draft, draft.length) > network.customers:
                draft.length -= 1  # of two reloads in a row, only the second is made
            append(chain, draft, site)
    evaluate(network, chain, draft)
    return draft


@routine
def without_customer_at(network: Network, chain: RichChain, draft: Route, leg: int) -> Route:
    """Queue a customer at or near this leg of a draft. Return a new draft in place of the old."""
    index = min(leg + 1, draft.length)
    # If that visit is a reload, take the next one. Every reload is followed by a customer.
    index += not is_customer(network, stop_at(chain, draft, index))
    enqueue(network, chain, stop_at(chain, draft, index))
    shorter = without_queued(network, chain, draft, draft.type)
    discard(chain, draft)
    return shorter


@inline
def _forbidden_leg(network: Network, chain: RichChain, route: Route) -> int:
    """Return the first leg that is a forbidden arc. The route must have one."""
    leg = 0
    while chain.legs[route.first_entry + leg].distance < network.forbidden_distance:
        leg += 1
    return leg
