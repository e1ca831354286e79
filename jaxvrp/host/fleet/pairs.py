"""The cheapest two places for a shipment in one route.

From each place for the pickup the route is driven on, while a delivery could still be the best.
"""

from typing import Any, NamedTuple

import numpy as np

from jaxvrp.host.compiler import inline, routine, signed, unsigned
from jaxvrp.host.fleet.choices import blinks, offer
from jaxvrp.host.fleet.linked_routes import head_of
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.routes import least_penalty, penalty
from jaxvrp.host.fleet.rules.handover import is_moved
from jaxvrp.host.fleet.rules.limits import Totals, cost_of, excess_calls, time_warp_of
from jaxvrp.host.fleet.rules.loads import added_excess
from jaxvrp.host.fleet.rules.releases import leaving
from jaxvrp.host.fleet.rules.service_times import service_time, setup_saved
from jaxvrp.host.fleet.rules.windows import late_from, least_lateness, served_at
from jaxvrp.host.fleet.state import Chain, Penalties

HERE, ONWARD = range(2)  # in `deliveries`


class Arc(NamedTuple):
    leg: float
    drive: float


class Carrying(NamedTuple):
    """A route with the pickup in it, as its vehicle leaves some site."""

    site: int
    leave: float
    late: float
    excess: float  # that the shipment adds
    distance: float  # the route's totals, without the arc from this site
    driving: float
    serving: float
    closed: int


@routine
def scan_pair(
    network: Network, chain: Chain, pickup: int, index: int, penalties: Penalties, scope: int
) -> None:
    route, site, head = chain.routes[index], network.sites[pickup], head_of(network, index)
    node, best = head, chain.choices[0]
    if route.floor >= best.price:
        return
    too_late = route.time_warp + (best.price - route.floor) / penalties.time_warp
    _bound_deliveries(network, chain, unsigned(site.partner), index, too_late, penalties)
    for _ in range(route.size + route.reloads + 1):
        place = chain.times[node]
        is_past = place.start + place.service - site.due > too_late
        if is_past or route.floor + chain.deliveries[node, ONWARD] >= best.price:
            return
        if not site.ready + site.service - place.latest > too_late:
            _pick_up(network, chain, pickup, node, penalties, scope)
        node = unsigned(chain.links[node].after)


@inline
def _pick_up(
    network: Network, chain: Chain, pickup: int, node: int, penalties: Penalties, scope: int
) -> None:
    """Offer the shipment with its pickup in this place, if that can be the best."""
    here, place, site = chain.links[node], chain.times[node], network.sites[pickup]
    route = chain.routes[unsigned(here.route)]
    kind = network.kinds[unsigned(route.kind)]
    there = _arc(network.into, kind, pickup, unsigned(here.site))
    onward = _arc(network.out_of, kind, pickup, unsigned(here.target))
    floor = route.floor + _detour(kind, here, there, onward)
    late = least_lateness(
        place, site, place.start + place.service + there.drive, site.service + onward.drive
    )
    if floor + least_penalty(route, late, penalties) >= chain.choices[0].price:
        return
    leave, late = leaving(place, site)
    start, more = served_at(network, site, leave + there.drive)
    service = service_time(network, kind, unsigned(here.site), pickup)
    way = Carrying(
        signed(pickup),
        start + service,
        place.late_before + late + more,
        added_excess(network, chain, unsigned(route.kind), node, pickup),
        route.distance + there.leg - place.leg,
        route.driving + there.drive - place.drive,
        route.serving + service,
        route.closed + (there.leg >= network.closed) - (place.leg >= network.closed),
    )
    _deliver(network, chain, pickup, node, way, floor, penalties, scope)


@inline
def _bound_deliveries(
    network: Network, chain: Chain, delivery: int, index: int, too_late: float, penalties: Penalties
) -> None:
    """The least that the delivery adds in each place, and in any from there on.

    Lateness beyond `too_late` costs more than the best place does.
    """
    route, site = chain.routes[index], network.sites[delivery]
    kind, node, least = network.kinds[unsigned(route.kind)], head_of(network, index), np.inf
    for _ in range(route.size + route.reloads + 1):
        node = unsigned(chain.links[node].before)
        here, place, bound = chain.links[node], chain.times[node], np.inf
        leave = place.start + place.service
        if not max(leave - site.due, site.ready + site.service - place.latest) > too_late:
            there = _arc(network.into, kind, delivery, unsigned(here.site))
            onward = _arc(network.out_of, kind, delivery, unsigned(here.target))
            late = least_lateness(place, site, leave + there.drive, site.service + onward.drive)
            bound = _detour(kind, here, there, onward) + least_penalty(route, late, penalties)
            least = min(least, bound)
        chain.deliveries[node, HERE], chain.deliveries[node, ONWARD] = bound, least


@inline
def _detour(kind: Any, here: Any, there: Arc, onward: Arc) -> float:
    cost = kind.distance_cost * (there.leg + onward.leg) - here.cost
    return cost + kind.driving_cost * (there.drive + onward.drive)


@inline
def _deliver(
    network: Network,
    chain: Chain,
    pickup: int,
    first: int,
    way: Carrying,
    floor: float,
    penalties: Penalties,
    scope: int,
) -> None:
    """Offer each place for the delivery, with the pickup after the node `first`."""
    route, delivery = (
        chain.routes[unsigned(chain.links[first].route)],
        unsigned(network.sites[pickup].partner),
    )
    kind, site, node = network.kinds[unsigned(route.kind)], network.sites[delivery], first
    sure = not (kind.unsure or kind.has_day or network.soft_windows or site.release > -np.inf)
    while True:
        late = way.late + max(way.leave - site.due, 0.0)
        bound = floor + least_penalty(route, late, penalties) + penalties.overload * way.excess
        if (
            bound + penalties.barrier * (way.excess > 0 and not route.overload)
            >= chain.choices[0].price
        ):
            return
        if node == first or floor + chain.deliveries[node, HERE] < chain.choices[0].price:
            price = _price(network, chain, delivery, node, way, penalties)
            if price < chain.choices[0].price and not blinks(chain, scope):
                second = signed(pickup if node == first else node)
                offer(chain, price, signed(first), second, signed(0), sure)
        before, node = node, unsigned(chain.links[node].after)
        if (
            node > network.customers
            or floor + chain.deliveries[node, ONWARD] >= chain.choices[0].price
        ):
            return
        way = _driven_on(network, chain, pickup, before, way)


@inline
def _driven_on(network: Network, chain: Chain, pickup: int, before: int, way: Carrying) -> Carrying:
    """To the customer after this node."""
    node, index = unsigned(chain.links[before].after), unsigned(chain.links[before].route)
    kind, place = network.kinds[unsigned(chain.routes[index].kind)], chain.times[node]
    arc, service = (
        _arc(network.out_of, kind, unsigned(way.site), node),
        service_time(network, kind, unsigned(way.site), node),
    )
    start, late = served_at(network, network.sites[node], way.leave + arc.drive)
    return Carrying(
        signed(node),
        start + service,
        way.late + late,
        max(
            way.excess,
            added_excess(network, chain, unsigned(chain.routes[index].kind), node, pickup),
        ),
        way.distance + arc.leg - place.leg,
        way.driving + arc.drive - place.drive,
        way.serving + service - place.service,
        way.closed + (arc.leg >= network.closed) - (place.leg >= network.closed),
    )


@inline
def _price(
    network: Network, chain: Chain, delivery: int, node: int, way: Carrying, penalties: Penalties
) -> float:
    """What the shipment adds to the route's value, with its delivery in this place."""
    here, site = chain.links[node], network.sites[delivery]
    route = chain.routes[unsigned(here.route)]
    kind, target = network.kinds[unsigned(route.kind)], unsigned(here.target)
    there = _arc(network.into, kind, delivery, unsigned(way.site))
    onward = _arc(network.out_of, kind, delivery, target)
    service = service_time(network, kind, unsigned(way.site), delivery)
    service -= setup_saved(network, kind, unsigned(here.site), delivery, target)
    driving, serving = way.driving + there.drive + onward.drive, way.serving + service
    lateness = route.least_lateness if route.floor > -np.inf else 0.0
    totals = Totals(
        way.distance + there.leg + onward.leg,
        driving,
        serving,
        route.busy + driving - route.driving + serving - route.serving,
        way.closed + (there.leg >= network.closed) + (onward.leg >= network.closed),
        lateness + network.move_cost * (route.moved + 2 * is_moved(site, route.kind)),
    )
    late = late_from(
        network, chain.times[node], site, way.leave + there.drive, service + onward.drive
    )
    time_warp = way.late + late + time_warp_of(network, kind, totals)
    heavy = route.excess + way.excess + excess_calls(kind, route, 2)
    return cost_of(kind, totals) + penalty(penalties, time_warp, heavy) - route.value


@inline
def _arc(matrices: np.ndarray, kind: Any, row: int, column: int) -> Arc:
    drive = matrices[unsigned(kind.durations), row, column] * kind.pace
    return Arc(matrices[unsigned(kind.distances), row, column], drive)
