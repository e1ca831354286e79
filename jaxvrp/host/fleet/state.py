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
SHORTLIST = 256  # places whose prices are yet to be confirmed
# What a scan reads is kept apart from the rest, so that it stays in the cache.
LINK = record("after before site target route open", "cost")  # `open` shipments are on board
TIMES = record(
    "",
    "start service drive latest leg "  # here, and to the next node; a scan reads the first four
    "late_before busy_before leave_by "  # of the route up to this node
    "late_after busy_after end_after "  # of the route from the next node on
    "release in_trip load_by",  # of the trip that begins here; of the trip up to this node
)
ROUTE = record(
    "kind held "  # it takes a `held` kind from the stock
    "size reloads incompatible closed touched look",
    "distance driving serving busy cost time_warp excess overload value "
    "heavy floor",  # with the customer who is being placed: the overload, and the least price
)
PLACE = record(
    "node "  # the customer goes after it,
    "second "  # the delivery of its shipment after this one,
    "reload",  # and a new reload at this site before the customer; if negative, after it
    "price",
)
TALLY = record("used touched saved waiting looks spare listed", "")  # a floor holds for one look


class Penalties(NamedTuple):
    time_warp: float  # cost for one unit
    overload: float
    barrier: float  # for any amount of either


class Chain(NamedTuple):
    links: np.ndarray  # [nodes] of LINK
    times: np.ndarray  # [nodes] of TIMES
    peaks: np.ndarray  # [nodes, 3, loads] the most in the trip up to a place, from it on, and at it
    routes: np.ndarray  # [fleet + kinds] of ROUTE
    carried: np.ndarray  # [fleet + kinds, 3, loads] all deliveries, all pickups, and the peak
    stock: np.ndarray  # [kinds] idle vehicles
    spare: np.ndarray  # nodes for reloads that no route holds
    tally: np.ndarray  # [1] of TALLY
    saved: np.ndarray  # for each route that this step touched: it, its kind, its end, its tour
    waiting: np.ndarray  # [nodes] customers to be placed in this step; of a shipment, the pickup
    places: np.ndarray  # nodes that a customer could be put after
    choices: np.ndarray  # of PLACE: the best, then the shortlist
    ways: np.ndarray  # [2, breaks + 1] scratch
    touched: np.ndarray  # [fleet] routes
    gaps: np.ndarray  # [fleet] for each ruined route, the node before the hole
    random: np.ndarray
    alarm: np.ndarray  # [1] bool; another thread sets it when time is up, and the chain hurries
    fleet: int


def empty_chain(network: Network, fleet: int, stock: np.ndarray, seed: int) -> Chain:
    routes, loads = fleet + len(network.kinds), network.capacity.shape[1]
    nodes = network.heads + routes
    chain = Chain(
        links=np.zeros(nodes, LINK),
        times=np.zeros(nodes, TIMES),
        peaks=np.zeros((nodes, 3, loads)),
        routes=np.zeros(routes, ROUTE),
        carried=np.zeros((routes, 3, loads)),
        stock=stock.astype(np.int64),
        spare=np.arange(len(network.sites), network.heads, dtype=np.uint32),
        tally=np.zeros(1, TALLY),
        saved=np.zeros(nodes + 3 * fleet, np.int32),
        waiting=np.zeros(nodes, np.uint32),
        places=np.zeros(nodes + routes + 2 * network.nearest.shape[1], np.uint32),
        choices=np.zeros(1 + SHORTLIST, PLACE),
        ways=np.zeros((2, network.kinds["breaks"].max() + 1)),
        touched=np.zeros(fleet, np.uint32),
        gaps=np.zeros(fleet + 1, np.uint32),
        random=np.full(16, seed, np.uint64)[8:9],
        alarm=np.zeros(1, bool),
        fleet=fleet,
    )
    chain.links["site"] = chain.links["after"] = chain.links["before"] = np.arange(nodes)
    chain.links["route"], chain.routes["held"], chain.times["release"] = OUTSIDE, -1, -np.inf
    chain.routes["kind"][fleet:], chain.tally["spare"] = range(len(network.kinds)), len(chain.spare)
    return chain
