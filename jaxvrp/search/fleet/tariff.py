"""A fleet's plans, priced by the chain's own kernels."""

import copy
from typing import Self

import numpy as np

from jaxvrp.host.fleet.annealing import load_routes
from jaxvrp.host.fleet.layout import laid_out
from jaxvrp.host.fleet.network import with_day_limit
from jaxvrp.host.fleet.scoring import price_routes
from jaxvrp.host.fleet.state import Chain, empty_chain
from jaxvrp.problem.fleet.assignment import cheapest_kinds, dearer_than_all
from jaxvrp.problem.fleet.driving import Driver
from jaxvrp.problem.tours import as_tours
from jaxvrp.search.tariff import Tariff, strung

SERVING = 20  # what serving a stop is worth in a partial plan, in routes of its own
# A stop is hardly ever worth leaving out if its prize pays so many routes of its own, and drives.
PRESSING_ROUTES, PRESSING_DRIVES = 2, 20
LOOSE_PENALTY = 10  # times the natural one, in choosing kinds for routes that will yet change


class FleetTariff(Tariff):
    def __init__(self, driver: Driver, servable: np.ndarray) -> None:
        rules, rows = driver.rules, [0, *driver.instance.customer_rows]
        self.network, self.layout = laid_out(driver)
        self.counts, self.servable = rules.counts(len(rows) - 1), servable
        self.optional, self.partial = rules.optional[rows], rules.partial
        self.prizes, self.bonus = rules.prize[rows] * (not rules.partial), np.zeros(len(rows))
        if rules.partial:  # one point of priority outweighs all stops, and one stop all costs
            serving = SERVING * (self.layout.alone[servable].max(initial=0) + self.layout.scale)
            points = (1 + len(rows) * rules.priority[rows]) * servable
            self.bonus = (serving + rules.prize.max()) * points
        self.worth = rules.prize[rows] + self.bonus  # what leaving each out adds to a score
        high_prize = PRESSING_ROUTES * self.layout.alone + PRESSING_DRIVES * self.layout.scale
        pressing = rules.partial | (self.worth > high_prize)
        self.pressing = self.optional & servable & pressing  # optional, but to be served if it can
        self.tradable = self.optional & servable & ~pressing
        self.natural = self.layout.scale / np.array([self.network.short_drive, 1])

    def within(self, day: float) -> Self:
        """The tariff under which no working day is longer."""
        limited = copy.copy(self)
        limited.network = with_day_limit(self.network, day) if day < np.inf else self.network
        return limited

    def costs(self, stops: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        prices = self._prices(stops, sizes)
        return np.where(prices[..., 1:].any(axis=2), np.inf, prices[..., 0])

    def kinds(self, routes: list[list[int]], loose: int = 0) -> list[int]:
        """For each route. The first `loose` may break rules; the others do so only if they must."""
        if len(self.counts) == 1 or not routes:
            return [0] * len(routes)
        prices = self._prices(*strung(routes))
        costs = prices[..., 0] + LOOSE_PENALTY * prices[..., 1:] @ self.natural
        costs[loose:][prices[loose:, :, 1:].any(axis=2)] = np.inf
        return cheapest_kinds(dearer_than_all(costs), self.counts)

    def score(self, routes: list[list[int]]) -> float:
        """The cost with the worth of those left out, or inf."""
        lacking = self.lacking(routes)
        if not routes or not self.optional[lacking].all() or len(routes) > self.counts.sum():
            return np.inf
        costs = self.costs(*strung(routes))
        kinds = cheapest_kinds(dearer_than_all(costs), self.counts)
        return float(costs[range(len(routes)), kinds].sum() + self.worth[lacking].sum())

    def serves_more(self, one: np.ndarray, other: np.ndarray) -> bool:
        worth = self.bonus if self.partial else self.worth * self.pressing
        served = [worth[np.sort(tour[tour > 0])].sum() for tour in (one, other)]
        return bool(served[0] > served[1] * (1 + 1e-12))

    def lacking(self, routes: list[list[int]]) -> np.ndarray:
        served = np.zeros(len(self.worth), bool)
        served[[0, *(stop for route in routes for stop in route if stop > 0)]] = True
        return np.flatnonzero(~served)

    def loaded(
        self, routes: list[list[int]], kinds: list[int], fleet: int, stock: np.ndarray, seed: int
    ) -> Chain:
        """A chain with these routes, room for `fleet`, and `stock` vehicles of each kind in all."""
        chain = empty_chain(self.network, fleet, stock, seed)
        load_routes(
            self.network,
            chain,
            as_tours([routes], self.layout.customers)[0],
            np.array(kinds, np.int64),
        )
        return chain

    def _prices(self, stops: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        prices = np.zeros((len(sizes), len(self.counts), 3))
        price_routes(
            self.network, empty_chain(self.network, 1, self.counts, 0), stops, sizes, prices
        )
        return prices
