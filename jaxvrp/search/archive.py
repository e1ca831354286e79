"""The best checked plans so far. The objective says which those are."""

import dataclasses
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from jaxvrp.problem.judge.plan import scheduled
from jaxvrp.problem.judge.route import RouteEvaluator
from jaxvrp.problem.judge.solution import Solution
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.objectives import ROUNDING, Aim, Front, Record, just_below, objective_of
from jaxvrp.problem.tours import as_routes, as_rows, as_tours
from jaxvrp.search.backend import Backend, Plan, Room
from jaxvrp.search.budget import Only


class Entry(NamedTuple):
    """A plan of the archive, as algorithms and checkpoints see it."""

    vehicles: int
    distance: float  # its score: its cost, with the worth of the stops that it leaves out
    tour: np.ndarray


class Archive:
    """What it keeps depends on nothing but its plans, since a checkpoint holds only those."""

    def __init__(self, instance: Instance, backend: Backend) -> None:
        self._instance = instance
        self._backend = backend
        self._room = backend.room
        self.objective = objective_of(instance)
        self.front: Front = ()
        self.entries: tuple[Entry, ...] = ()  # of the front; replaced, never changed
        # By vehicles and score, the point and the kinds of every plan that was ever on it.
        self._known: dict[tuple[int, float], tuple[tuple[float, float], list[int]]] = {}
        # By fleet size, the score to beat. The last is for plans known to be infeasible.
        self._bar = np.append(np.full(instance.customers + 1, np.inf), -np.inf)
        self._recounted: set[int] = set()

    @property
    def scores_are_costs(self) -> bool:
        return self._room is None

    @property
    def aim(self) -> Aim:
        """The archive must hold a plan."""
        return self.objective.aim(self.front, bool(self._room and self._room.weighs_prizes))

    @property
    def tightest(self) -> Entry:
        """The plan whose fleet is the hardest to manage with. The archive must hold one."""
        return _entry(self.aim.tightest)

    @property
    def goal(self) -> int | None:
        """The fleet that the stops should be fitted into next, if any."""
        if self.front:
            return self.aim.fleet
        if self._backend.counts.sum() == np.inf or self._idle:
            return None  # a first plan needs no fitting
        return self._instance.fleet_limit

    def reported(self, only: Only | None = None) -> tuple[Entry, ...]:
        """If no route is worth driving, the front is the plan without any."""
        shown = self.objective.shown(self.front, self._is_exact)
        idle = self._idle
        if idle and not (self.objective.trade != "fleet" and shown):
            shown = tuple(plan for plan in shown if plan.rank < idle.rank) or (idle,)
        if only == "fewest":
            shown = tuple(plan for plan in shown if plan.rank[:2] == shown[-1].rank[:2])[:1]
        return tuple(map(_entry, shown[-1:] if only else shown))

    def point(self, entry: Entry) -> tuple[float, float]:
        """Its two objectives."""
        return self._known[entry[:2]][0]

    def solution(self, entry: Entry) -> Solution:
        """Of one of its entries, or of any other feasible plan."""
        routes = as_routes(entry.tour)
        if self.objective.counts_the_day:
            _, kinds = self._known[entry[:2]]
        else:
            kinds = self._backend.kinds(routes)
        reasons = {}
        if self._room:
            is_last = not routes or entry[:2] == self.entries[-1][:2]
            fleet = self._instance.fleet_limit if is_last else len(routes)
            reasons = self._room.reasons(routes, kinds, fleet)
        plan = scheduled(self._evaluator, as_rows(routes, self._instance.depots), kinds, reasons)
        return dataclasses.replace(plan, details=self._room.details) if self._room else plan

    def shortest_within(self, vehicles: int) -> Entry:
        """The archive must hold a plan with no more than these."""
        return next(entry for entry in reversed(self.entries) if entry.vehicles <= vehicles)

    def offer(self, tours: np.ndarray, objectives: np.ndarray) -> None:
        """Recount only the tours that their scores make worth it."""
        vehicles = objectives[:, 0].astype(int)
        scores = objectives[:, 1] * (1 + self._backend.doubt)
        rows = np.flatnonzero(scores < self._bar[vehicles])
        for row in rows[np.lexsort((scores[rows], vehicles[rows]))]:
            # Rounding can make a known plan look new in every generation.
            signature = hash(tours[row].tobytes())
            if scores[row] < self._bar[vehicles[row]] and signature not in self._recounted:
                self._recounted.add(signature)
                self.admit([tours[row]])

    def admit(self, tours: Iterable[np.ndarray]) -> None:
        """Recount each tour in float64, and keep it if it is feasible and adds to the front."""
        if not (self._room and self.objective.shows_smaller_fleets):
            self.restore(tours)
            return
        before = self.entries
        for routes in map(as_routes, tours):
            fuller = routes
            if not routes or self._room.score(routes) < np.inf:
                fuller = self._room.filled(routes, max(len(routes), 1))
            if not self._keep(fuller) and fuller != routes:
                self._keep(routes)
        self._spread(self._room, before)

    def restore(self, tours: Iterable[np.ndarray]) -> None:
        """`admit`, without making further plans of them."""
        for tour in tours:
            self._keep(as_routes(tour))

    def complete(self) -> None:
        """Before plans are reported: no stop that is worth serving may be left beside its place."""
        tried: set[tuple[int, float]] = set()
        while self._room and (untried := [plan for plan in self.front if plan[:2] not in tried]):
            plan = untried[-1]
            tried.add(plan[:2])
            routes = as_routes(plan.tour)
            limits = self.objective.room_for_more(self.front, plan)
            fuller = self._room.filled_by_exchange(routes, *limits)
            if fuller != routes:
                self.admit(as_tours([fuller], self._instance.customers))

    def _spread(self, room: Room, known: tuple[Entry, ...]) -> None:
        """From each new plan to its neighbours on the front: a vehicle more, and one fewer."""
        seen = {entry[:2] for entry in known}
        lowest_tried = None
        while self.entries:
            new = [entry for entry in self.entries if entry[:2] not in seen]
            floor = self.objective.floor(self.front)
            entry = new[-1] if new else self.entries[0]
            if not new and (entry.vehicles <= floor or entry[:2] == lowest_tried):
                return
            if entry is self.entries[0]:
                lowest_tried = entry[:2]
            seen.add(entry[:2])
            routes = as_routes(entry.tour)
            if entry is self.entries[-1] and entry.vehicles < self._instance.fleet_limit:
                self._keep_if_promising(room, room.filled(routes, entry.vehicles + 1))
            if entry.vehicles > floor and (fewer := room.less_a_route(routes)):
                self._keep_if_promising(room, room.filled(fewer, len(fewer)))

    def _keep_if_promising(self, room: Room, routes: Plan) -> None:
        if room.score(routes) < self._bar[len(routes)] * (1 - ROUNDING):
            self._keep(routes)

    def _keep(self, routes: Plan) -> bool:
        """Returns whether it is feasible. With dearer vehicles it may also make a shorter day."""
        if self._instance.customers and not routes:
            return False
        if any(as_routes(e.tour) == routes for e in self.entries if e.vehicles == len(routes)):
            return True
        first = plan = self._backend.judged(routes)
        has_variants = self.objective.counts_the_day and len(self._backend.counts) > 1
        while plan:
            self._add(plan)
            limit = just_below(plan.longest_day)
            plan = self._backend.judged(routes, limit) if has_variants and limit > 0 else None
            if plan and plan.longest_day >= limit:
                break
        return first is not None

    def _add(self, plan: Record) -> None:
        front = self.objective.with_plan(self.front, plan)
        if front is self.front:
            return
        if self.objective.floor(front) < self.objective.floor(self.front):
            self._recounted.clear()
        self.front = front
        self.entries = tuple(map(_entry, front))
        self._known[plan[:2]] = self.objective.point(plan), plan.kinds
        self._bar[:-1] = np.inf
        for each in front:
            self._bar[each.vehicles : -1] = each.score

    @cached_property
    def _evaluator(self) -> RouteEvaluator:
        return RouteEvaluator(self._instance)

    @cached_property
    def _is_exact(self) -> bool:
        return self._backend.is_tiny

    @cached_property
    def _idle(self) -> Record | None:
        """The plan without any route, if every stop may be left out."""
        idle = self._backend.judged([]) if self._room else None
        if idle:
            self._known[idle[:2]] = self.objective.point(idle), []
        return idle


def _entry(plan: Record) -> Entry:
    return Entry(plan.vehicles, plan.score, plan.tour)
