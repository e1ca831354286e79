"""Changing a route, recounting it by every rule, and undoing a step."""

import numpy as np

from jaxvrp.host.compiler import inline, routine, signed, unsigned
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.rules.day import recount_day
from jaxvrp.host.fleet.rules.limits import cost_of, misfits_of, overtime_of
from jaxvrp.host.fleet.rules.loads import overload, recount_loads
from jaxvrp.host.fleet.rules.windows import recount_windows
from jaxvrp.host.fleet.state import WAITING, Chain, Penalties


@inline
def head_of(network: Network, route: int) -> int:
    return unsigned(len(network.sites) + route)


@inline
def link(chain: Chain, origin: int, target: int) -> None:
    chain.links[origin].after, chain.links[target].before = target, origin


@inline
def fine(penalties: Penalties, overtime: float, overload: float) -> float:
    walls = penalties.wall * ((overtime > 0) + (overload > 0))
    return penalties.overtime * overtime + penalties.overload * overload + walls


@routine
def recount(network: Network, chain: Chain, index: int, penalties: Penalties) -> float:
    """Bring all that is known of a route up to date with its links. Returns the change in value."""
    route, head = chain.routes[index], head_of(network, index)
    kind, node = network.kinds[unsigned(route.kind)], head
    chain.links[head].site, service = kind.start, kind.loading
    size, misfits, closed, distance, driving, busy = -1, 0, 0, 0.0, 0.0, 0.0
    while size < 0 or node != head:
        here, times = chain.links[node], chain.times[node]
        node = unsigned(here.after)
        here.route, here.target = index, kind.end if node == head else here.after
        origin, target = unsigned(here.site), unsigned(here.target)
        leg = network.out_of[unsigned(kind.distances), origin, target]
        drive = network.out_of[unsigned(kind.durations), origin, target] * kind.pace
        times.leg, times.drive, times.service = leg, drive, service
        here.cost = kind.distance_cost * leg + kind.driving_cost * drive
        size, closed = size + 1, closed + (leg >= network.closed)
        distance, driving, busy = distance + leg, driving + drive, busy + service + drive
        misfits += node != head and not network.fits[target, unsigned(route.kind)]
        service = network.sites[target].service
    route.size, route.misfits, route.closed = size, misfits, closed
    route.distance, route.driving, route.busy = distance, driving, busy

    recount_loads(network, chain, index, head)
    late = recount_windows(network, chain, kind, head) if network.timed else 0.0
    day = recount_day(network, chain, kind, head, busy) if kind.has_day else 0.0
    route.cost, before = cost_of(kind, distance, driving, day), route.value
    route.overtime = route.overload = route.value = 0.0
    if size:
        route.overtime = late + overtime_of(network, kind, distance, driving, day, closed)
        route.overload = overload(network, chain, index, unsigned(route.kind), 0)
        route.overload += misfits_of(kind, size, misfits)
        route.value = route.cost + fine(penalties, route.overtime, route.overload)
    _hold(chain, index, route.kind if size else -1)
    return route.value - before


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


@inline
def take_out(chain: Chain, customer: int) -> None:
    """Let it wait. Its route is yet to be recounted."""
    own = chain.links[customer]
    link(chain, unsigned(own.before), unsigned(own.after))
    call_up(chain, customer)


@inline
def call_up(chain: Chain, customer: int) -> None:
    chain.links[customer].route = WAITING
    chain.waiting[chain.tally[0].waiting] = customer
    chain.tally[0].waiting += 1


@routine
def touch(chain: Chain, index: int, head: int) -> None:
    """Save a route before its first change in a step."""
    route, tally = chain.routes[index], chain.tally[0]
    if not route.touched:
        route.touched, chain.touched[tally.touched] = 1, index
        at, node = tally.saved, unsigned(chain.links[head].after)
        chain.saved[at], chain.saved[at + 1], chain.saved[at + 2] = index, route.kind, route.size
        for stop in range(route.size):
            chain.saved[at + 3 + stop], node = node, unsigned(chain.links[node].after)
        tally.touched, tally.saved = tally.touched + 1, at + 3 + route.size


@inline
def keep(chain: Chain) -> None:
    tally = chain.tally[0]
    for index in chain.touched[: tally.touched]:
        chain.routes[index].touched = 0
    tally.touched = tally.saved = tally.waiting = 0


@inline
def undo(network: Network, chain: Chain, penalties: Penalties) -> None:
    at = 0
    while at < chain.tally[0].saved:
        index, size = chain.saved[at], chain.saved[at + 2]
        set_route(network, chain, index, chain.saved[at + 1], chain.saved[at + 3 : at + 3 + size])
        recount(network, chain, signed(index), penalties)
        at += 3 + size
    keep(chain)


@inline
def set_route(network: Network, chain: Chain, index: int, kind: int, stops: np.ndarray) -> None:
    """It is yet to be recounted."""
    chain.routes[index].kind, node = kind, head_of(network, index)
    for stop in stops:
        link(chain, node, unsigned(stop))
        node = unsigned(stop)
    link(chain, node, head_of(network, index))


@routine
def store_tour(network: Network, chain: Chain, tour: np.ndarray) -> None:
    tour[:] = 0
    position = 1
    for index in range(chain.fleet):
        node = chain.links[head_of(network, index)].after
        for _ in range(chain.routes[index].size):
            tour[position] = node
            position, node = position + 1, chain.links[node].after
        position += chain.routes[index].size > 0
