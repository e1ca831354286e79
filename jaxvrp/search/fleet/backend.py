"""A fleet's plans, priced by the chain's own kernels."""

import copy
import math
from functools import cached_property, lru_cache
from typing import Self

import jax
import numpy as np

from jaxvrp.device.evaluator import WORST
from jaxvrp.host.fleet.layout import laid_out
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.fleet.scoring import RoutePrices, price_routes
from jaxvrp.host.fleet.state import empty_chain
from jaxvrp.host.fleet.variants import with_day_limit, without_tolerance
from jaxvrp.problem.judge.assignment import cheapest_kinds, dearer_than_all
from jaxvrp.problem.judge.route import RouteEvaluator
from jaxvrp.problem.judge.solution import Routes
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.objectives import Record
from jaxvrp.problem.proofs import exact
from jaxvrp.problem.proofs.bounds import fleet_bound
from jaxvrp.problem.proofs.reach import obstacles
from jaxvrp.problem.tours import as_customers, as_routes, as_rows, as_tours
from jaxvrp.search.backend import Effort, Plan, strung
from jaxvrp.search.fleet.punctuality import RouteScores
from jaxvrp.search.fleet.recount import CachedRecount
from jaxvrp.search.fleet.room import FleetRoom

SERVING = 20  # what serving a stop is worth in a partial plan, in routes of its own
# A stop is hardly ever worth leaving out if its prize pays so many routes of its own, and drives.
PRESSING_ROUTES, PRESSING_DRIVES = 2, 20
LOOSE_PENALTY = 10  # times the natural one, in choosing kinds for routes that will yet change
REMEMBERED = 2**21  # stops, of the tours whose scores are kept; survivors are scored many times
SMALL_DAY = 40  # customers; with no more, each fleet of a front can be searched in full
# Of the effort on the cheapest plan: for the smallest fleet, where vehicles differ or have prices;
# and for all those fleets together that are too small for everybody.
MIXED_SMALLEST = 0.2
LOWER_FLEETS, LOWER_FLEETS_WITH_PRIZES = 1.2, 0.12


class FleetBackend:
    """Its arrays by customer have a row 0, which is nobody."""

    platform = "cpu"
    doubt = 0.0
    _late_price = 0.0

    def __init__(self, instance: Instance, devices: list[jax.Device] | None = None) -> None:
        self.instance = instance
        self._evaluator = RouteEvaluator(instance)
        self._recount = CachedRecount(self._evaluator, self._exact_cost)
        delays = instance.delays
        self.punctuality: RouteScores | None = None
        if delays:
            self.punctuality = RouteScores(self._evaluator, delays, devices or jax.devices())
        self.network, self.layout = laid_out(self._evaluator)
        self.natural = self.layout.scale / np.array([self.network.short_drive, 1])
        self.counts = instance.stock
        self.obstacles = obstacles(self._evaluator)
        self._value_the_stops()
        wanted = np.array(instance.customer_rows)[(self.servable & (self.prizes == 0))[1:]]
        self.fleet_bound = fleet_bound(instance, wanted)
        self.effort = self._effort()
        self.pace = np.zeros(2)  # the steps that chains have made, and their threads' seconds
        self._point = lru_cache(REMEMBERED // instance.customers)(self._point_of)

    def _value_the_stops(self) -> None:
        model, layout = self.instance.model, self.layout
        rows = [0, *self.instance.customer_rows]
        self.servable = np.array([False, *(row not in self.obstacles for row in rows[1:])])
        self.optional = model.optional[rows]
        self.prizes = model.prize[rows]
        self.bonus = np.zeros(len(rows))
        if model.partial:  # one point of priority outweighs all stops, and one stop all costs
            serving = SERVING * (layout.alone[self.servable].max(initial=0) + layout.scale)
            points = (1 + len(rows) * model.priority[rows]) * self.servable
            self.bonus = (serving + model.prize.max()) * points
            self.prizes = np.zeros(len(rows))
        self.worth = model.prize[rows] + self.bonus  # what leaving each out adds to a score
        high_prize = PRESSING_ROUTES * layout.alone + PRESSING_DRIVES * layout.scale
        is_pressing = model.partial | (self.worth > high_prize)
        self.pressing = self.optional & self.servable & is_pressing  # to be served if they can
        self.tradable = self.optional & self.servable & ~is_pressing

    def _effort(self) -> Effort:
        model = self.instance.model
        is_mixed = model.priced or len(model.fleet) > 1 or model.reloading
        smallest = MIXED_SMALLEST if is_mixed and self.instance.customers > SMALL_DAY else 1.0
        if not self.optional.any():
            return Effort(smallest)
        fleets = min(model.fewer, self.instance.fleet_limit - 1)
        together = LOWER_FLEETS_WITH_PRIZES if self.tradable.any() else LOWER_FLEETS
        return Effort(smallest, fleets, together / max(fleets, 3))

    @property
    def room(self) -> FleetRoom | None:
        return FleetRoom(self) if self.optional.any() else None

    @property
    def is_tiny(self) -> bool:
        return exact.is_tiny(self._evaluator)

    def exact_front(self) -> list[Routes]:
        plans = exact.exact_front(self._evaluator)
        return [as_customers(plan, self.instance.depots) for plan in plans]

    def within(self, day: float) -> Self:
        """The back end under which no working day is longer."""
        return self if day == np.inf else self.on(with_day_limit(self.network, day))

    def on(self, network: Network) -> Self:
        other = copy.copy(self)
        other.network = network
        return other

    def costs(self, stops: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        costs = self._driving_costs(stops, sizes)
        if self._late_price:
            costs += self._late_price * self.late_stops(as_routes(stops))[:, None]
        return costs

    def with_late_price(self, price: float) -> Self:
        """The back end whose `costs` hold this price for each stop that is expected to be late."""
        priced = copy.copy(self)
        priced._late_price = price
        return priced

    def late_stops(self, routes: Plan) -> np.ndarray:
        """Of each, with its cheapest kind of vehicle."""
        if not (routes and self.punctuality):
            return np.zeros(len(routes))
        kinds = self._driving_costs(*strung(routes)).argmin(axis=1).tolist()
        return np.array([score.late_stops for score in self.punctuality.of(routes, kinds)])

    def _driving_costs(self, stops: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        prices = self._prices(stops, sizes, skips_misfits=True)
        return np.where(prices[..., 1:].any(axis=2), np.inf, prices[..., 0])

    def kinds(self, routes: Plan, loose: int = 0) -> list[int]:
        """For each route. The first `loose` may break rules; the others do so only if they must."""
        if len(self.counts) == 1 or not routes:
            return [0] * len(routes)
        prices = self._prices(*strung(routes))
        costs = prices[..., 0] + LOOSE_PENALTY * prices[..., 1:] @ self.natural
        costs[loose:][prices[loose:, :, 1:].any(axis=2)] = np.inf
        return cheapest_kinds(dearer_than_all(costs), self.counts)

    def score(self, routes: Plan) -> float:
        """The cost with the worth of those left out, or inf."""
        lacking = self.lacking(routes)
        if not routes or not self.optional[lacking].all() or len(routes) > self.counts.sum():
            return np.inf
        costs = self.costs(*strung(routes))
        kinds = cheapest_kinds(dearer_than_all(costs), self.counts)
        return float(costs[range(len(routes)), kinds].sum() + self.worth[lacking].sum())

    def scores(self, tours: np.ndarray) -> np.ndarray:
        return np.array([self._point(tour.tobytes()) for tour in tours])

    def are_feasible(self, tours: np.ndarray) -> np.ndarray:
        return self.scores(tours)[:, 1] < WORST

    def judged(self, routes: Plan, day: float = np.inf) -> Record | None:
        lacking = self.lacking(routes)
        if len(routes) > self.instance.fleet_limit or not self.optional[lacking].all():
            return None
        kinds = self.within(day).kinds(routes)
        found = self._recount.rank_and_day(as_rows(routes, self.instance.depots), kinds)
        if found is None:
            return None
        rank, longest_day = found
        scores = self.punctuality.of(routes, kinds) if self.punctuality else []
        return Record(
            vehicles=len(routes),
            score=float(rank.cost + self.bonus[lacking].sum()),
            tour=as_tours([routes], self.instance.customers)[0],
            rank=rank,
            kinds=kinds,
            longest_day=longest_day,
            missed=int(self.pressing[lacking].sum()),
            serves_all=not self.servable[lacking].any(),
            late_stops=math.fsum(each.late_stops for each in scores),
        )

    def lacking(self, routes: Plan) -> np.ndarray:
        served = np.zeros(len(self.worth), bool)
        served[[0, *(stop for route in routes for stop in route if stop > 0)]] = True
        return np.flatnonzero(~served)

    def _exact_cost(self, kind: int, rows: list[int]) -> float:
        """Return the kernel's cost of one route, or inf if it needs the checker's tolerance."""
        route = as_customers([rows], self.instance.depots)
        cost, *violations = self._without_tolerance._prices(*strung(route))[0, kind].tolist()
        return np.inf if any(violations) else round(cost, 8)

    @cached_property
    def _without_tolerance(self) -> Self:
        return self.on(without_tolerance(self.network))

    def _point_of(self, tour: bytes) -> tuple[float, float]:
        routes = as_routes(np.frombuffer(tour, np.int32))
        score = self.score(routes) if len(routes) <= self.instance.fleet_limit else np.inf
        return (len(routes), score) if score < WORST else (self.instance.customers + 1, WORST)

    def _prices(
        self, stops: np.ndarray, sizes: np.ndarray, skips_misfits: bool = False
    ) -> np.ndarray:
        """Return the cost and the two violations of each route with each kind of vehicle."""
        prices = np.zeros((len(sizes), len(self.counts), 3))
        chain = empty_chain(self.network, 1, self.counts, int(sizes.max(initial=0)))
        routes = RoutePrices(stops.astype(np.int32), sizes.astype(np.int64), skips_misfits, prices)
        price_routes(self.network, chain, routes)
        return prices
