"""The archive: the best plans that a search has found so far, each checked in float64.

A plan's *score* is the cost of its routes plus the prizes and penalties of its unassigned stops.
Its *rank* compares first its *shortfall*, the stops that a partial plan leaves out, and then its
cost. A front ends with its best plan by rank. *Fleet reduction* is the part of the search that
tries to fit the stops into a given number of vehicles.
"""

import dataclasses
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from jaxvrp.device.evaluator import WORST
from jaxvrp.problem.checker.plan import schedule_routes
from jaxvrp.problem.checker.route import RouteEvaluator
from jaxvrp.problem.checker.solution import Solution
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.tours import as_routes, as_rows, as_tours
from jaxvrp.problem.trade_offs import ROUNDING, Aim, ArchivedPlan, Front, just_below, trade_off_of
from jaxvrp.search.backend import Backend, OptionalStops, TourRoutes
from jaxvrp.search.budget import Only

PlanKey = tuple[int, float]  # (vehicles, score), which identifies a plan in the archive


class ArchiveEntry(NamedTuple):
    """A plan in the archive, as algorithms and checkpoints see it.

    Attributes:
        vehicles: The number of routes.
        distance: The plan's score. It is the distance only in the classic VRPTW.
        tour: The plan as a giant tour.
    """

    vehicles: int
    distance: float
    tour: np.ndarray


class _PlanSummary(NamedTuple):
    """What the archive remembers of a plan, even after it has left the front."""

    point: tuple[float, ...]  # its two objectives
    vehicle_types: list[int]  # by route


class Archive:
    """The Pareto front of all feasible plans that were offered. `trade_off` decides dominance.

    A checkpoint stores only the archive's plans. So whether a new plan is accepted must depend on
    nothing else, or a resumed run would differ from an uninterrupted one.

    Attributes:
        trade_off: What the front trades against cost.
        chosen_names: The names of the objectives that the user chose, or None.
        front: The record of each plan on the front.
        entries: The same plans, each as an `ArchiveEntry`. The tuple is replaced whenever the front
            changes.
    """

    unusable_score = WORST  # a plan that scores this or more can never be reported

    def __init__(self, instance: Instance, backend: Backend) -> None:
        self._instance = instance
        self._backend = backend
        self._optional_stops = backend.optional_stops
        self.trade_off = trade_off_of(instance)
        self.chosen_names = instance.model.objectives
        self.front: Front = ()
        self.entries: tuple[ArchiveEntry, ...] = ()
        self._summaries: dict[PlanKey, _PlanSummary] = {}
        # The score to beat for each fleet size. An infeasible tour counts as having one vehicle
        # more than there are customers, so the last cutoff rejects them all.
        self._cutoffs = np.append(np.full(instance.customers + 1, np.inf), -np.inf)
        self._checked_hashes: set[int] = set()  # of the tours that `offer` has already checked

    @property
    def objective_count(self) -> int:
        """The number of values in a point of the front."""
        return 2

    @property
    def scores_are_costs(self) -> bool:
        """Whether a plan's score is just its cost, which is so if every stop must be served."""
        return self._optional_stops is None

    @property
    def aim(self) -> Aim:
        """The target of the next fleet reduction. The archive must not be empty."""
        weighs_prizes = self._optional_stops is not None and self._optional_stops.weighs_prizes
        return self.trade_off.aim(self.front, weighs_prizes)

    @property
    def tightest_plan(self) -> ArchiveEntry:
        """The plan whose fleet size is the hardest to achieve. The archive must not be empty.

        This is usually the plan with the fewest vehicles. Where stops are optional, still smaller
        fleets can be easier, because they leave stops out.
        """
        return _as_entry(self.aim.base_plan)

    @property
    def target_fleet_size(self) -> int | None:
        """The fleet size that fleet reduction should try to reach next, if any."""
        if self.front:
            return self.aim.fleet_size
        if self._backend.vehicle_counts.sum() == np.inf or self._empty_plan:
            return None  # with unlimited vehicles or no required stop, a first plan is easy to find
        return self._instance.fleet_limit

    def reported_entries(self, only: Only | None = None) -> tuple[ArchiveEntry, ...]:
        """Return the plans to show to the user, or with `only` the one at that end of the front.

        If no route is worth driving, the front is the plan without routes.
        """
        plans = self.trade_off.shown(self.front, self._is_exact)
        empty_plan = self._empty_plan
        is_front_of_fleet_sizes = self.trade_off.trade == "fleet"
        if empty_plan and (is_front_of_fleet_sizes or not plans):
            worthwhile = tuple(plan for plan in plans if plan.rank < empty_plan.rank)
            plans = worthwhile or (empty_plan,)
        if only == "fewest":
            # The last plan has the least shortfall. Take the first plan that matches it.
            serving_most = tuple(
                plan for plan in plans if plan.rank.shortfall == plans[-1].rank.shortfall
            )
            plans = serving_most[:1]
        elif only == "cheapest":
            plans = plans[-1:]
        return tuple(map(_as_entry, plans))

    def point(self, entry: ArchiveEntry) -> tuple[Any, ...]:
        """Return the two objectives of a plan that is on the front, or once was."""
        return self._summaries[_key(entry)].point

    def points_of(self, entries: Sequence[ArchiveEntry]) -> list[tuple[Any, ...]]:
        """Return the `point` of each of these plans."""
        return [self.point(entry) for entry in entries]

    def solution(self, entry: ArchiveEntry) -> Solution:
        """Return the full solution, with its timetable, of an entry or any other feasible plan."""
        routes = as_routes(entry.tour)
        if self.trade_off.counts_duration:  # route duration is an objective
            # The plan may owe its place on the front to vehicles that are not the cheapest.
            vehicle_types = self._summaries[_key(entry)].vehicle_types
        else:
            vehicle_types = self._backend.vehicle_types(routes)
        # A solution numbers its stops as the instance does, depots first, and not as a tour does.
        instance_routes = as_rows(routes, self._instance.depots)
        if not self._optional_stops:
            no_unserved: dict[int, str] = {}
            return schedule_routes(self._evaluator, instance_routes, vehicle_types, no_unserved)

        # Whether a stop has room depends on how many routes the plan may have. The empty plan and
        # the last plan of the front may use the whole fleet. Any other plan keeps its fleet size.
        may_use_whole_fleet = not routes or _key(entry) == _key(self.entries[-1])
        max_routes = self._instance.fleet_limit if may_use_whole_fleet else len(routes)
        reasons = self._optional_stops.explain_unassigned(routes, vehicle_types, max_routes)
        solution = schedule_routes(self._evaluator, instance_routes, vehicle_types, reasons)
        return dataclasses.replace(solution, details=self._optional_stops.obstacle_details)

    def cheapest_with_at_most(self, vehicles: int) -> ArchiveEntry:
        """Return the cheapest plan with at most so many vehicles. The archive must hold one."""
        return next(entry for entry in reversed(self.entries) if entry.vehicles <= vehicles)

    def offer(self, tours: np.ndarray, objectives: np.ndarray) -> None:
        """Pass to `admit` those tours whose (vehicles, score) pairs promise to improve the front.

        The scores are only a filter, which spares most tours the slow check in float64.
        """
        vehicles = objectives[:, 0].astype(int)
        # Scores are rounded up by their possible error, so that a tie does not pass for a gain.
        scores = objectives[:, 1] * (1 + self._backend.score_error)
        promising = np.flatnonzero(scores < self._cutoffs[vehicles])
        # The best go first, since each plan that is admitted may lower the cutoffs for the rest.
        order = np.lexsort((scores[promising], vehicles[promising]))
        for index in promising[order]:
            is_still_promising = scores[index] < self._cutoffs[vehicles[index]]
            # Rounding can make a known plan look new in every generation.
            tour_hash = hash(tours[index].tobytes())
            if is_still_promising and tour_hash not in self._checked_hashes:
                self._checked_hashes.add(tour_hash)
                self.admit([tours[index]])

    def admit(self, tours: Iterable[np.ndarray]) -> None:
        """Check each tour in float64, and keep it if it is feasible and improves the front.

        Where stops are optional, the archive first inserts any unassigned stops that fit. It then
        derives plans for the neighbouring fleet sizes.
        """
        optional_stops = self._optional_stops
        if not (optional_stops and self.trade_off.shows_smaller_fleets):
            self.restore(tours)
            return
        old_entries = self.entries
        for routes in map(as_routes, tours):
            filled = routes
            can_be_filled = not routes or optional_stops.score(routes) < np.inf
            if can_be_filled:
                max_routes = max(len(routes), 1)  # the empty plan may open one route
                filled = optional_stops.fill(routes, max_routes)
            is_feasible = self._check_and_add(filled)
            if not is_feasible and filled != routes:
                self._check_and_add(routes)  # the checker rejected an insertion, so do without
        self._derive_neighbours(optional_stops, old_entries)

    def resume_from(self, entries: Sequence[ArchiveEntry]) -> None:
        """Take in the plans that the archive held when a snapshot was taken."""
        self.restore(entry.tour for entry in entries)

    def restore(self, tours: Iterable[np.ndarray]) -> None:
        """Check and keep tours as `admit` does, but derive no further plans from them."""
        for tour in tours:
            self._check_and_add(as_routes(tour))

    def complete_plans(self) -> None:
        """Insert every unassigned stop that fits and is worth serving, in all plans of the front.

        This is slow, so it is done once, before the plans are reported.
        """
        if not self._optional_stops:
            return
        tried: set[PlanKey] = set()
        while untried := [plan for plan in self.front if _key(plan) not in tried]:
            plan = untried[-1]
            tried.add(_key(plan))
            routes = as_routes(plan.tour)
            max_routes, max_day = self.trade_off.insertion_limits(self.front, plan)
            filled = self._optional_stops.fill_exhaustively(routes, max_routes, max_day)
            if filled != routes:
                self.admit(as_tours([filled], self._instance.customers))

    def _derive_neighbours(
        self, optional_stops: OptionalStops, old_entries: tuple[ArchiveEntry, ...]
    ) -> None:
        """Try each new plan with a vehicle fewer, and the largest plan with a vehicle more.

        A new plan is one that is not in `old_entries`, including any that this method adds. When
        no new plan is left, the plan with the fewest vehicles is tried too, in order to extend the
        front down to the smallest fleet size that it should show.
        """
        visited = {_key(entry) for entry in old_entries}
        tried_smallest_key = None  # the last plan that was tried while it had the fewest vehicles
        while self.entries:
            min_vehicles = self.trade_off.smallest_fleet_shown(self.front)
            unvisited = [entry for entry in self.entries if _key(entry) not in visited]
            if unvisited:
                entry = unvisited[-1]
            else:
                entry = self.entries[0]
                if entry.vehicles <= min_vehicles or _key(entry) == tried_smallest_key:
                    return
            if entry is self.entries[0]:
                tried_smallest_key = _key(entry)
            visited.add(_key(entry))

            routes = as_routes(entry.tour)
            if entry is self.entries[-1] and entry.vehicles < self._instance.fleet_limit:
                larger_plan = optional_stops.fill(routes, entry.vehicles + 1)
                self._add_if_promising(optional_stops, larger_plan)
            if entry.vehicles > min_vehicles:
                remaining_routes = optional_stops.drop_worst_routes(routes)
                if remaining_routes:
                    smaller_plan = optional_stops.fill(remaining_routes, len(remaining_routes))
                    self._add_if_promising(optional_stops, smaller_plan)

    def _add_if_promising(self, optional_stops: OptionalStops, routes: TourRoutes) -> None:
        if optional_stops.score(routes) < self._cutoffs[len(routes)] * (1 - ROUNDING):
            self._check_and_add(routes)

    def _check_and_add(self, routes: TourRoutes) -> bool:
        """Add a plan to the front if it belongs there, and return whether it is feasible."""
        if self._instance.customers and not routes:
            return False  # the empty plan is kept apart, in `_empty_plan`
        same_size = (entry for entry in self.entries if entry.vehicles == len(routes))
        if any(as_routes(entry.tour) == routes for entry in same_size):
            return True
        plan = self._backend.check_plan(routes)
        if plan is None:
            return False
        self._add(plan)
        has_several_types = len(self._backend.vehicle_counts) > 1
        if self.trade_off.counts_duration and has_several_types:
            self._add_faster_versions(routes, plan.longest_day)
        return True

    def _add_faster_versions(self, routes: TourRoutes, longest_day: float) -> None:
        """Add the same routes with dearer vehicle types, while that shortens the longest route."""
        while (max_day := just_below(longest_day)) > 0:
            plan = self._backend.check_plan(routes, max_day)
            if plan is None or plan.longest_day >= max_day:
                return
            self._add(plan)
            longest_day = plan.longest_day

    def _add(self, plan: ArchivedPlan) -> None:
        """Put a feasible plan on the front, unless it is dominated."""
        front = self.trade_off.with_plan(self.front, plan)
        if front is self.front:  # the plan is dominated
            return
        old_min_vehicles = self.trade_off.smallest_fleet_shown(self.front)
        if self.trade_off.smallest_fleet_shown(front) < old_min_vehicles:
            # Tours that were rejected for having too few vehicles may now belong on the front.
            self._checked_hashes.clear()
        self.front = front
        self.entries = tuple(map(_as_entry, front))
        self._summaries[_key(plan)] = _PlanSummary(self.trade_off.point(plan), plan.vehicle_types)
        # A plan's score is the cutoff from its own fleet size up, until a later plan replaces it.
        # The last cutoff, for infeasible tours, never changes.
        self._cutoffs[:-1] = np.inf
        for member in front:
            self._cutoffs[member.vehicles : -1] = member.score

    @cached_property
    def _evaluator(self) -> RouteEvaluator:
        return RouteEvaluator(self._instance)

    @cached_property
    def _is_exact(self) -> bool:
        """Whether the instance is small enough to have its front solved exactly."""
        return self._backend.is_tiny

    @cached_property
    def _empty_plan(self) -> ArchivedPlan | None:
        """The plan without routes, if every stop may be left unassigned."""
        if not self._optional_stops:
            return None
        plan = self._backend.check_plan([])
        if plan:
            self._summaries[_key(plan)] = _PlanSummary(self.trade_off.point(plan), vehicle_types=[])
        return plan


def _key(plan: ArchiveEntry | ArchivedPlan) -> PlanKey:
    return plan[:2]  # both types begin with the number of vehicles and the score


def _as_entry(plan: ArchivedPlan) -> ArchiveEntry:
    return ArchiveEntry(plan.vehicles, plan.score, plan.tour)
