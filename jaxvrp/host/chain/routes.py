"""The plan that an annealing chain works on. It may be late or overloaded, at a price.

Routes are rings through their depot node, as for the operators, but each field is an array of its
own, and all of them lie in one buffer: scans vectorise, and one copy undoes a rejected step.
"""

from itertools import accumulate
from typing import NamedTuple

import numpy as np

from jaxvrp.host.chain.memory import aligned_zeros
from jaxvrp.host.chain.subproblem import Subproblem
from jaxvrp.host.compiler import inline, routine, unsigned
from jaxvrp.host.copying import copy

ZERO, OUT = np.float32(0), np.float32(-np.inf)
UNKNOWN = np.float32(-1)  # a time that no update leaves as it is


class Chain(NamedTuple):
    # By node. Each node also stands for the place between it and the next.
    after: np.ndarray  # uint32
    before: np.ndarray  # uint32
    route: np.ndarray  # uint32
    leg: np.ndarray  # the distance to the next node; OUT for a node in no route
    hop: np.ndarray  # the service here, and the drive to it
    start: np.ndarray  # the earliest start of service here
    latest: np.ndarray  # the latest arrival at the next node that adds no lateness
    aboard: np.ndarray  # its route's load
    # By route. Sums are float64, so that they do not drift.
    size: np.ndarray  # int32
    lateness: np.ndarray
    load: np.ndarray
    length: np.ndarray
    buffer: np.ndarray  # all of the above
    backup: np.ndarray
    # Scratch.
    absent: np.ndarray  # [nodes] uint32: customers whom the kept plan leaves out
    waiting: np.ndarray  # [nodes] uint32: customers to be placed in this step
    feasible: np.ndarray  # [nodes] `after`, as it was in the last feasible plan
    gaps: np.ndarray  # [routes] uint32: for each ruined route, the node before the hole
    keys: np.ndarray  # [nodes] int64: to sort the waiting by
    random: np.ndarray


class Penalties(NamedTuple):
    """In distance, for one unit of each."""

    lateness: np.float32
    excess: np.float32


def empty_chain(subproblem: Subproblem, routes: int, seed: int) -> Chain:
    nodes, u4, f4 = len(subproblem.rows), np.uint32, np.float32
    fields: list[tuple[int, type]] = [(nodes, u4)] * 3 + [(nodes, f4)] * 5
    fields += [(routes, np.int32), (routes, f4), (routes, np.float64), (routes, np.float64)]
    words = [-(-count * np.dtype(kind).itemsize // 8) for count, kind in fields]
    buffer = aligned_zeros(sum(words), np.int64)
    pieces = zip(accumulate(words, initial=0), fields, strict=False)
    views: list[np.ndarray] = [buffer[first:].view(kind)[:count] for first, (count, kind) in pieces]
    return Chain(  # type: ignore[misc]
        *views,
        buffer=buffer,
        backup=aligned_zeros(len(buffer), np.int64),
        absent=np.zeros(nodes, u4),
        waiting=np.zeros(nodes, u4),
        feasible=np.zeros(nodes, u4),
        gaps=np.zeros(routes, u4),
        keys=np.zeros(nodes, np.int64),
        random=np.full(16, seed, np.uint64)[8:9],
    )


@inline
def depot(subproblem: Subproblem, route: int) -> int:
    return unsigned(subproblem.customers + 1 + route)


@inline
def keep(chain: Chain) -> None:
    copy(chain.buffer, chain.backup)


@inline
def undo(chain: Chain) -> None:
    copy(chain.backup, chain.buffer)


@inline
def link(subproblem: Subproblem, chain: Chain, origin: int, target: int) -> None:
    chain.after[origin], chain.before[target] = target, origin
    chain.leg[origin] = subproblem.distance[origin, target]
    chain.hop[origin] = subproblem.service[origin] + subproblem.duration[origin, target]


@inline
def excess(subproblem: Subproblem, load: np.float32) -> np.float32:
    return max(load - subproblem.capacity, ZERO)


@inline
def totals(subproblem: Subproblem, chain: Chain) -> tuple[float, float, float]:
    """Distance, lateness and excess load."""
    distance = lateness = overload = 0.0
    for route in range(len(chain.size)):
        distance += chain.length[route]
        lateness += chain.lateness[route]
        overload += np.float64(excess(subproblem, np.float32(chain.load[route])))
    return distance, lateness, overload


@inline
def add_load(chain: Chain, route: int, load: float) -> None:
    chain.load[route] += load
    own, total = unsigned(route), np.float32(chain.load[route])
    for node in range(len(chain.aboard)):
        # A condition would compile to a masked store, which some processors are very slow at.
        others = chain.aboard[node] * np.float32(chain.route[node] != own)
        chain.aboard[node] = others + (total if chain.route[node] == own else ZERO)


@inline
def push_forward(subproblem: Subproblem, chain: Chain, node: int) -> None:
    """Carry a change of time from this node on, until waiting absorbs it."""
    start, following = chain.start[node], chain.after[node]
    while following <= subproblem.customers:
        start = min(
            max(start + chain.hop[node], subproblem.ready[following]), subproblem.due[following]
        )
        if start == chain.start[following]:
            return
        chain.start[following] = start
        node, following = following, chain.after[following]


@inline
def pull_back(subproblem: Subproblem, chain: Chain, node: int) -> None:
    """Carry a change of slack from this node back, until a due time absorbs it."""
    latest = chain.latest[node]
    while node <= subproblem.customers:
        latest = max(min(latest - chain.hop[node], subproblem.due[node]), subproblem.ready[node])
        node = chain.before[node]
        if latest == chain.latest[node]:
            return
        chain.latest[node] = latest


@inline
def lateness_across(chain: Chain, node: int) -> np.float32:
    """The part of a route's lateness that would go if the hop from this node took no time."""
    return max(chain.start[node] + chain.hop[node] - chain.latest[node], ZERO)


@inline
def retime(subproblem: Subproblem, chain: Chain, route: int) -> None:
    """Both ways in one loop, so that the processor works on them side by side."""
    ahead = depot(subproblem, route)
    behind, start, latest, late = chain.before[ahead], ZERO, subproblem.due[0], ZERO
    for _ in range(chain.size[route]):
        start, ahead = start + chain.hop[ahead], chain.after[ahead]
        late += max(start - subproblem.due[ahead], ZERO)
        start = chain.start[ahead] = min(max(start, subproblem.ready[ahead]), subproblem.due[ahead])
        chain.latest[behind] = latest
        latest = max(
            min(latest - chain.hop[behind], subproblem.due[behind]), subproblem.ready[behind]
        )
        behind = chain.before[behind]
    chain.latest[behind] = latest
    chain.lateness[route] = late + max(start + chain.hop[ahead] - subproblem.due[0], ZERO)


@inline
def refresh(subproblem: Subproblem, chain: Chain, route: int) -> None:
    """Count a route anew from its links."""
    home = depot(subproblem, route)
    size, load, length, node = 0, 0.0, np.float64(chain.leg[home]), chain.after[home]
    while node != home:
        size, load, length = size + 1, load + subproblem.demand[node], length + chain.leg[node]
        chain.route[node], node = route, chain.after[node]
    chain.size[route], chain.load[route], chain.length[route] = size, 0, length
    add_load(chain, route, load)
    if subproblem.timed:
        retime(subproblem, chain, route)


@routine
def load_tour(subproblem: Subproblem, chain: Chain, tour: np.ndarray) -> int:
    """Take a giant tour of nodes. The customers that it lacks are listed as absent, and counted."""
    for each in range(len(chain.leg)):
        chain.leg[each] = OUT
    position = 0
    for route in range(len(chain.size)):
        home = node = depot(subproblem, route)
        while position < len(tour) and not tour[position]:
            position += 1
        while position < len(tour) and tour[position]:
            link(subproblem, chain, node, unsigned(tour[position]))
            node, position = unsigned(tour[position]), position + 1
        link(subproblem, chain, node, home)
        chain.route[home] = route
        refresh(subproblem, chain, route)
    absent = 0
    for customer in range(1, subproblem.customers + 1):
        if chain.leg[customer] == OUT:
            chain.absent[absent] = customer
            absent += 1
    return absent


@routine
def store_tour(subproblem: Subproblem, chain: Chain, after: np.ndarray, tour: np.ndarray) -> None:
    """Write these links as a giant tour of the instance's rows."""
    position = 1
    for route in range(len(chain.size)):
        first = node = after[depot(subproblem, route)]
        while node <= subproblem.customers:
            tour[position] = subproblem.rows[node]
            position, node = position + 1, after[node]
        if node != first:
            tour[position], position = 0, position + 1
    for rest in range(position, len(tour)):
        tour[rest] = 0
