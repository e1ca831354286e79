"""Room in a plan for the stops that it leaves out."""

from collections.abc import Iterator

import numpy as np

from jaxvrp.host.fleet.scoring import find_room
from jaxvrp.problem.tours import as_routes, as_tours
from jaxvrp.search.fleet.tariff import FleetTariff
from jaxvrp.search.tariff import strung

Plan = list[list[int]]
MARGIN = 1e-9  # of a stop's worth: it joins only if it costs less by more than rounding
MOST_PLACES = 10**8  # that are priced for vehicles which routes do not have now


def filled(tariff: FleetTariff, routes: Plan, fleet: int) -> Plan:
    """With every stop that fits in and is worth its cost, on at most `fleet` vehicles."""
    while len(wanted := _wanted(tariff, routes)):
        kinds = tariff.kinds(routes)
        marks, fuller = _tried(tariff, routes, kinds, fleet, tariff.counts, wanted, len(wanted))
        if not marks.any():
            break
        routes = fuller
    return routes


def filled_by_exchange(tariff: FleetTariff, routes: Plan, fleet: int) -> Plan:
    """As `filled`, also where a stop fits only once routes have exchanged their vehicles."""
    while True:
        routes = filled(tariff, routes, fleet)
        bar = tariff.score(routes) * (1 - MARGIN)
        ways = _with_one_more(tariff, routes, fleet)
        fuller = next((plan for plan in ways if tariff.score(plan) < bar), None)
        if fuller is None:
            return routes
        routes = fuller


def with_room(tariff: FleetTariff, routes: Plan, kinds: list[int], fleet: int) -> np.ndarray:
    """Those left out who could join as things stand, whatever they cost."""
    lacking = tariff.lacking(routes)
    chain = tariff.loaded(routes, kinds, fleet, tariff.counts, 0)
    marks, tour = np.zeros(len(lacking), bool), as_tours([[]], tariff.layout.customers)[0]
    find_room(tariff.network, chain, lacking, np.full(len(lacking), np.inf), 0, marks, tour)
    return lacking[marks]


def too_much_alone(tariff: FleetTariff, stops: np.ndarray) -> np.ndarray:
    """Those of these stops that break a rule on a route of their own, with every vehicle."""
    if not len(stops):
        return stops
    sites = tariff.network.sites
    leads = sites["lead"][stops].tolist()
    alone = [[lead, partner] if (partner := sites["partner"][lead]) else [lead] for lead in leads]
    return stops[np.isinf(tariff.costs(*strung(alone))[:, tariff.counts > 0]).all(axis=1)]


def _wanted(tariff: FleetTariff, routes: Plan) -> np.ndarray:
    """Those left out whom a vehicle could serve, the most valuable first; of shipments, pickups."""
    lacking = tariff.lacking(routes)
    leads = lacking[tariff.servable[lacking] & (tariff.network.sites["lead"][lacking] == lacking)]
    return leads[np.argsort(-tariff.worth[leads], kind="stable")]


def _tried(
    tariff: FleetTariff,
    routes: Plan,
    kinds: list[int],
    fleet: int,
    stock: np.ndarray,
    stops: np.ndarray,
    most: int,
) -> tuple[np.ndarray, Plan]:
    """Which of the stops are worth a place, and the routes with the first `most` of those."""
    ends = 1 + (tariff.network.sites["partner"][stops] > 0)
    bars = tariff.worth[stops] * ends * (1 - MARGIN)
    chain = tariff.loaded(routes, kinds, fleet, stock, 0)
    marks, tour = np.zeros(len(stops), bool), as_tours([[]], tariff.layout.customers)[0]
    find_room(tariff.network, chain, stops, bars, most, marks, tour)
    return marks, as_routes(tour)


def _with_one_more(tariff: FleetTariff, routes: Plan, fleet: int) -> Iterator[Plan]:
    """Plans in which a stop joins a route, or opens one, that gets another kind of vehicle."""
    wanted = _wanted(tariff, routes)
    if len(tariff.counts) == 1 or not routes or not len(wanted):
        return
    may_take, may_open = _within_reach(tariff, routes)
    places = 0
    for kind in np.flatnonzero(tariff.counts).tolist():
        own = [route for route, may in zip(routes, may_take[:, kind], strict=True) if may]
        rest = [route for route, may in zip(routes, may_take[:, kind], strict=True) if not may]
        places += len(wanted) * sum(map(len, own))
        if places > MOST_PLACES:
            return
        size = len(own) + int(may_open[kind] and len(routes) < fleet)
        if size:
            stock = size * (np.arange(len(tariff.counts)) == kind)
            setting = own, [kind] * len(own), size, stock
            marks, _ = _tried(tariff, *setting, wanted, 0)
            for stop in wanted[marks]:
                yield [*rest, *_tried(tariff, *setting, stop[None], 1)[1]]


def _within_reach(tariff: FleetTariff, routes: Plan) -> tuple[np.ndarray, np.ndarray]:
    """The other kinds that each route could get, [routes, kinds], and those for a new route.

    A kind is to be had if it is idle, or if one of its routes can move on to one that is.
    """
    from scipy.sparse.csgraph import shortest_path  # slow to load

    held, count = np.array(tariff.kinds(routes)), len(tariff.counts)
    can_drive = np.isfinite(tariff.costs(*strung(routes)))
    moves = np.zeros((count, count), bool)
    np.logical_or.at(moves, held, can_drive)
    leads_to = np.isfinite(shortest_path(moves, unweighted=True))
    idle = np.bincount(held, minlength=count) < tariff.counts
    to_be_had = leads_to[:, idle].any(axis=1)
    may_take = (to_be_had | leads_to.T[held]) & (held[:, None] != np.arange(count))
    return may_take & can_drive, to_be_had
