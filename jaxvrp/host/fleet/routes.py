"""Recounting a route by every rule, and undoing a step."""

from typing import Any

from jaxvrp.host.compiler import inline, routine, signed, unsigned
from jaxvrp.host.fleet.linked_routes import drop_reloads, head_of, set_route, write_route
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.rules.breaks import recount_breaks
from jaxvrp.host.fleet.rules.day import recount_day
from jaxvrp.host.fleet.rules.limits import Totals, cost_of, excess_calls, time_warp_of, too_far
from jaxvrp.host.fleet.rules.loads import recount_loads
from jaxvrp.host.fleet.rules.releases import recount_releases
from jaxvrp.host.fleet.rules.service_times import service_time
from jaxvrp.host.fleet.rules.shipments import recount_shipments
from jaxvrp.host.fleet.rules.windows import recount_windows
from jaxvrp.host.fleet.state import Chain, Penalties


@inline
def penalty(penalties: Penalties, time_warp: float, overload: float) -> float:
    walls = penalties.barrier * ((time_warp > 0) + (overload > 0))
    return penalties.time_warp * time_warp + penalties.overload * overload + walls


@inline
def least_penalty(route: Any, late: float, penalties: Penalties) -> float:
    """What a route's value rises by, at least, if it is at least this late."""
    barrier = penalties.barrier if late > 0 and not route.time_warp else 0.0
    return penalties.time_warp * max(late - route.time_warp, 0.0) + barrier


@routine
def recount(network: Network, chain: Chain, index: int, penalties: Penalties) -> float:
    """Bring all that is known of a route up to date with its links. Returns the change in value."""
    route, head = chain.routes[index], head_of(network, index)
    kind, before = network.kinds[unsigned(route.kind)], route.value
    if network.reloads:
        drop_reloads(network, chain, head, True)
    _recount_arcs(network, chain, index)
    route.excess = recount_loads(network, chain, index, head)
    if network.shipments:
        route.incompatible += recount_shipments(network, chain, head)
    if network.releases:
        recount_releases(network, chain, kind, head)
    late = recount_windows(network, chain, kind, head) if network.timed else 0.0
    day = recount_day(network, chain, kind, head, route.busy) if kind.has_day else 0.0
    if kind.breaks and route.size:
        late_with_breaks, day_with_breaks = recount_breaks(network, chain, kind, head, day)
        late, day = max(late, late_with_breaks), day if late_with_breaks else day_with_breaks
    if kind.lengths != kind.distances:
        late += too_far(network, kind, _length(network, chain, kind, head))

    totals = Totals(route.distance, route.driving, route.serving, day, signed(route.closed))
    route.cost = cost_of(kind, totals)
    route.time_warp = route.overload = route.value = 0.0
    if route.size:
        route.time_warp = late + time_warp_of(network, kind, totals)
        route.overload = route.excess + excess_calls(kind, route, 0)
        route.value = route.cost + penalty(penalties, route.time_warp, route.overload)
    _hold(chain, index, route.kind if route.size else -1)
    return route.value - before


@inline
def _recount_arcs(network: Network, chain: Chain, index: int) -> None:
    route, head = chain.routes[index], head_of(network, index)
    kind, node = network.kinds[unsigned(route.kind)], head
    chain.links[head].site, service, origin = kind.start, kind.loading, unsigned(kind.start)
    size, reloads, incompatible, closed, distance, driving, serving, loading = (
        0,
        0,
        0,
        0,
        0.0,
        0.0,
        0.0,
        service,
    )
    while True:
        here, times = chain.links[node], chain.times[node]
        node = unsigned(here.after)
        target = unsigned(kind.end if node == head else chain.links[node].site)
        leg = network.out_of[unsigned(kind.distances), origin, target]
        drive = network.out_of[unsigned(kind.durations), origin, target] * kind.pace
        times.leg, times.drive, times.service = leg, drive, service
        here.route, here.target = index, target
        here.cost = kind.distance_cost * leg + kind.driving_cost * drive
        distance, driving, closed = (
            distance + leg,
            driving + drive,
            closed + (leg >= network.closed),
        )
        if node == head:
            break
        incompatible += not network.fits[target, unsigned(route.kind)]
        service, origin = service_time(network, kind, origin, target), target
        if node <= network.customers:
            size, serving = size + 1, serving + service
        else:
            reloads, loading = reloads + 1, loading + service
    route.size, route.reloads, route.incompatible, route.closed = (
        size,
        reloads,
        incompatible,
        closed,
    )
    route.distance, route.driving, route.serving = distance, driving, serving
    route.busy = driving + serving + loading + kind.resting


@inline
def _length(network: Network, chain: Chain, kind: Any, head: int) -> float:
    length, node = 0.0, head
    while True:
        here = chain.links[node]
        length += network.out_of[unsigned(kind.lengths), unsigned(here.site), unsigned(here.target)]
        node = unsigned(here.after)
        if node == head:
            return length


@inline
def _hold(chain: Chain, index: int, kind: int) -> None:
    route = chain.routes[index]
    if route.held != kind:
        for held, change in (signed(route.held), 1), (signed(kind), -1):
            if held >= 0:
                chain.stock[held] += change
                chain.tally[0].used -= change
        route.held = kind


@inline
def idle_route(chain: Chain) -> int:
    """-1 if the whole fleet is in use."""
    for index in range(chain.fleet if chain.tally[0].used < chain.fleet else 0):
        if not chain.routes[index].size:
            return index
    return -1


@routine
def touch(network: Network, chain: Chain, index: int) -> None:
    """Save a route before its first change in a step."""
    route, tally = chain.routes[index], chain.tally[0]
    if not route.touched:
        route.touched, chain.touched[tally.touched], at = 1, index, tally.saved
        tally.touched, tally.saved = (
            tally.touched + 1,
            write_route(network, chain, index, chain.saved, at + 3),
        )
        chain.saved[at], chain.saved[at + 1], chain.saved[at + 2] = index, route.kind, tally.saved


@inline
def keep(chain: Chain) -> None:
    tally = chain.tally[0]
    for index in chain.touched[: tally.touched]:
        chain.routes[index].touched = 0
    tally.touched = tally.saved = tally.waiting = 0


@inline
def undo(network: Network, chain: Chain, penalties: Penalties) -> None:
    for touched in chain.touched[: chain.tally[0].touched * network.reloads]:
        drop_reloads(network, chain, head_of(network, touched), False)
    at = 0
    while at < chain.tally[0].saved:
        index, end = signed(chain.saved[at]), chain.saved[at + 2]
        set_route(network, chain, index, chain.saved[at + 1], chain.saved[at + 3 : end])
        recount(network, chain, index, penalties)
        at = end
    keep(chain)
