"""Moves that add or drop a reload."""

from typing import Any

from jaxvrp.host.compiler import inline, routine, signed, unsigned
from jaxvrp.host.fleet.choices import THOROUGH, offer
from jaxvrp.host.fleet.linked_routes import drop_reload, head_of, new_reload, put_after
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.routes import least_penalty, recount
from jaxvrp.host.fleet.rules.loads import added_excess
from jaxvrp.host.fleet.rules.releases import leaving
from jaxvrp.host.fleet.rules.windows import late_from
from jaxvrp.host.fleet.state import Chain, Penalties


@routine
def scan_new_trips(
    network: Network, chain: Chain, customer: int, count: int, penalties: Penalties, scope: int
) -> None:
    """Offer the listed places with a reload before the customer, or after it.

    At the end of a trip that makes one of its own. Elsewhere it cuts one that would be overloaded.
    """
    for node in chain.places[:count]:
        here = chain.links[node]
        route = chain.routes[unsigned(here.route)]
        kind = network.kinds[unsigned(route.kind)]
        if not (route.size or kind.under_way) or route.reloads + 1 > kind.max_reloads or here.open:
            continue
        first, last = node > network.customers, here.after > network.customers
        for depot in network.depots[kind.first_depot : kind.first_depot + kind.depots]:
            if _least_detour(network, chain, customer, node, depot) >= chain.choices[0].price:
                continue
            cuts = scope == THOROUGH or (
                not (first or last)
                and (added_excess(network, chain, unsigned(route.kind), node, customer) > 0)
            )
            # After a reload, that is the same as the end of the trip before.
            opens = first and not last and (node >= network.heads or here.site != depot)
            for reload, wanted in (
                (depot, last or (cuts and not first)),
                (-depot, opens or (cuts and not last)),
            ):
                if wanted:
                    price = _least_price(network, chain, customer, node, reload, penalties)
                    if price < chain.choices[0].price:
                        offer(chain, price, signed(node), signed(0), reload, False)


@inline
def _least_detour(network: Network, chain: Chain, customer: int, node: int, depot: int) -> float:
    """By distance alone, with the reload on whichever side is shorter."""
    here = chain.links[node]
    route = chain.routes[unsigned(here.route)]
    kind = network.kinds[unsigned(route.kind)]
    matrix, site = unsigned(kind.distances), unsigned(depot)
    origin, target = unsigned(here.site), unsigned(here.target)
    before = network.into[matrix, site, origin] + network.out_of[matrix, site, customer]
    before += network.out_of[matrix, customer, target]
    after = network.into[matrix, customer, origin] + network.into[matrix, site, customer]
    after += network.out_of[matrix, site, target]
    return _floor(route) - here.cost + kind.distance_cost * min(before, after)


@inline
def _floor(route: Any) -> float:
    """At best all penalties are gone, and so is the way to unload."""
    return max(route.floor, route.cost - route.value - route.unloading)


@inline
def _least_price(
    network: Network, chain: Chain, customer: int, node: int, reload: int, penalties: Penalties
) -> float:
    here, place, site = chain.links[node], chain.times[node], network.sites[customer]
    route, depot = chain.routes[unsigned(here.route)], network.sites[abs(reload)]
    kind = network.kinds[unsigned(route.kind)]
    calls = (reload, signed(customer)) if reload > 0 else (signed(customer), -reload)
    legs = _three_arcs(network, kind.distances, here, calls, 1.0)
    drives = _three_arcs(network, kind.durations, here, calls, kind.pace)
    price = _floor(route) - here.cost
    price += kind.distance_cost * sum(legs) + kind.driving_cost * sum(drives)
    leave, late, onward = place.start + place.service, place.late_before, site.service + drives[2]
    if reload > 0:
        leave = max(leave + drives[0], depot.ready, site.release) + depot.service + drives[1]
    else:
        leave, more = _leaving_for(network, chain, kind, node, site)
        leave, late, onward = leave + drives[0], late + more, onward + depot.service + drives[1]
    return price + least_penalty(
        route, late + late_from(network, place, site, leave, onward), penalties
    )


@inline
def _leaving_for(
    network: Network, chain: Chain, kind: Any, node: int, site: Any
) -> tuple[float, float]:
    """As `leaving`, if the trip ends with this site. Its own trip waits for no other release."""
    if node <= network.customers:
        return leaving(chain.times[node], site)
    before = chain.times[chain.links[node].before]
    arrival = kind.begin if node >= network.heads else before.start + before.service + before.drive
    return max(arrival, site.release) + chain.times[node].service, 0.0


@inline
def _three_arcs(
    network: Network, matrix: int, place: Any, calls: tuple[int, int], factor: float
) -> tuple[float, float, float]:
    arcs, (one, other) = network.out_of, calls
    return (
        arcs[matrix, place.site, one] * factor,
        arcs[matrix, one, other] * factor,
        arcs[matrix, other, place.target] * factor,
    )


@routine
def mend_trips(
    network: Network, chain: Chain, index: int, penalties: Penalties, thorough: bool
) -> float:
    """Drop each reload whose two trips do better as one; if thorough, also add any that gains.

    Returns the change in value.
    """
    head, kind, change = head_of(network, index), network.kinds[chain.routes[index].kind], 0.0
    node = unsigned(chain.links[head].after)
    while chain.links[node].after != head and node != head:
        following = unsigned(chain.links[node].after)
        if following > network.customers:
            if thorough or _may_merge(network, chain, node, following):
                change += _toggled(
                    network, chain, node, signed(chain.links[following].site), penalties
                )
        elif thorough and node <= network.customers and not chain.links[node].open:
            for depot in network.depots[kind.first_depot : kind.first_depot + kind.depots]:
                if chain.links[node].after == following:
                    change += _toggled(network, chain, node, depot, penalties)
        node = unsigned(chain.links[node].after)
    return change


@inline
def _may_merge(network: Network, chain: Chain, last: int, reload: int) -> bool:
    """Judged by the first load's peaks."""
    room = network.capacity[chain.routes[chain.links[last].route].kind, 0]
    both = chain.peaks[last, 0].before + chain.peaks[reload, 0].after
    return both <= room or network.shipments


@routine
def _toggled(network: Network, chain: Chain, node: int, depot: int, penalties: Penalties) -> float:
    """Add a reload after this customer, or drop the one that is there, if that gains."""
    index, change = signed(chain.links[node].route), 0.0
    for _ in range(2):
        if chain.links[node].after > network.customers:
            drop_reload(chain, unsigned(chain.links[node].after))
        else:
            put_after(chain, node, new_reload(chain, depot))
        change += recount(network, chain, index, penalties)
        if change < 0:
            break
    return change
