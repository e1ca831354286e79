"""A route's arcs and their totals: counted whole, or corrected as a customer comes or goes."""

from typing import Any

from jaxvrp.host.compiler import inline, routine, unsigned
from jaxvrp.host.fleet.lanes import hide
from jaxvrp.host.fleet.linked_routes import call_up, head_of, put_after, unlink
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.rules.handover import is_moved
from jaxvrp.host.fleet.rules.loads import add_loads
from jaxvrp.host.fleet.rules.service_times import service_time
from jaxvrp.host.fleet.state import OUTSIDE, Chain


@inline
def count_arcs(network: Network, chain: Chain, index: int) -> None:
    route, head = chain.routes[index], head_of(network, index)
    kind = network.kinds[unsigned(route.kind)]
    chain.links[head].site = kind.start
    chain.times[head].service = loading = kind.loading
    size = reloads = incompatible = closed = moved = 0
    distance = driving = serving = 0.0
    node = head
    while True:
        here, times = chain.links[node], chain.times[node]
        here.route = index
        _look_up_arc(network, chain, kind, node)
        distance += times.leg
        driving += times.drive
        closed += times.leg >= network.closed
        node = unsigned(here.after)
        if node == head:
            break
        incompatible += not network.fits[unsigned(here.target), unsigned(route.kind)]
        service = service_time(network, kind, unsigned(here.site), unsigned(here.target))
        chain.times[node].service = service
        if node <= network.customers:
            size, serving = size + 1, serving + service
            moved += network.move_cost > 0 and is_moved(network.sites[node], route.kind)
        else:
            reloads, loading = reloads + 1, loading + service
    route.size, route.reloads, route.moved = size, reloads, moved
    route.incompatible, route.closed = incompatible, closed
    route.distance, route.driving = distance, driving
    route.serving, route.loading = serving, loading


@routine
def add_stop(network: Network, chain: Chain, before: int, customer: int) -> None:
    index = unsigned(chain.links[before].route)
    put_after(chain, before, customer)
    chain.links[customer].route = index
    times = chain.times[customer]
    times.leg = times.drive = times.service = 0.0
    _count_stop(network, chain, index, customer, 1)
    _correct_arc(network, chain, index, before)
    _correct_arc(network, chain, index, customer)


@routine
def remove_stop(network: Network, chain: Chain, customer: int) -> None:
    index, times = unsigned(chain.links[customer].route), chain.times[customer]
    route = chain.routes[index]
    unlink(chain, customer)
    hide(chain, customer)
    chain.links[customer].route = OUTSIDE
    route.distance -= times.leg
    route.driving -= times.drive
    route.serving -= times.service
    route.closed -= times.leg >= network.closed
    _count_stop(network, chain, index, customer, -1)
    _correct_arc(network, chain, index, unsigned(chain.links[customer].before))


@inline
def take_out(network: Network, chain: Chain, customer: int) -> None:
    """Let it wait, with the other end of its shipment."""
    site = network.sites[customer]
    remove_stop(network, chain, customer)
    if site.partner:
        remove_stop(network, chain, unsigned(site.partner))
    call_up(chain, unsigned(site.lead))


@inline
def _count_stop(network: Network, chain: Chain, index: int, customer: int, sign: int) -> None:
    route = chain.routes[index]
    route.size += sign
    route.incompatible += sign * (not network.fits[customer, unsigned(route.kind)])
    if network.move_cost:
        route.moved += sign * is_moved(network.sites[customer], route.kind)
    add_loads(network, chain, index, customer, sign)


@inline
def _correct_arc(network: Network, chain: Chain, index: int, node: int) -> None:
    """That from this node, and the service at its end."""
    route, here, times = chain.routes[index], chain.links[node], chain.times[node]
    kind = network.kinds[unsigned(route.kind)]
    leg, drive = times.leg, times.drive
    _look_up_arc(network, chain, kind, node)
    route.distance += times.leg - leg
    route.driving += times.drive - drive
    route.closed += (times.leg >= network.closed) - (leg >= network.closed)
    following = unsigned(here.after)
    if following <= network.customers:
        service = service_time(network, kind, unsigned(here.site), following)
        route.serving += service - chain.times[following].service
        chain.times[following].service = service


@inline
def _look_up_arc(network: Network, chain: Chain, kind: Any, node: int) -> None:
    here, times = chain.links[node], chain.times[node]
    following = unsigned(here.after)
    origin = unsigned(here.site)
    target = unsigned(kind.end if following >= network.heads else chain.links[following].site)
    leg = network.out_of[unsigned(kind.distances), origin, target]
    drive = network.out_of[unsigned(kind.durations), origin, target] * kind.pace
    times.leg, times.drive = leg, drive
    here.target = target
    here.cost = kind.distance_cost * leg + kind.driving_cost * drive
