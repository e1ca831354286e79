"""The plan that a fleet's chain works on. It may break rules, at a price.

Customers are nodes under their own numbers. After the sites come nodes for reloads, and then a
head for each route, which is a ring through it. A node also stands for the place after it.
The last routes are offers: one of each kind, always empty, through which a new route is priced like
any other.
"""

from typing import NamedTuple

import numpy as np

from jaxvrp.host.fleet.network import Network, record

OUTSIDE, ABSENT, WAITING = -3, -2, -1  # as a customer's route: not in this job, in no route, ruined
LANES = 14
SHORTLIST = 256  # places whose prices are yet to be confirmed
# What a scan reads is kept apart from the rest, so that it stays in the cache.
LINK = record(
    "after before site target route open first_trip",  # `open` shipments are on board
    "cost",
)
TIMES = record(
    "",
    "start service drive latest leg "  # here, and to the next node; a scan reads the first four
    "late_before busy_before leave_by "  # of the route up to this node
    "late_after busy_after end_after "  # of the route from the next node on
    "release in_trip load_by",  # of the trip that begins here; of the trip up to this node
)
ROUTE = record(
    "kind held "  # it takes a `held` kind from the stock
    "size reloads incompatible astray moved closed touched look",
    "distance driving serving loading busy day cost time_warp excess overload value "
    "lateness least_lateness "  # its cost; and that if the vehicle left at once, and took no break
    "unloading "  # what its way by a depot to unload adds to the cost
    "heavy floor",  # with the customer who is being placed: the overload, and the least price
)
PLACE = record(
    "node "  # the customer goes after it,
    "second "  # the delivery of its shipment after this one,
    "reload",  # and a new reload at this site before the customer; if negative, after it
    "price",
)
# Of one kind of load: the most in the trip up to a place, from it on, and at it.
PEAKS = record("", "before after here")
CARRIED = record("", "delivery pickup peak")  # of one kind of load, by a route
TALLY = record(
    "used touched waiting listed "
    "near_limits "  # whether any route of this job has come near its longest day or drive
    "placed "  # whether the customer was left where it was tried
    "looks "  # a floor holds for one
    "spare kept_spare least_spare",  # now, before this step, and during it
    "",
)


class Penalties(NamedTuple):
    time_warp: float  # cost for one unit
    overload: float
    barrier: float  # for any amount of either


class Chain(NamedTuple):
    links: np.ndarray  # [nodes] of LINK
    times: np.ndarray  # [nodes] of TIMES
    peaks: np.ndarray  # [nodes, loads] of PEAKS
    routes: np.ndarray  # [fleet + kinds] of ROUTE
    carried: np.ndarray  # [fleet + kinds, loads] of CARRIED
    stock: np.ndarray  # [kinds] idle vehicles
    spare: np.ndarray  # nodes for reloads that no route holds
    tally: np.ndarray  # [1] of TALLY
    # As they were before this step.
    kept_links: np.ndarray
    kept_times: np.ndarray
    kept_peaks: np.ndarray
    kept_routes: np.ndarray  # only those that it has touched
    kept_carried: np.ndarray
    kept_spare: np.ndarray
    # Scratch.
    waiting: np.ndarray  # [nodes] customers to be placed in this step; of a shipment, the pickup
    places: np.ndarray  # nodes that a customer could be put after
    bounds: np.ndarray  # for each of those, the least that it can cost there
    deliveries: np.ndarray  # [nodes, 2] the same for a shipment's delivery; and from there on
    nearby: np.ndarray  # a customer's nearest who are in routes, and then those routes
    listed_at: np.ndarray  # [nodes] the last look that listed the place
    choices: np.ndarray  # of PLACE: the best, then the shortlist
    placings: np.ndarray  # [3, breaks + 1]
    touched: np.ndarray  # [fleet] routes
    gaps: np.ndarray  # [fleet] for each ruined route, the node before the hole
    random: np.ndarray
    alarm: np.ndarray  # [1] bool; another thread sets it when time is up, and the chain hurries
    fleet: int
    # See `lanes`. A chain without them writes to one slot, which is never read.
    has_lanes: bool
    lanes: np.ndarray  # [lanes, slots] float32
    marks: np.ndarray  # the same, as int32
    kept_lanes: np.ndarray
    slot: np.ndarray  # [nodes] uint32; for a depot, its column of the matrices
    node_at: np.ndarray  # [slots] uint32
    distance: np.ndarray  # [the job's stops, slots and depots] float32
    distance_into: np.ndarray
    duration: np.ndarray
    duration_into: np.ndarray
    kind_bits: np.ndarray  # [the job's stops] int32: those of the kinds that fit
    bids: np.ndarray  # [blocks] int32: the least estimate of each, with its slot
    tight_loads: np.ndarray
    is_mixed: bool  # see `estimates`
    ample_time: float  # no customer's detour takes longer


def empty_chain(network: Network, fleet: int, stock: np.ndarray, seed: int) -> Chain:
    routes, loads = fleet + len(network.kinds), network.capacity.shape[1]
    nodes = network.heads + routes
    places = nodes + routes + 2 * network.nearest.shape[1] + SHORTLIST
    links, kept_links = np.zeros((2, nodes), LINK)
    times, kept_times = np.zeros((2, nodes), TIMES)
    peaks, kept_peaks = np.zeros((2, nodes, loads), PEAKS)
    carried, kept_carried = np.zeros((2, routes, loads), CARRIED)
    spare = np.arange(len(network.sites), network.heads, dtype=np.uint32)
    lanes = np.zeros((LANES, 1), np.float32)
    chain = Chain(
        links=links,
        times=times,
        peaks=peaks,
        routes=np.zeros(routes, ROUTE),
        carried=carried,
        stock=stock.astype(np.int64),
        spare=spare,
        tally=np.zeros(1, TALLY),
        kept_links=kept_links,
        kept_times=kept_times,
        kept_peaks=kept_peaks,
        kept_routes=np.zeros(routes, ROUTE),
        kept_carried=kept_carried,
        kept_spare=spare.copy(),
        waiting=np.zeros(nodes, np.uint32),
        places=np.zeros(places, np.uint32),
        bounds=np.zeros(places),
        deliveries=np.zeros((nodes, 2)),
        nearby=np.zeros(2 * network.nearest.shape[1] + 1, np.uint32),
        listed_at=np.zeros(nodes, np.int32),
        choices=np.zeros(1 + SHORTLIST, PLACE),
        placings=np.zeros((3, network.kinds["breaks"].max() + 1)),
        touched=np.zeros(fleet, np.uint32),
        gaps=np.zeros(fleet + 1, np.uint32),
        random=np.full(16, seed, np.uint64)[8:9],
        alarm=np.zeros(1, bool),
        fleet=fleet,
        has_lanes=False,
        lanes=lanes,
        marks=lanes.view(np.int32),
        kept_lanes=lanes,
        slot=np.zeros(nodes, np.uint32),
        node_at=np.zeros(0, np.uint32),
        distance=lanes,
        distance_into=lanes,
        duration=lanes,
        duration_into=lanes,
        kind_bits=np.zeros(0, np.int32),
        bids=np.zeros(0, np.int32),
        tight_loads=np.zeros((0, 2), np.uint32),
        is_mixed=False,
        ample_time=0.0,
    )
    chain.links["site"] = chain.links["after"] = chain.links["before"] = np.arange(nodes)
    chain.links["route"], chain.routes["held"], chain.times["release"] = OUTSIDE, -1, -np.inf
    chain.routes["kind"][fleet:], chain.tally["spare"] = range(len(network.kinds)), len(chain.spare)
    return chain
