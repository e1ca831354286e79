"""String removal near a customer, and a swap of tails across the hole."""

import numpy as np

from jaxvrp.host.chain.control import Ruin
from jaxvrp.host.compiler import inline, routine, signed, unsigned
from jaxvrp.host.fleet.arcs import take_out
from jaxvrp.host.fleet.linked_routes import call_up, customer_beside, head_of, link, standing
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.routes import recount, recount_between
from jaxvrp.host.fleet.rules.loads import to_deliver
from jaxvrp.host.fleet.state import ABSENT, Chain, Penalties
from jaxvrp.host.fleet.trips import mend_trips
from jaxvrp.host.fleet.undo import touch
from jaxvrp.host.random import below, uniform

WHOLE_ROUTES = 0.03  # the share of ruins that empty their first route, however long
MERGES = 0.1  # the share of ruined routes whose trips are merged where that gains


@routine
def ruin(
    network: Network,
    chain: Chain,
    near: np.ndarray,
    size: Ruin,
    penalties: Penalties,
    thorough: bool,
) -> tuple[float, int]:
    """Remove strings around these customers, each from another route.

    Returns the change in value, and how many routes have a gap. `longest` must suit the routes.
    """
    random, change, ruined = chain.random, 0.0, 0
    strings = int(1 + uniform(random) * max(4 * size.removed / (1 + size.longest) - 1, 1.5))
    for customer in near:
        index = signed(chain.links[customer].route)
        if index < 0 or chain.routes[index].touched:
            continue
        touch(chain, index)
        stops = signed(chain.routes[index].size + chain.routes[index].reloads)
        length = min(int(1 + uniform(random) * min(stops, size.longest)), stops)
        if not ruined and uniform(random) < WHOLE_ROUTES:
            length = stops
        gap, following = _remove_string(network, chain, unsigned(customer), length, stops)
        if network.shipments or chain.routes[index].reloads or not chain.routes[index].size:
            change += recount(network, chain, index, penalties)
        else:
            last = unsigned(chain.links[following].before)
            change += recount_between(network, chain, gap, last, penalties)
        while chain.routes[index].closed and chain.routes[index].size and not thorough:
            change += _remove_closed(network, chain, index, penalties)
        if chain.routes[index].reloads and uniform(random) < MERGES:
            change += mend_trips(network, chain, index, penalties, False)
        chain.gaps[ruined], ruined = standing(chain, gap), ruined + 1
        if ruined == strings:
            break
    return change, ruined


@inline
def _remove_string(
    network: Network, chain: Chain, customer: int, length: int, stops: int
) -> tuple[int, int]:
    """It spares reloads, and half the time some in the middle. Returns the nodes on either side."""
    random, links, heads, spared = chain.random, chain.links, network.heads, 0
    while length > 1 and length + spared < stops and uniform(random) < (0.7 if spared else 0.5):
        spared += 1
    first = last = customer
    for _ in range(length + spared - 1):
        at_end = links[last].after >= heads
        if links[first].before < heads and (at_end or uniform(random) < 0.5):
            first = unsigned(links[first].before)
        else:
            last = unsigned(links[last].after)
    gap, spare_from = unsigned(links[first].before), 1 + below(random, length - 1)
    for place in range(length + spared):  # all are listed first, since partners leave with them
        spare = first > network.customers or spare_from <= place < spare_from + spared
        chain.places[place], first = 0 if spare else first, unsigned(links[first].after)
    for stop in chain.places[: length + spared]:
        if links[stop].route >= 0:
            take_out(network, chain, stop)
    return gap, first


@inline
def _remove_closed(network: Network, chain: Chain, index: int, penalties: Penalties) -> float:
    """A customer at a forbidden arc, which would otherwise draw in anyone to bridge it."""
    node = head_of(network, index)
    while chain.times[node].leg < network.closed:
        node = unsigned(chain.links[node].after)
    take_out(network, chain, customer_beside(network, chain, node))
    return recount(network, chain, index, penalties)


@inline
def recall_near(
    network: Network, chain: Chain, near: np.ndarray, prices: np.ndarray, most: int
) -> float:
    """Let some of these who are left out wait for a place. Returns their prices."""
    total, until = 0.0, chain.tally[0].waiting + most
    for customer in near:
        if chain.tally[0].waiting == until:
            break
        lead = unsigned(network.sites[customer].lead)
        if chain.links[lead].route == ABSENT and uniform(chain.random) < 0.8:
            call_up(chain, lead)
            total += prices[lead]
    return total


@routine
def swap_tails(network: Network, chain: Chain, ruined: int, penalties: Penalties) -> float:
    """A 2-opt* between the first hole and a place in another ruined route.

    The place is chosen by distance, lateness and the first load; no shipment may be on board at
    either. Returns the true change in value.
    """
    gap = chain.gaps[0]
    while chain.links[gap].open:
        gap = unsigned(chain.links[gap].before)
    own, cut, index = chain.links[gap], chain.times[gap], signed(chain.links[gap].route)
    kind, depot = network.kinds[chain.routes[index].kind], gap
    while depot <= network.customers:
        depot = unsigned(chain.links[depot].before)
    tail_load, room = (
        to_deliver(network, chain, gap, 0)[0],
        network.capacity[chain.routes[index].kind, 0],
    )
    head_load = to_deliver(network, chain, depot, 0)[0] - tail_load
    distance, duration = network.out_of[kind.distances], network.out_of[kind.durations]

    least, best = np.inf, gap
    for other_gap in chain.gaps[1:ruined]:
        other = chain.links[other_gap].route
        node, load, whole, route = head_of(network, other), 0.0, 0.0, chain.routes[other]
        for _ in range(route.size + route.reloads + 1):
            if node > network.customers:
                load, whole = 0.0, to_deliver(network, chain, node, 0)[0]
            here, place = chain.links[node], chain.times[node]
            arrival = cut.start + cut.service + duration[own.site, here.target] * kind.pace
            back = place.start + place.service + duration[here.site, own.target] * kind.pace
            late = max(arrival - place.latest, 0.0) + max(back - cut.latest, 0.0)
            heavy = max(head_load + whole - load - room, 0.0)
            heavy += max(load + tail_load - network.capacity[route.kind, 0], 0.0)
            cost = distance[own.site, here.target] + distance[here.site, own.target] - place.leg
            cost = cost * (kind.distance_cost + kind.driving_cost * network.time_per_distance)
            cost += penalties.time_warp * late * network.timed + penalties.overload * heavy
            heads = network.heads
            trivial = min(own.after, here.after) >= heads or (
                min(gap, node) >= heads and route.kind == chain.routes[index].kind
            )
            if cost < least and route.size and not (trivial or here.open):
                least, best = cost, node
            node = unsigned(here.after)
            load += network.loads[unsigned(here.target), 0].delivery
    if best == gap:
        return 0.0
    other_index = signed(chain.links[best].route)
    _exchange_tails(network, chain, gap, best)
    return recount(network, chain, index, penalties) + recount(
        network, chain, other_index, penalties
    )


@inline
def _exchange_tails(network: Network, chain: Chain, one: int, other: int) -> None:
    links = chain.links
    homes = head_of(network, links[one].route), head_of(network, links[other].route)
    cuts, tails = (one, other), (unsigned(links[one].after), unsigned(links[other].after))
    lasts = unsigned(links[homes[0]].before), unsigned(links[homes[1]].before)
    for side in range(2):
        end = cuts[side]
        if tails[1 - side] != homes[1 - side]:
            link(chain, end, tails[1 - side])
            end = lasts[1 - side]
        link(chain, end, homes[side])
