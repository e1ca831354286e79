"""Room in a plan for the stops that it leaves out."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol, Self

import numpy as np

from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.scoring import RoomSearch, find_room
from jaxvrp.host.fleet.state import empty_chain
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.proofs.reach import Obstacle
from jaxvrp.problem.reasons import ALONE, NO_ROOM, NOT_WORTH
from jaxvrp.problem.tours import as_routes, as_tours, served_by
from jaxvrp.search.backend import Plan, strung

MARGIN = 1e-9  # of a stop's worth: it joins only if it costs less by more than rounding
FEW_LOSING = 3  # routes that cost more than they earn; any further ones are dropped together
MOST_PLACES = 10**8  # that are priced for vehicles which routes do not have now


class Prices(Protocol):
    """What `FleetBackend` knows of stops and routes."""

    instance: Instance
    network: Network
    obstacles: dict[int, Obstacle]
    counts: np.ndarray
    servable: np.ndarray
    optional: np.ndarray
    pressing: np.ndarray
    tradable: np.ndarray
    worth: np.ndarray
    bonus: np.ndarray

    def within(self, day: float) -> Self: ...
    def costs(self, stops: np.ndarray, sizes: np.ndarray) -> np.ndarray: ...
    def kinds(self, routes: Plan) -> list[int]: ...
    def score(self, routes: Plan) -> float: ...
    def lacking(self, routes: Plan) -> np.ndarray: ...


class Setting(NamedTuple):
    """A plan in which room is looked for, and the vehicles that it may use."""

    routes: Plan
    kinds: list[int]  # of those routes
    fleet: int  # the most routes
    stock: np.ndarray  # the vehicles of each kind, those in use included


class FleetRoom:
    """`Room` says what each public method does."""

    def __init__(self, prices: Prices) -> None:
        self._prices = prices
        self._sites = prices.network.sites
        self.weighs_prizes = bool(prices.tradable.any())

    @property
    def details(self) -> dict[int, str]:
        return {row: obstacle.detail for row, obstacle in self._prices.obstacles.items()}

    def score(self, routes: Plan) -> float:
        return self._prices.score(routes)

    def filled(self, routes: Plan, fleet: int) -> Plan:
        return self._filled(routes, fleet, is_exhaustive=False)

    def _filled(self, routes: Plan, fleet: int, is_exhaustive: bool) -> Plan:
        prices = self._prices
        while len(wanted := self._wanted(routes)):
            setting = Setting(routes, prices.kinds(routes), fleet, prices.counts)
            bars = self._bars(wanted)
            marks, fuller = self._tried(setting, wanted, bars, len(wanted), is_exhaustive)
            if not marks.any():
                break
            routes = fuller
        return routes

    def filled_by_exchange(self, routes: Plan, fleet: int, day: float) -> Plan:
        room = FleetRoom(self._prices.within(day))
        while True:
            routes = room._filled(routes, fleet, is_exhaustive=True)
            bar = room.score(routes) * (1 - MARGIN)
            ways = room._with_one_more(routes, fleet)
            fuller = next((plan for plan in ways if room.score(plan) < bar), None)
            if fuller is None:
                return routes
            routes = fuller

    def less_a_route(self, routes: Plan) -> Plan:
        prices = self._prices
        costs = prices.costs(*strung(routes)).min(axis=1)
        earnings = {
            index: prices.worth[served_by(route)].sum() - costs[index]
            for index, route in enumerate(routes)
            if prices.optional[served_by(route)].all()
        }
        if not earnings:
            return []
        order = sorted(earnings, key=earnings.__getitem__)
        losing = sum(each < 0 for each in earnings.values())
        dropped = order[: max(losing - FEW_LOSING, 1)]
        return [route for index, route in enumerate(routes) if index not in dropped]

    def serves_more(self, one: np.ndarray, other: np.ndarray) -> bool:
        prices = self._prices
        worth = prices.bonus if prices.instance.model.partial else prices.worth * prices.pressing
        served = [worth[np.sort(tour[tour > 0])].sum() for tour in (one, other)]
        return bool(served[0] > served[1] * (1 + 1e-12))

    def reasons(self, routes: Plan, kinds: list[int], fleet: int) -> dict[int, str]:
        prices = self._prices
        lacking = prices.lacking(routes)
        if not len(lacking):
            return {}
        found = dict.fromkeys(lacking.tolist(), NO_ROOM)
        found |= dict.fromkeys(lacking[self._break_rules_alone(lacking)].tolist(), ALONE)
        if not prices.instance.model.partial:
            setting = Setting(routes, kinds, fleet, prices.counts)
            has_room, _ = self._tried(setting, lacking, np.full(len(lacking), np.inf), 0)
            found |= dict.fromkeys(lacking[has_room].tolist(), NOT_WORTH)
        by_row = {stop + prices.instance.depots - 1: reason for stop, reason in found.items()}
        return by_row | {row: obstacle.reason for row, obstacle in prices.obstacles.items()}

    def _break_rules_alone(self, stops: np.ndarray) -> np.ndarray:
        """Whether each does so on a route of its own, with every vehicle."""
        leads = self._sites["lead"][stops].tolist()
        partners = self._sites["partner"][leads].tolist()
        alone = [list(filter(None, ends)) for ends in zip(leads, partners, strict=True)]
        costs = self._prices.costs(*strung(alone))
        return np.isinf(costs[:, self._prices.counts > 0]).all(axis=1)

    def _wanted(self, routes: Plan) -> np.ndarray:
        """Those left out whom a vehicle could serve, the most valuable first; of pairs, pickups."""
        lacking = self._prices.lacking(routes)
        leads = lacking[self._prices.servable[lacking] & (self._sites["lead"][lacking] == lacking)]
        return leads[np.argsort(-self._prices.worth[leads], kind="stable")]

    def _bars(self, stops: np.ndarray) -> np.ndarray:
        """What each may cost."""
        ends = 1 + (self._sites["partner"][stops] > 0)
        return self._prices.worth[stops] * ends * (1 - MARGIN)

    def _tried(
        self,
        setting: Setting,
        stops: np.ndarray,
        bars: np.ndarray,
        most: int,
        is_exhaustive: bool = True,
    ) -> tuple[np.ndarray, Plan]:
        """Return which stops fit in below their bars, and the plan with the first `most`."""
        network = self._prices.network
        # A vehicle that is under way may begin with a reload, which a tour has no entry for.
        tour = np.pad(as_tours([setting.routes], network.customers)[0], (0, setting.fleet))
        kinds = np.array(setting.kinds, np.int64)
        has_room = np.zeros(len(stops), bool)
        search = RoomSearch(
            tour, kinds, stops.astype(np.int64), bars, most, is_exhaustive, has_room
        )
        slots = max(setting.fleet, len(setting.routes))
        find_room(network, empty_chain(network, slots, setting.stock, len(tour)), search)
        return has_room, as_routes(tour)

    def _with_one_more(self, routes: Plan, fleet: int) -> Iterator[Plan]:
        """Plans in which a stop joins a route, or opens one, that gets another kind of vehicle."""
        prices, wanted = self._prices, self._wanted(routes)
        if len(prices.counts) == 1 or not routes or not len(wanted):
            return
        may_take, may_open = self._kinds_to_be_had(routes)
        places = 0
        for kind in np.flatnonzero(prices.counts).tolist():
            own = [route for route, may in zip(routes, may_take[:, kind], strict=True) if may]
            rest = [route for route, may in zip(routes, may_take[:, kind], strict=True) if not may]
            places += len(wanted) * sum(map(len, own))
            if places > MOST_PLACES:
                return
            size = len(own) + int(may_open[kind] and len(routes) < fleet)
            if not size:
                continue
            stock = np.where(np.arange(len(prices.counts)) == kind, size, 0)
            setting = Setting(own, [kind] * len(own), size, stock)
            marks, _ = self._tried(setting, wanted, self._bars(wanted), 0)
            for stop in wanted[marks, None]:
                _, fuller = self._tried(setting, stop, self._bars(stop), 1)
                yield [*rest, *fuller]

    def _kinds_to_be_had(self, routes: Plan) -> tuple[np.ndarray, np.ndarray]:
        """The other kinds that each route could get, [routes, kinds], and those for a new route.

        A kind is to be had if it is idle, or if one of its routes can move on to one that is.
        """
        from scipy.sparse.csgraph import shortest_path  # slow to load

        prices = self._prices
        count = len(prices.counts)
        held = np.array(prices.kinds(routes))
        can_drive = np.isfinite(prices.costs(*strung(routes)))
        moves = np.zeros((count, count), bool)
        np.logical_or.at(moves, held, can_drive)
        leads_to = np.isfinite(shortest_path(moves, unweighted=True))
        idle = np.bincount(held, minlength=count) < prices.counts
        to_be_had = leads_to[:, idle].any(axis=1)
        may_take = (to_be_had | leads_to.T[held]) & (held[:, None] != np.arange(count))
        return may_take & can_drive, to_be_had
