"""The best checked plan of a real fleet for each useful number of vehicles."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from jaxvrp.problem.fleet import plans
from jaxvrp.problem.fleet.bounds import fleet_limit
from jaxvrp.problem.fleet.driving import Driver
from jaxvrp.problem.fleet.plans import Rank
from jaxvrp.problem.fleet.reach import NO_ROOM, NOT_WORTH, Obstacle
from jaxvrp.problem.solution import Solution
from jaxvrp.problem.tours import as_routes, as_rows, as_tours, served_by
from jaxvrp.search.archive import ROUNDING, Archive, Entry
from jaxvrp.search.fleet.tariff import FleetTariff
from jaxvrp.search.tariff import strung

HOPELESS = 0.1  # the share of stops left out beyond which nobody tries to fit all in


class Ranked(NamedTuple):
    rank: Rank
    entry: Entry


class FleetArchive(Archive):
    """An entry's `distance` is its score: its cost, with the worth of the stops that it leaves out.

    Where stops may be left out any small fleet is feasible, so the front ends `fewer` sizes below
    its anchor: the smallest fleet that serves the most, or with prizes the cheapest.
    """

    doubt = 0.0
    scores_are_costs = False

    def __init__(self, driver: Driver, tariff: FleetTariff, obstacles: dict[int, Obstacle]) -> None:
        super().__init__(driver.instance)
        self._driver, self._tariff, self._obstacles = driver, tariff, obstacles
        self._rules, self._limit = driver.rules, fleet_limit(driver)
        self._best: dict[int, Ranked] = {}
        self._idle = plans.recount(driver, {}, []).rank  # of the plan with no routes
        self._costs = {math.inf: self._idle.cost}  # by score
        self._anchor: Ranked | None = None
        self._bar[self._limit + 1 :] = -np.inf

    @property
    def tightest(self) -> Entry:
        if self._anchor and (self._rules.partial or self.entries[0].vehicles <= self._floor):
            return self._anchor.entry
        return self.entries[0]

    @property
    def goal(self) -> int | None:
        if not self.entries:
            return None if self._tariff.optional[1:].all() else self._limit
        if missed := self.shortfall:
            return self._limit if missed <= 2 + HOPELESS * self._instance.customers else None
        done = not self._rules.partial and self.entries[0].vehicles <= self._floor
        return None if done else self.tightest.vehicles - 1

    @property
    def shortfall(self) -> int:
        """The stops that no partial plan so far serves, though a vehicle could."""
        if not self._rules.partial:
            return 0
        return (self._anchor.rank if self._anchor else self._idle).stops_missed - len(
            self._obstacles
        )

    def admit(self, tours: Iterable[np.ndarray]) -> None:
        for tour in tours:
            self._admit(as_routes(tour))
        while self._anchor and self.entries[0].vehicles > self._floor:
            fewer = self._less_a_route(as_routes(self.entries[0].tour))
            if not self._admit(fewer):
                break

    def reported(self, limit: int) -> tuple[Entry, ...]:
        """If no route is worth driving, the front is the plan without any."""
        if not self._tariff.optional[1:].all():
            return self.entries
        better = tuple(e for e in self.entries if self._best[e.vehicles].rank < self._idle)
        return better or (Entry(0, math.inf, as_tours([[]], self._instance.customers)[0]),)

    def cost(self, entry: Entry) -> float:
        return self._costs[entry.distance]

    def solution(self, entry: Entry) -> Solution:
        routes, depots = as_routes(entry.tour), self._instance.depots
        kinds, lacking = self._kinds_of(entry), self._tariff.lacking(routes)
        reasons = dict.fromkeys((lacking + depots - 1).tolist(), NO_ROOM)
        if reasons and not self._rules.partial:
            fleet = self._limit if not routes or entry is self.entries[-1] else len(routes)
            spurned = self._tariff.with_room(routes, kinds, fleet) + depots - 1
            reasons |= dict.fromkeys(spurned.tolist(), NOT_WORTH)
        reasons |= {row: obstacle.reason for row, obstacle in self._obstacles.items()}
        return plans.scheduled(self._driver, as_rows(routes, depots), kinds, reasons)

    def _kinds_of(self, entry: Entry) -> list[int]:
        return self._tariff.kinds(as_routes(entry.tour))

    @property
    def _floor(self) -> int:
        return max(self._anchor.entry.vehicles - self._rules.fewer, 1) if self._anchor else 0

    def _admit(self, routes: list[list[int]]) -> bool:
        lacking = self._tariff.lacking(routes)
        if not (0 < len(routes) <= self._limit and self._tariff.optional[lacking].all()):
            return False
        numbered = dict(enumerate(as_rows(routes, self._instance.depots)))
        _, rank, faults, _ = plans.recount(self._driver, numbered, self._tariff.kinds(routes))
        if faults or (len(routes) in self._best and not _beats(rank, self._best[len(routes)].rank)):
            return False
        score = rank.cost + self._tariff.bonus[lacking].sum()
        entry = Entry(len(routes), float(score), as_tours([routes], self._instance.customers)[0])
        self._best[len(routes)], self._costs[entry.distance] = Ranked(rank, entry), rank.cost
        self._rebuild()
        return True

    def _rebuild(self) -> None:
        front, floor = list[Ranked](), self._floor
        for _, each in sorted(self._best.items()):
            if not front or _beats(each.rank, front[-1].rank):
                front.append(each)
        if self._rules.partial:
            self._anchor = next(each for each in front if each.rank[:2] == front[-1].rank[:2])
        elif self._rules.prize.any():
            self._anchor = front[-1]
        # It must remember nothing but its entries, since a checkpoint holds only those.
        self._best = {e.entry.vehicles: e for e in front if e.entry.vehicles >= self._floor}
        self.entries = tuple(each.entry for each in self._best.values())
        if self._floor < floor:
            self._recounted.clear()
        self._bar[: self._floor] = -np.inf
        self._bar[self._floor : self._limit + 1] = np.inf
        for entry in self.entries:
            self._bar[entry.vehicles : self._limit + 1] = entry.distance

    def _less_a_route(self, routes: list[list[int]]) -> list[list[int]]:
        """Without the one that earns least, of those that serve nobody who must be served."""
        tariff = self._tariff
        costs = tariff.costs(*strung(routes)).min(axis=1)
        earnings = {
            index: tariff.worth[served_by(route)].sum() - costs[index]
            for index, route in enumerate(routes)
            if tariff.optional[served_by(route)].all()
        }
        dropped = min(earnings, key=earnings.__getitem__, default=None)
        return [] if dropped is None else routes[:dropped] + routes[dropped + 1 :]


def _beats(one: Rank, other: Rank) -> bool:
    return one < other._replace(cost=other.cost * (1 - ROUNDING))
