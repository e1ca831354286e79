"""The engine and the archive of the second front: the longest working day against cost."""

import copy
import math
from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np

from jaxvrp.problem.fleet import exact, plans
from jaxvrp.problem.fleet.driving import Driver
from jaxvrp.problem.fleet.plans import Rank
from jaxvrp.problem.fleet.reach import Obstacle
from jaxvrp.problem.solution import Routes
from jaxvrp.problem.tours import as_customers, as_routes, as_rows, as_tours
from jaxvrp.search.archive import ROUNDING, Entry
from jaxvrp.search.fleet import room
from jaxvrp.search.fleet.archive import FleetArchive, Ranked
from jaxvrp.search.fleet.engine import FleetEngine
from jaxvrp.search.fleet.tariff import FleetTariff

SHOWN = 8  # plans


class Timed(NamedTuple):
    day: float  # the longest
    rank: Rank
    kinds: list[int]
    entry: Entry


class DayArchive(FleetArchive):
    """Every plan that no other beats on both counts, the shortest day first.

    Of partial plans it keeps only those that serve the most.
    """

    def __init__(self, driver: Driver, tariff: FleetTariff, obstacles: dict[int, Obstacle]) -> None:
        super().__init__(driver, tariff, obstacles)
        self.front: list[Timed] = []
        self._by_score: dict[float, Timed] = {}

    def admit(self, tours: Iterable[np.ndarray]) -> None:
        """With dearer vehicles, the same routes may make a shorter day."""
        for routes in map(as_routes, tours):
            lacking, limit = self._tariff.lacking(routes), math.inf
            if not (0 < len(routes) <= self._limit and self._tariff.optional[lacking].all()):
                continue
            while (timed := self._timed(routes, limit)) and timed.day < limit:
                self._keep_timed(timed)
                limit = exact.just_below(timed.day) if len(self._rules.fleet) > 1 else 0

    def complete(self) -> None:
        """Within each plan's own day; where serving comes first, or it is the longest, in any."""
        tried: set[float] = set()
        while untried := [each for each in self.front if each.entry.distance not in tried]:
            timed = untried[-1]
            tried.add(timed.entry.distance)
            is_free = self._rules.partial or timed is self.front[-1]
            tariff = self._tariff.within(math.inf if is_free else timed.day)
            routes = as_routes(timed.entry.tour)
            fuller = room.filled_by_exchange(tariff, routes, self._limit)
            if fuller != routes:
                self.admit(as_tours([fuller], self._instance.customers))

    def within(self, day: float) -> Entry:
        """The cheapest plan with no longer a day, or else the one with the shortest."""
        return next((own for own in self.front[::-1] if own.day <= day), self.front[0]).entry

    def reported(self, limit: int) -> tuple[Entry, ...]:
        """Both ends, and between them those that add the most hypervolume. If exact, all."""
        if not self.front:
            return super().reported(limit)
        shown, most = list(self.front), math.inf if exact.is_tiny(self._driver) else SHOWN
        while len(shown) > most:
            days, costs = np.transpose([(each.day, each.rank.cost) for each in shown])
            del shown[1 + int((np.diff(days)[1:] * -np.diff(costs)[:-1]).argmin())]
        return tuple(each.entry for each in shown)

    def point(self, entry: Entry) -> tuple[float, float]:
        day = self._by_score[entry.distance].day if entry.vehicles else 0.0
        return day, self.cost(entry)

    def _kinds_of(self, entry: Entry) -> list[int]:
        return self._by_score[entry.distance].kinds if entry.vehicles else []

    def _timed(self, routes: list[list[int]], limit: float) -> Timed | None:
        """With the cheapest kinds that keep to this day; None if the routes break a rule."""
        if limit <= 0:
            return None
        kinds = self._tariff.within(limit).kinds(routes)
        rows = dict(enumerate(as_rows(routes, self._instance.depots)))
        if (found := plans.recount(self._driver, rows, kinds)).faults:
            return None
        score = found.rank.cost + self._tariff.bonus[self._tariff.lacking(routes)].sum()
        entry = Entry(len(routes), float(score), as_tours([routes], self._instance.customers)[0])
        return Timed(found.longest_day, found.rank, kinds, entry)

    def _keep_timed(self, new: Timed) -> None:
        if any(_is_as_good(old, new) for old in self.front):
            return
        kept = [old for old in self.front if not _is_as_good(new, old)]
        self.front = sorted([*kept, new], key=lambda each: each.day)
        self.entries = tuple(each.entry for each in self.front)
        missed = self._tariff.pressing[self._tariff.lacking(as_routes(self.entries[-1].tour))].sum()
        self._anchor = Ranked(self.front[-1].rank, self.entries[-1], int(missed), False)
        self._by_score[new.entry.distance], self._costs[new.entry.distance] = new, new.rank.cost


def _is_as_good(one: Timed, other: Timed) -> bool:
    if one.rank[:2] != other.rank[:2]:
        return one.rank < other.rank
    as_cheap = one.rank.cost <= other.rank.cost * (1 + ROUNDING)
    return as_cheap and exact.just_below(one.day) < other.day


class DayEngine(FleetEngine):
    archive: DayArchive

    def _new_archive(self) -> DayArchive:
        return DayArchive(self._driver, self.tariff, self._obstacles)

    def within(self, day: float) -> Self:
        """For one job: an engine whose vehicles all keep to this day. It spends nothing."""
        limited = copy.copy(self)
        limited.tariff = self.tariff.within(day)
        return limited

    def exact_front(self) -> list[Routes]:
        found = exact.plans_by_day(self._driver)
        return [as_customers(plan, self._instance.depots) for plan in found]
