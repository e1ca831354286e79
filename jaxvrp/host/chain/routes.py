"""The plan that an annealing chain works on. It may be late or overloaded, at a price.

Routes are rings through their depot node, as for the operators, but each field is an array of its
own, and all of them lie in one buffer: scans vectorise, and one copy undoes a rejected step.
"""

from typing import NamedTuple

import numpy as np

from jaxvrp.host.chain.arena import Arena
from jaxvrp.host.compiler import inline, routine, unsigned

ZERO, OUT = np.float32(0), np.float32(-np.inf)


class Chain(NamedTuple):
    # By node. Each node also stands for the place between it and the next.
    after: np.ndarray  # uint32
    before: np.ndarray  # uint32
    route: np.ndarray  # uint32
    leg: np.ndarray  # the distance to the next node; OUT for a node in no route
    hop: np.ndarray  # the travel time to it
    start: np.ndarray  # the earliest start of service here
    late_before: np.ndarray  # lateness up to and including this node
    latest: np.ndarray  # the latest arrival at the next node that adds no lateness
    late_after: np.ndarray  # lateness from the next node on, however early it is reached
    # By route.
    size: np.ndarray  # int32
    load: np.ndarray
    lateness: np.ndarray
    length: np.ndarray  # float64, so that sums of float32 legs do not drift
    buffer: np.ndarray  # all of the above
    backup: np.ndarray
    # Scratch.
    absent: np.ndarray  # [nodes] uint32: customers whom the kept plan leaves out
    waiting: np.ndarray  # [nodes] uint32: customers to be placed in this step
    gaps: np.ndarray  # [routes] uint32: for each ruined route, the node before the hole
    costs: np.ndarray  # [nodes]
    times: np.ndarray  # [nodes]
    bias: np.ndarray  # [routes]
    random: np.ndarray


class Penalties(NamedTuple):
    """In distance, for one unit of each."""

    lateness: np.float32
    excess: np.float32


def empty_chain(arena: Arena, routes: int, seed: int) -> Chain:
    nodes, u4, f4 = len(arena.rows), np.uint32, np.float32
    fields: list[tuple[int, type]] = [(nodes, u4)] * 3 + [(nodes, f4)] * 6
    fields += [(routes, np.int32), (routes, f4), (routes, f4), (routes, np.float64)]
    words = [-(-count * np.dtype(kind).itemsize // 8) for count, kind in fields]
    buffer = np.zeros(sum(words), np.int64)
    pieces = zip(np.split(buffer, np.cumsum(words)[:-1]), fields, strict=True)
    views: list[np.ndarray] = [piece.view(kind)[:count] for piece, (count, kind) in pieces]
    scratch = [
        np.zeros(count, kind)
        for count, kind in [
            (nodes, u4),
            (nodes, u4),
            (routes, u4),
            (nodes, f4),
            (nodes, f4),
            (routes, f4),
        ]
    ]
    return Chain(*views, buffer, buffer.copy(), *scratch, np.full(16, seed, np.uint64)[8:9])  # type: ignore[call-arg]


@inline
def depot(arena: Arena, route: int) -> int:
    return unsigned(arena.customers + 1 + route)


@inline
def keep(chain: Chain) -> None:
    for word in range(len(chain.buffer)):
        chain.backup[word] = chain.buffer[word]


@inline
def undo(chain: Chain) -> None:
    for word in range(len(chain.buffer)):
        chain.buffer[word] = chain.backup[word]


@inline
def link(arena: Arena, chain: Chain, origin: int, target: int) -> None:
    chain.after[origin], chain.before[target] = target, origin
    chain.leg[origin], chain.hop[origin] = (
        arena.distance[origin, target],
        arena.travel[origin, target],
    )


@inline
def excess(arena: Arena, load: np.float32) -> np.float32:
    return max(load - arena.capacity, ZERO)


@inline
def totals(arena: Arena, chain: Chain) -> tuple[float, float, float]:
    """Distance, lateness and excess load."""
    distance = lateness = overload = 0.0
    for route in range(len(chain.size)):
        distance += chain.length[route]
        lateness += chain.lateness[route]
        overload += np.float64(excess(arena, chain.load[route]))
    return distance, lateness, overload


@inline
def push_forward(arena: Arena, chain: Chain, node: int) -> None:
    """Carry a change of time from this node on, until waiting absorbs it."""
    start, late, following = chain.start[node], chain.late_before[node], chain.after[node]
    while following <= arena.customers:
        start = max(start + chain.hop[node], arena.ready[following])
        late += max(start - arena.due[following], ZERO)
        start = min(start, arena.due[following])
        if start == chain.start[following] and late == chain.late_before[following]:
            return
        chain.start[following], chain.late_before[following] = start, late
        node, following = following, chain.after[following]


@inline
def pull_back(arena: Arena, chain: Chain, node: int) -> None:
    """Carry a change of slack from this node back, until a due time absorbs it."""
    latest, late = chain.latest[node], chain.late_after[node]
    while node <= arena.customers:
        latest = min(latest - chain.hop[node], arena.due[node])
        late += max(arena.ready[node] - latest, ZERO)
        latest = max(latest, arena.ready[node])
        node = chain.before[node]
        if latest == chain.latest[node] and late == chain.late_after[node]:
            return
        chain.latest[node], chain.late_after[node] = latest, late


@inline
def lateness_at(chain: Chain, node: int) -> np.float32:
    """A route's lateness, from the summaries at any one of its nodes."""
    gap = chain.start[node] + chain.hop[node] - chain.latest[node]
    return chain.late_before[node] + max(gap, ZERO) + chain.late_after[node]


@inline
def refresh(arena: Arena, chain: Chain, route: int) -> None:
    home = node = depot(arena, route)
    size, load, length, start, late = 0, ZERO, np.float64(chain.leg[home]), ZERO, ZERO
    following = chain.after[home]
    while following != home:
        start = max(start + chain.hop[node], arena.ready[following])
        late += max(start - arena.due[following], ZERO)
        node, start = following, min(start, arena.due[following])
        chain.start[node], chain.late_before[node], chain.route[node] = start, late, route
        size, load, length = size + 1, load + arena.demand[node], length + chain.leg[node]
        following = chain.after[node]
    chain.size[route], chain.load[route], chain.length[route] = size, load, length
    chain.lateness[route] = late + max(start + chain.hop[node] - arena.due[0], ZERO)
    latest, late = arena.due[0], ZERO
    while node != home:
        chain.latest[node], chain.late_after[node] = latest, late
        latest = min(latest - chain.hop[node], arena.due[node])
        late += max(arena.ready[node] - latest, ZERO)
        node, latest = chain.before[node], max(latest, arena.ready[node])
    chain.latest[home], chain.late_after[home] = latest, late


@routine
def load_tour(arena: Arena, chain: Chain, tour: np.ndarray) -> int:
    """Take a giant tour of nodes. The customers that it lacks are listed as absent, and counted."""
    chain.leg[:] = OUT
    position = 0
    for route in range(len(chain.size)):
        home = node = depot(arena, route)
        while position < len(tour) and not tour[position]:
            position += 1
        while position < len(tour) and tour[position]:
            link(arena, chain, node, unsigned(tour[position]))
            node, position = unsigned(tour[position]), position + 1
        link(arena, chain, node, home)
        chain.route[home] = route
        refresh(arena, chain, route)
    absent = 0
    for customer in range(1, arena.customers + 1):
        if chain.leg[customer] == OUT:
            chain.absent[absent] = customer
            absent += 1
    return absent


@routine
def store_tour(arena: Arena, chain: Chain, tour: np.ndarray) -> None:
    """Write a giant tour of the instance's rows."""
    tour[:] = 0
    position = 1
    for route in range(len(chain.size)):
        node = chain.after[depot(arena, route)]
        while node <= arena.customers:
            tour[position] = arena.rows[node]
            position, node = position + 1, chain.after[node]
        position += chain.size[route] > 0
