"""Moves that change which kind of vehicle drives a route."""

from jaxvrp.host.compiler import inline, routine, signed, unsigned
from jaxvrp.host.fleet.arcs import take_out
from jaxvrp.host.fleet.linked_routes import customer_beside, drop_reload, head_of, standing
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.routes import penalty, recount
from jaxvrp.host.fleet.rules.limits import Totals, cost_of
from jaxvrp.host.fleet.rules.loads import overload
from jaxvrp.host.fleet.state import Chain, Penalties
from jaxvrp.host.fleet.trips import mend_trips
from jaxvrp.host.fleet.undo import touch
from jaxvrp.host.random import below


@routine
def change_kind(network: Network, chain: Chain, ruined: int, penalties: Penalties) -> float:
    """Give the first ruined route another kind: its neighbour's, an idle one, or any other route's.

    The two routes exchange theirs, and whoever no longer fits waits, unless a reload makes room.
    Returns the change in value.
    """
    gap, other_gap = chain.gaps[0], chain.gaps[below(chain.random, ruined)]
    index, other = signed(chain.links[gap].route), signed(chain.links[other_gap].route)
    old, new = signed(chain.routes[index].kind), signed(chain.routes[other].kind)
    if not chain.routes[index].size:
        return 0.0
    if new == old:
        new = (old + 1 + below(chain.random, len(network.kinds) - 1)) % len(network.kinds)
        if chain.stock[new] > 0:
            return _driven_by(network, chain, index, new, gap, penalties)
        first = below(chain.random, chain.fleet)
        for turn in range(first, first + chain.fleet):
            other = turn % chain.fleet if chain.routes[turn % chain.fleet].held == new else other
        other_gap = head_of(network, other)
    if chain.routes[other].held != new:
        return 0.0
    change = _driven_by(network, chain, other, old, other_gap, penalties)
    return change + _driven_by(network, chain, index, new, gap, penalties)


@routine
def _driven_by(
    network: Network, chain: Chain, index: int, kind: int, gap: int, penalties: Penalties
) -> float:
    route, head = chain.routes[index], head_of(network, index)
    touch(chain, index)
    route.kind, node = kind, head
    while chain.links[node].after != head:
        following = unsigned(chain.links[node].after)
        if network.fits[chain.links[following].site, kind]:
            node = following
        elif following > network.customers:
            drop_reload(chain, following)
        else:
            take_out(network, chain, following)
    change = recount(network, chain, index, penalties)
    if route.overload > 0 and network.kinds[kind].depots and below(chain.random, 2):
        change += mend_trips(network, chain, index, penalties, True)
    while route.overload > 0 and route.size:
        gap = standing(chain, gap)
        take_out(network, chain, customer_beside(network, chain, gap))
        change += recount(network, chain, index, penalties)
    return change


@inline
def refit(network: Network, chain: Chain, penalties: Penalties) -> float:
    """Give each route that this step touched the best kind that is idle."""
    change = 0.0
    for touched in chain.touched[: chain.tally[0].touched]:
        index, route = signed(touched), chain.routes[touched]
        for kind in range(len(network.kinds) if route.size else 0):
            own = route.kind
            if (
                kind != own
                and chain.stock[kind] > 0
                and _may_gain(network, chain, index, kind, penalties)
            ):
                route.kind = kind
                gain = recount(network, chain, index, penalties)
                if gain >= 0:
                    route.kind = own
                    recount(network, chain, index, penalties)
                change += min(gain, 0.0)
    return change


@inline
def _may_gain(network: Network, chain: Chain, index: int, other: int, penalties: Penalties) -> bool:
    """Judged by the load and the distance alone."""
    route, head = chain.routes[index], head_of(network, index)
    own, kind, last = network.kinds[route.kind], network.kinds[other], chain.links[head].before
    if chain.links[head].after > network.customers:  # another kind would lose that reload
        return False
    distance, first = 0.0, chain.links[head].target  # the last is a customer
    if kind.distances == own.distances:
        ends = (
            network.out_of[kind.distances, kind.start, first]
            + network.out_of[kind.distances, last, kind.end]
        )
        distance = route.distance + ends - chain.times[head].leg - chain.times[last].leg
    heavy = overload(network, chain, index, other, 0)
    return (
        cost_of(kind, Totals(distance, 0.0, 0.0, 0.0, 0, 0.0)) + penalty(penalties, 0.0, heavy)
        < route.value - 1e-9 * route.cost
    )
