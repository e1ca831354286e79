"""The archive for the objectives that the user chose: a Pareto front of at most `max_plans` plans.

A plan's *point* is its row of chosen objectives. The built-in ones are computed in float64.
"""

import dataclasses
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from jaxvrp.device.evaluator import BEYOND_FLEET, WORST
from jaxvrp.device.scoring import require_finite_values
from jaxvrp.host.objectives.fronts import thinned_rows, undominated_rows
from jaxvrp.host.objectives.problem import DISTANCE, VEHICLES
from jaxvrp.problem.checker.objective_values import objective_values
from jaxvrp.problem.checker.solution import Solution
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.objectives import BUILT_IN_OBJECTIVES, DEFAULT_MAX_PLANS, names_of
from jaxvrp.search.archive import Archive, ArchiveEntry
from jaxvrp.search.budget import Only
from jaxvrp.search.objectives.backend import ObjectiveBackend


class ObjectiveArchive(Archive):
    """The feasible plans that no other dominates, sorted by their points.

    If there are more than `max_plans`, those that would be least missed are dropped. The best
    plan in each objective always stays. Until a plan fits the fleet limit, the archive holds only
    the plan with the fewest vehicles, and reports none.

    Attributes:
        points: [plans, objectives] the point of each of `entries`.
        values: [plans, 6] all the built-in objectives of each of `entries`.
    """

    unusable_score = BEYOND_FLEET

    def __init__(self, instance: Instance, backend: ObjectiveBackend) -> None:
        super().__init__(instance, backend)
        self._objective_backend = backend
        self._names = names_of(backend.objectives)
        self._max_plans = instance.model.max_plans or DEFAULT_MAX_PLANS
        self._fleet_limit = instance.fleet_limit
        self.points = np.zeros((0, len(self._names)))
        self.values = np.zeros((0, len(BUILT_IN_OBJECTIVES)))

    @property
    def objective_count(self) -> int:
        return len(self._names)

    @property
    def has_plan_within_fleet(self) -> bool:
        """Whether the archive holds a plan that fits the fleet limit. Then all its plans do."""
        return bool(self.entries) and self.entries[0].vehicles <= self._fleet_limit

    def reported_entries(self, only: Only | None = None) -> tuple[ArchiveEntry, ...]:
        """Return the plans to show to the user."""
        return self.entries if self.has_plan_within_fleet else ()

    def points_of(self, entries: Sequence[ArchiveEntry]) -> list[tuple[Any, ...]]:
        """Return the points of any feasible plans. A number of vehicles is an int."""
        if not entries:
            return []
        if entries is self.entries:
            points = self.points
        else:
            tours = np.stack([entry.tour for entry in entries])
            points = self._points_from(tours, self._objective_backend.built_in_values(tours))
        columns = [
            column.astype(int if name == "vehicles" else float).tolist()
            for name, column in zip(self._names, points.T, strict=True)
        ]
        return list(zip(*columns, strict=True))

    def point(self, entry: ArchiveEntry) -> tuple[Any, ...]:
        """Return the point of any feasible plan."""
        (point,) = self.points_of([entry])
        return point

    def solution(self, entry: ArchiveEntry) -> Solution:
        """Return the full solution of any feasible plan. The checker computes its objectives."""
        solution = super().solution(entry)
        values = dict(zip(self._names, self.point(entry), strict=True))
        checked_values = objective_values(self._instance, solution.routes)
        confirmed = {name: checked_values.get(name, value) for name, value in values.items()}
        return dataclasses.replace(solution, objective_values=confirmed)

    def offer(self, tours: np.ndarray, objectives: np.ndarray) -> None:
        """Pass to `admit` the tours that the evaluator, whose scores these are, finds feasible."""
        require_finite_values(self._objective_backend.objectives, tours, objectives)
        limit = BEYOND_FLEET if self.has_plan_within_fleet else WORST
        self.admit(tours[objectives[:, 0] < limit])

    def resume_from(self, entries: Sequence[ArchiveEntry]) -> None:
        """Hold exactly the plans that the archive held when a snapshot was taken, if it had any.

        The warm start's plans must not return if `max_plans` had dropped them by then.
        """
        if entries:
            self._hold((), self.points[:0], self.values[:0])
        super().resume_from(entries)

    def restore(self, tours: Iterable[np.ndarray]) -> None:
        """Check each tour in float64, and keep those that are feasible and improve the front.

        `offer` and `admit` both end here, so every plan enters the archive this way.
        """
        candidates = np.asarray(tours if isinstance(tours, np.ndarray) else list(tours), np.int32)
        if not len(candidates):
            return
        values = self._objective_backend.built_in_values(candidates)
        fits_fleet = values[:, VEHICLES] <= self._fleet_limit
        if fits_fleet.any():
            self._add_to_front(candidates[fits_fleet], values[fits_fleet])
        elif not self.has_plan_within_fleet:
            self._keep_smallest_fleet(candidates, values)

    def _add_to_front(self, tours: np.ndarray, values: np.ndarray) -> None:
        """Add feasible tours that fit the fleet, given their built-in objectives."""
        old_count = len(self.entries) if self.has_plan_within_fleet else 0
        points = np.concatenate([self.points[:old_count], self._points_from(tours, values)])
        rows = undominated_rows(points, old_count)
        if rows.max() < old_count:
            return
        rows = rows[np.lexsort(points[rows].T[::-1])]  # NumPy takes the first key last
        rows = rows[thinned_rows(points[rows], self._max_plans)]
        if len(rows) == old_count and rows.max() < old_count:
            return  # `entries` is replaced only if the front changes
        entries = tuple(
            self.entries[row]
            if row < old_count
            else _entry_for(tours[row - old_count], values[row - old_count])
            for row in rows.tolist()
        )
        self._hold(entries, points[rows], np.concatenate([self.values[:old_count], values])[rows])

    def _keep_smallest_fleet(self, tours: np.ndarray, values: np.ndarray) -> None:
        """Keep the tour with the fewest vehicles, if it has fewer than the archive's one plan."""
        row = values[:, VEHICLES].argmin()
        if values[row, VEHICLES] < self.values[:, VEHICLES].min(initial=np.inf):
            entry = _entry_for(tours[row], values[row])
            self._hold((entry,), self._points_from(tours[[row]], values[[row]]), values[[row]])

    def _hold(
        self, entries: tuple[ArchiveEntry, ...], points: np.ndarray, values: np.ndarray
    ) -> None:
        # The three change in one call, so that Ctrl-C cannot leave them at odds with each other.
        vars(self).update(entries=entries, points=points, values=values)

    def _points_from(self, tours: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Return the points of tours, given their built-in objectives."""
        points = np.zeros((len(tours), len(self._names)))
        for column, name in enumerate(self._names):
            if name in BUILT_IN_OBJECTIVES:
                points[:, column] = values[:, BUILT_IN_OBJECTIVES.index(name)]
        own_columns = self._objective_backend.own_columns
        if own_columns and self._instance.customers:
            points[:, own_columns] = self._objective_backend.own_values(tours)
        return points


def _entry_for(tour: np.ndarray, values: np.ndarray) -> ArchiveEntry:
    # The copy lets the population that the tour came from be freed.
    return ArchiveEntry(int(values[VEHICLES]), float(values[DISTANCE]), tour.copy())
