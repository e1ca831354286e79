"""Recounting a route by every rule."""

from typing import Any

import numpy as np

from jaxvrp.host.compiler import inline, routine, signed, unsigned
from jaxvrp.host.fleet.arcs import count_arcs
from jaxvrp.host.fleet.lanes import show_places
from jaxvrp.host.fleet.linked_routes import (
    drop_reload,
    drop_reloads,
    head_of,
    new_reload,
    put_after,
)
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.rules.breaks import recount_breaks
from jaxvrp.host.fleet.rules.day import recount_day
from jaxvrp.host.fleet.rules.handover import count_misplaced
from jaxvrp.host.fleet.rules.lateness import (
    cheapest_timetable,
    least_lateness_cost,
    show_soft_windows,
)
from jaxvrp.host.fleet.rules.limits import (
    Totals,
    cost_of,
    cost_of_day,
    excess_calls,
    time_warp_of,
    too_far,
)
from jaxvrp.host.fleet.rules.loads import count_loads, ends_loaded, recount_excess
from jaxvrp.host.fleet.rules.releases import recount_releases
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
    barrier = penalties.barrier if (late > 0) & (route.time_warp == 0) else 0.0
    return penalties.time_warp * max(late - route.time_warp, 0.0) + barrier


@routine
def recount(network: Network, chain: Chain, index: int, penalties: Penalties) -> float:
    """Bring all that is known of a route up to date with its links. Returns the change in value."""
    head = head_of(network, index)
    if network.reloads:
        drop_reloads(network, chain, head, True)
    count_arcs(network, chain, index)
    count_loads(network, chain, index, head)
    return recount_between(network, chain, head, unsigned(chain.links[head].before), penalties)


@routine
def recount_between(
    network: Network, chain: Chain, first: int, last: int, penalties: Penalties
) -> float:
    """`recount`, where the arcs are counted and only those from `first` to `last` have changed."""
    index = signed(chain.links[first].route)
    route, head = chain.routes[index], head_of(network, index)
    kind, before = network.kinds[unsigned(route.kind)], route.value
    # These reach beyond the change.
    if network.releases or network.setups or network.soft_windows or kind.breaks or kind.unloads:
        first, last = head, unsigned(chain.links[head].before)
    if kind.unloads and route.size and ends_loaded(network, chain, unsigned(route.kind), head):
        _value_with_unloading(network, chain, index, penalties)
    else:
        _value(network, chain, index, first, last, penalties)
    hold(chain, index, route.kind if route.size else -1)
    if chain.has_lanes:
        show_places(network, chain, first, last)
        if network.soft_windows:
            show_soft_windows(network, chain, head)
    return route.value - before


@routine
def _value(
    network: Network, chain: Chain, index: int, first: int, last: int, penalties: Penalties
) -> None:
    route, head = chain.routes[index], head_of(network, index)
    kind = network.kinds[unsigned(route.kind)]
    route.busy = route.driving + route.serving + route.loading + kind.resting
    route.excess = recount_excess(network, chain, index, head)
    route.astray = recount_shipments(network, chain, head) if network.shipments else 0
    if network.handover:
        route.astray += count_misplaced(network, chain, kind, head)
    if network.releases:
        recount_releases(network, chain, kind, head)
    late = day = 0.0
    if network.timed:
        late = recount_windows(network, chain, kind, head, first, last)
    if kind.has_day:
        day = recount_day(network, chain, kind, head, first, last)
    if network.soft_windows:
        route.lateness = route.least_lateness = least_lateness_cost(network, chain, head)
    if route.size and (kind.breaks or (network.soft_windows and kind.has_day)):
        late, day, route.lateness = _best_way(network, chain, index, late, day)
    if kind.lengths != kind.distances:
        late += too_far(network, kind, _length(network, chain, kind, head))

    surcharge = route.lateness + network.move_cost * route.moved
    totals = Totals(
        route.distance, route.driving, route.serving, day, signed(route.closed), surcharge
    )
    route.cost, route.day = cost_of(kind, totals), day
    route.time_warp = route.overload = route.value = route.unloading = 0.0
    if route.size:
        route.time_warp = late + time_warp_of(network, kind, totals)
        route.overload = route.excess + excess_calls(kind, route, 0)
        route.value = route.cost + penalty(penalties, route.time_warp, route.overload)


@routine
def _best_way(
    network: Network, chain: Chain, index: int, least_late: float, least_day: float
) -> tuple[float, float, float]:
    """Of the ways to take or skip its breaks: the time warp, the day and the cost of lateness."""
    route, head = chain.routes[index], head_of(network, index)
    kind = network.kinds[unsigned(route.kind)]
    best, rank = (least_late, least_day, 0.0), (np.inf, np.inf)
    for way in network.ways[kind.first_way : kind.first_way + kind.ways]:
        late, day, lateness = least_late, least_day, route.least_lateness
        busy = route.busy - kind.resting + way.resting
        if kind.breaks:
            least = max(day, busy)
            late_with_breaks, day_with_breaks = recount_breaks(network, chain, way, head, least)
            late, day = max(late, late_with_breaks), day if late_with_breaks else day_with_breaks
        if network.soft_windows and not late and day <= way.max_day:
            lateness, day = cheapest_timetable(network, chain, way, head, busy, day)
        own = late + max(day - way.max_day, 0.0), lateness + cost_of_day(way, day)
        if own < rank:
            best, rank = (late, day, lateness), own
    return best


@routine
def _value_with_unloading(network: Network, chain: Chain, index: int, penalties: Penalties) -> None:
    """The route is worth what it is by way of the best depot, but its places stay without that."""
    route, head = chain.routes[index], head_of(network, index)
    kind, last = network.kinds[unsigned(route.kind)], unsigned(chain.links[head].before)
    best = np.inf, np.inf, 0.0, 0.0, 0.0
    for depot in network.depots[kind.first_depot : kind.first_depot + kind.depots]:
        node = new_reload(chain, depot)
        put_after(chain, last, node)
        count_arcs(network, chain, index)
        route.reloads -= 1
        _value(network, chain, index, head, unsigned(node), penalties)
        drop_reload(chain, node)
        own = (
            route.time_warp + route.overload,
            route.cost,
            route.time_warp,
            route.overload,
            route.day,
        )
        best = own if own < best else best
    count_arcs(network, chain, index)
    _value(network, chain, index, head, last, penalties)
    route.unloading = best[1] - route.cost
    _, route.cost, route.time_warp, route.overload, route.day = best
    route.value = route.cost + penalty(penalties, route.time_warp, route.overload)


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
def hold(chain: Chain, index: int, kind: int) -> None:
    """Let the route take this kind from the stock; -1 for none."""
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
