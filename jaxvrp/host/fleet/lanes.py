"""A copy of a job's places in float32, laid out so that one vectorised pass can estimate them all.

Each place has a slot: first the job's customers, then the routes' heads. Each lane holds one figure
for every slot.
"""

from typing import Any

import numpy as np

from jaxvrp.host.compiler import inline, routine, unsigned
from jaxvrp.host.fleet.linked_routes import head_of
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.state import LANES, Chain

# Of the place. BASE is infinite where there is none, and else takes off what its arc costs now.
BASE, DRIVE, LEAVE, LATEST, TARGET = range(5)
# Of its vehicle, and of its route. TARGET, KIND_BIT and ROUTE are whole numbers, in `marks`.
DISTANCE_COST, DRIVING_COST, PACE, KIND_BIT, ROUTE = range(5, 10)
ROOM, OTHER_ROOM, SPARE_DAY, SPARE_DRIVING = range(10, LANES)  # the rooms are for `tight_loads`
VECTOR = 16  # slots are padded to a multiple of this, so that no pass has a scalar tail
BLOCK = 64  # slots that are estimated together
MOST_STOPS = 1500  # in a larger job it is quicker to look only near the customer
AMPLE = 1e30


def with_lanes(network: Network, chain: Chain, stops: np.ndarray) -> Chain:
    """The chain for a job on these stops. It gets no lanes where they would not serve."""
    kinds = network.kinds
    roads = {*zip(kinds["distances"].tolist(), kinds["durations"].tolist(), strict=True)}
    only_pairs = network.sites["partner"][stops].all()
    if network.reloads or only_pairs or len(roads) > 1 or len(stops) > MOST_STOPS:
        return chain
    nodes = np.append(stops, network.heads + np.arange(len(chain.routes)))
    width = -(-len(nodes) // VECTOR) * VECTOR
    ends = np.unique([kinds["start"], kinds["end"]])
    columns = np.concatenate([stops, np.zeros(width - len(stops), int), ends])
    slot = np.zeros(len(chain.links), np.uint32)
    slot[nodes] = range(len(nodes))
    slot[ends] = width + np.arange(len(ends))

    def cut(matrices: np.ndarray, index: int) -> np.ndarray:
        cells = stops[:, None] * np.int64(len(network.sites)) + columns
        return matrices[index].take(cells).astype(np.float32)

    def both_ways(index: int) -> tuple[np.ndarray, np.ndarray]:
        out_of = cut(network.out_of, index)
        return out_of, out_of if network.into is network.out_of else cut(network.into, index)

    ((distances, durations),) = roads
    distance = both_ways(distances)
    duration = distance if durations == distances else both_ways(durations)
    lanes, kept_lanes = np.zeros((2, LANES, width), np.float32)
    lanes[BASE] = np.inf
    lanes.view(np.int32)[ROUTE] = -1
    bits = np.int32(1) << np.arange(len(kinds), dtype=np.int32) % 31
    tight_loads = _tight_loads(network, stops)
    rates = kinds[["distance_cost", "driving_cost", "pace"]].tolist()
    by_distance = set(rates) == {(1, 0, 1)}
    return chain._replace(
        lanes=lanes,
        marks=lanes.view(np.int32),
        kept_lanes=kept_lanes,
        slot=slot,
        node_at=nodes.astype(np.uint32),
        distance=distance[0],
        distance_into=distance[1],
        duration=duration[0],
        duration_into=duration[1],
        kind_bits=np.bitwise_or.reduce(network.fits[stops] * bits, axis=1),
        bids=np.zeros(-(-width // BLOCK), np.int32),
        tight_loads=tight_loads,
        is_mixed=not (by_distance and len(tight_loads) == 1 and network.fits[stops].all()),
        ample_time=float(2 * duration[0].max() * kinds["pace"].max()),
        has_lanes=True,
    )


def _tight_loads(network: Network, stops: np.ndarray) -> np.ndarray:
    """The two that fill most vehicles, each as a load and whether it is its pickups; or one."""
    totals = np.array([network.loads[name][stops].sum(axis=0) for name in ("delivery", "pickup")])
    vehicles = (totals / network.capacity.max(axis=0)).ravel()
    tightest = np.argsort(-vehicles, kind="stable")[: 1 + (np.count_nonzero(vehicles) > 1)]
    is_pickup, load = np.unravel_index(tightest, totals.shape)
    return np.column_stack([load, is_pickup]).astype(np.uint32)


@inline
def show_start(chain: Chain, node: int, place: Any) -> None:
    chain.lanes[LEAVE, chain.slot[node]] = place.start + place.service


@inline
def show_latest(chain: Chain, node: int, place: Any) -> None:
    chain.lanes[LATEST, chain.slot[node]] = place.latest


@inline
def hide(chain: Chain, node: int) -> None:
    chain.lanes[BASE, chain.slot[node]] = np.inf


@inline
def show_route(network: Network, chain: Chain, index: int) -> None:
    head = head_of(network, index)
    show_places(network, chain, head, unsigned(chain.links[head].before))


@routine
def show_places(network: Network, chain: Chain, first: int, last: int) -> None:
    """These of one route, and what all its places share."""
    index = unsigned(chain.links[first].route)
    route, lanes, marks = chain.routes[index], chain.lanes, chain.marks
    kind = network.kinds[unsigned(route.kind)]
    head_slot = chain.slot[head_of(network, index)]
    marks[ROUTE, head_slot] = index
    _show_rooms(network, chain, index)
    node = first
    while True:
        here, place, slot = chain.links[node], chain.times[node], chain.slot[node]
        lanes[BASE, slot] = -here.cost if route.size else np.inf
        lanes[DRIVE, slot] = place.drive
        show_start(chain, node, place)
        show_latest(chain, node, place)
        marks[TARGET, slot] = chain.slot[unsigned(here.target)]
        lanes[DISTANCE_COST, slot] = kind.distance_cost
        lanes[DRIVING_COST, slot] = kind.driving_cost
        lanes[PACE, slot] = kind.pace
        marks[KIND_BIT, slot] = 1 << unsigned(route.kind) % 31
        marks[ROUTE, slot] = index
        for lane in range(ROOM, LANES):
            lanes[lane, slot] = lanes[lane, head_slot]
        if node == last:
            return
        node = unsigned(here.after)


@inline
def _show_rooms(network: Network, chain: Chain, index: int) -> None:
    route, head = chain.routes[index], head_of(network, index)
    kind = network.kinds[unsigned(route.kind)]
    is_full = route.size + 1 > kind.max_stops
    for rank in range(len(chain.tight_loads)):
        load, is_pickup = chain.tight_loads[rank, 0], chain.tight_loads[rank, 1]
        carried = chain.carried[index, load]
        room = network.capacity[unsigned(route.kind), load]
        room -= carried.pickup if is_pickup else carried.delivery
        _spread(chain, head, ROOM + rank, 0.0 if is_full else min(room, AMPLE))
    spare_driving = kind.max_driving - route.driving
    if kind.lengths == kind.durations:
        spare_driving = min(spare_driving, (kind.max_distance - route.distance) * kind.pace)
    for lane, spare in (SPARE_DAY, kind.max_day - route.busy), (SPARE_DRIVING, spare_driving):
        chain.tally[0].near_limits |= spare < chain.ample_time
        _spread(chain, head, lane, spare if spare < chain.ample_time else AMPLE)


@inline
def _spread(chain: Chain, head: int, lane: int, room: float) -> None:
    """To all the route's places."""
    value = np.float32(max(room, 0.0))
    if chain.lanes[lane, chain.slot[head]] == value:
        return
    values, routes, own = chain.lanes[lane], chain.marks[ROUTE], chain.links[head].route
    for slot in range(len(values)):
        # A condition would compile to a masked store, which some processors are very slow at.
        others = values[slot] * np.float32(routes[slot] != own)
        values[slot] = others + (value if routes[slot] == own else np.float32(0))
