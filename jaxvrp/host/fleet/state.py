"""The plan that a fleet's chain works on. It may break rules, at a price.

Customers are nodes under their own numbers. Each route is a ring through a head, a node after the
sites. A node also stands for the place between it and the next. The last routes are offers: one of
each kind, always empty, through which a new route is priced like any other.
"""

from typing import NamedTuple

import numpy as np

from jaxvrp.host.fleet.network import Network, record

OUTSIDE, ABSENT, WAITING = -3, -2, -1  # as a customer's route: not in this job, in no route, ruined
# What a scan reads is kept apart from the rest, so that it stays in the cache.
LINK = record("after before site target route", "cost")
TIMES = record(
    "",
    "start service drive latest leg "  # here, and to the next node; a scan reads the first four
    "late_before busy_before leave_by "  # of the route up to this node
    "late_after busy_after end_after",  # of the route from the next node on
)
ROUTE = record(
    "kind held size misfits closed touched look",  # `held` is the kind that it takes from the stock
    "distance driving busy cost overtime overload value "
    "heavy floor",  # with the customer who is being placed: the overload, and the least price
)
TALLY = record("used touched saved waiting looks", "")  # a route's floor holds for one look


class Penalties(NamedTuple):
    overtime: float  # cost for one unit
    overload: float
    wall: float  # for any amount of either


class Chain(NamedTuple):
    links: np.ndarray  # [nodes] of LINK
    times: np.ndarray  # [nodes] of TIMES
    peaks: np.ndarray  # [nodes, 2, loads] the most on board up to each place, and from it on
    routes: np.ndarray  # [fleet + kinds] of ROUTE
    carried: np.ndarray  # [fleet + kinds, 3, loads] all deliveries, all pickups, and the peak
    stock: np.ndarray  # [kinds] idle vehicles
    tally: np.ndarray  # [1] of TALLY
    saved: np.ndarray  # for each route that this step touched: it, its kind, its size, its stops
    waiting: np.ndarray  # [nodes] customers to be placed in this step
    places: np.ndarray  # nodes that a customer could be put after
    touched: np.ndarray  # [fleet] routes
    gaps: np.ndarray  # [fleet] for each ruined route, the node before the hole
    random: np.ndarray
    fleet: int


def empty_chain(network: Network, fleet: int, stock: np.ndarray, seed: int) -> Chain:
    routes, loads = fleet + len(network.kinds), network.capacity.shape[1]
    nodes = len(network.sites) + routes
    chain = Chain(
        links=np.zeros(nodes, LINK),
        times=np.zeros(nodes, TIMES),
        peaks=np.zeros((nodes, 2, loads)),
        routes=np.zeros(routes, ROUTE),
        carried=np.zeros((routes, 3, loads)),
        stock=stock.astype(np.int64),
        tally=np.zeros(1, TALLY),
        saved=np.zeros(nodes + 3 * fleet, np.int32),
        waiting=np.zeros(nodes, np.uint32),
        places=np.zeros(nodes + routes + 2 * network.nearest.shape[1], np.uint32),
        touched=np.zeros(fleet, np.uint32),
        gaps=np.zeros(fleet + 1, np.uint32),
        random=np.full(16, seed, np.uint64)[8:9],
        fleet=fleet,
    )
    chain.links["site"] = chain.links["after"] = chain.links["before"] = np.arange(nodes)
    chain.links["route"], chain.routes["held"] = OUTSIDE, -1
    chain.routes["kind"][fleet:] = range(len(network.kinds))
    return chain
