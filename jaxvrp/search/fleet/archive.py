"""The best checked plan of a real fleet for each useful number of vehicles."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from jaxvrp.problem.fleet import plans
from jaxvrp.problem.fleet.bounds import fleet_limit
from jaxvrp.problem.fleet.driving import Driver
from jaxvrp.problem.fleet.plans import Rank
from jaxvrp.problem.fleet.reach import ALONE, NO_ROOM, NOT_WORTH, Obstacle
from jaxvrp.problem.solution import Solution
from jaxvrp.problem.tours import as_routes, as_rows, as_tours, served_by
from jaxvrp.search.archive import ROUNDING, Archive, Entry
from jaxvrp.search.fleet import room
from jaxvrp.search.fleet.tariff import FleetTariff
from jaxvrp.search.tariff import strung

FEW_MISSED = 0.1  # of the stops; with more left out, fitting all in gets ever less effort


class Ranked(NamedTuple):
    rank: Rank
    entry: Entry
    missed: int  # of the pressing stops
    serves_all: bool  # whom a vehicle could


class FleetArchive(Archive):
    """An entry's `distance` is its score: its cost, with the worth of the stops that it leaves out.

    Where stops may be left out any small fleet is feasible, so the front ends `fewer` sizes below
    its anchor: the smallest fleet that serves the most, or with prizes the cheapest. It always
    reaches the smallest fleet that serves everybody. No plan has room for a stop worth serving.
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
        self._last_floor = 0
        self._bar[self._limit + 1 :] = -np.inf

    @property
    def tightest(self) -> Entry:
        if not self._anchor or not (self._rules.partial or self._reaches_floor):
            return self.entries[0]
        if self._tariff.tradable.any():
            return self._anchor.entry
        return next((r for r in self._best.values() if r.serves_all), self._anchor).entry

    @property
    def goal(self) -> int | None:
        if not self.entries:
            return None if self._tariff.optional[1:].all() else self._limit
        if self.shortfall:
            return self._limit
        if self._reaches_floor and self._tariff.tradable.any():
            return None
        return self.tightest.vehicles - 1

    @property
    def goal_is_for_all(self) -> bool:
        """Whether the pressing stops must be served at the goal, beside those that always must."""
        return self._rules.partial or bool(self.shortfall) or self._reaches_floor

    @property
    def hope(self) -> float:
        few = 2 + FEW_MISSED * self._instance.customers
        return (few / max(self.shortfall, few)) ** 2

    @property
    def shortfall(self) -> int:
        return self._anchor.missed if self._anchor else int(self._tariff.pressing.sum())

    def admit(self, tours: Iterable[np.ndarray]) -> None:
        before = self.entries
        for tour in tours:
            self._admit(as_routes(tour))
        if self._tariff.optional.any():
            self._spread(before)

    def complete(self) -> None:
        tried: set[tuple[int, float]] = set()
        while untried := [e for e in self.entries if e[:2] not in tried]:
            entry = untried[-1]
            tried.add(entry[:2])
            routes = as_routes(entry.tour)
            fleet = self._limit if entry is self.entries[-1] else entry.vehicles
            fuller = room.filled_by_exchange(self._tariff, routes, fleet)
            if fuller != routes:
                self.admit(as_tours([fuller], self._instance.customers))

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
        hardest = room.too_much_alone(self._tariff, lacking) + depots - 1
        reasons |= dict.fromkeys(hardest.tolist(), ALONE)
        if reasons and not self._rules.partial:
            fleet = self._limit if not routes or entry is self.entries[-1] else len(routes)
            spurned = room.with_room(self._tariff, routes, kinds, fleet) + depots - 1
            reasons |= dict.fromkeys(spurned.tolist(), NOT_WORTH)
        reasons |= {row: obstacle.reason for row, obstacle in self._obstacles.items()}
        return plans.scheduled(self._driver, as_rows(routes, depots), kinds, reasons)

    def _kinds_of(self, entry: Entry) -> list[int]:
        return self._tariff.kinds(as_routes(entry.tour))

    @property
    def _floor(self) -> int:
        """The smallest fleet that the front shows."""
        if not self._anchor:
            return 0
        serving_all = [fleet for fleet, each in self._best.items() if each.serves_all]
        return max(min([self._anchor.entry.vehicles - self._rules.fewer, *serving_all]), 1)

    @property
    def _reaches_floor(self) -> bool:
        return self.entries[0].vehicles <= self._floor

    def _spread(self, known: tuple[Entry, ...]) -> None:
        """From each new plan to its neighbours on the front: a vehicle more, and one fewer."""
        seen, floor = {entry[:2] for entry in known}, 0
        while self.entries:
            new = [entry for entry in self.entries if entry[:2] not in seen]
            if not new and floor == self._floor:
                return
            entry, floor = new[-1] if new else self.entries[0], self._floor
            seen.add(entry[:2])
            routes = as_routes(entry.tour)
            if entry is self.entries[-1] and entry.vehicles < self._limit:
                self._admit_if_promising(routes, entry.vehicles + 1)
            if entry.vehicles > floor and (fewer := self._less_a_route(routes)):
                self._admit_if_promising(fewer, len(fewer))

    def _admit_if_promising(self, routes: list[list[int]], fleet: int) -> None:
        routes = room.filled(self._tariff, routes, fleet)
        if self._tariff.score(routes) < self._bar[len(routes)] * (1 - ROUNDING):
            self._keep(routes)

    def _admit(self, routes: list[list[int]]) -> None:
        lacking = self._tariff.lacking(routes)
        if not (len(routes) <= self._limit and self._tariff.optional[lacking].all()):
            return
        is_sound = len(lacking) and (not routes or self._tariff.score(routes) < math.inf)
        fuller = room.filled(self._tariff, routes, max(len(routes), 1)) if is_sound else routes
        if not self._keep(fuller) and fuller != routes:
            self._keep(routes)

    def _keep(self, routes: list[list[int]]) -> bool:
        """If the judge passes it, and it beats the plan that has as many vehicles."""
        known = self._best.get(len(routes))
        if not routes or (known and as_routes(known.entry.tour) == routes):
            return False
        numbered = dict(enumerate(as_rows(routes, self._instance.depots)))
        _, rank, faults, _ = plans.recount(self._driver, numbered, self._tariff.kinds(routes))
        if faults or (len(routes) in self._best and not _beats(rank, self._best[len(routes)].rank)):
            return False
        lacking = self._tariff.lacking(routes)
        score = rank.cost + self._tariff.bonus[lacking].sum()
        entry = Entry(len(routes), float(score), as_tours([routes], self._instance.customers)[0])
        missed = int(self._tariff.pressing[lacking].sum())
        serves_all = not self._tariff.servable[lacking].any()
        self._best[len(routes)] = Ranked(rank, entry, missed, serves_all)
        self._costs[entry.distance] = rank.cost
        self._rebuild()
        return True

    def _rebuild(self) -> None:
        front = list[Ranked]()
        for _, each in sorted(self._best.items()):
            if not front or _beats(each.rank, front[-1].rank):
                front.append(each)
        if self._rules.partial:
            self._anchor = next(each for each in front if each.rank[:2] == front[-1].rank[:2])
        elif self._rules.prize.any():
            self._anchor = front[-1]
        # It must remember nothing but its entries, since a checkpoint holds only those.
        self._best = {each.entry.vehicles: each for each in front}
        floor = self._floor
        self._best = {fleet: each for fleet, each in self._best.items() if fleet >= floor}
        self.entries = tuple(each.entry for each in self._best.values())
        if self._floor < self._last_floor:
            self._recounted.clear()
        self._last_floor = self._floor
        self._bar[: self._limit + 1] = np.inf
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
