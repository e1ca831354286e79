"""A view of one generation's plans for callbacks. Nothing is copied until it is asked for."""

from functools import cached_property

import numpy as np

from jaxvrp.errors import InputError
from jaxvrp.problem.checker.solution import Solution
from jaxvrp.search.archive import Archive, ArchiveEntry

SCORE_COLUMN = 1  # of an array of (vehicles, score) pairs


class Population:
    """The feasible plans of one generation.

    Each plan is given as a giant tour: all its routes in one array, separated by the depot, 0.
    `scores[i]` is the pair (vehicles, score) of `tours[i]`, and any further tours are ignored.
    A score is the plan's cost, plus any penalties for unassigned stops. With chosen objectives,
    a row of `scores` holds those instead, and plans beyond the fleet limit count as infeasible.
    """

    def __init__(self, archive: Archive, tours: np.ndarray, scores: np.ndarray) -> None:
        self._archive = archive
        self._tours: np.ndarray | None = tours
        self._scores = scores

    def release(self) -> None:
        """Drop the tours, which would fill the memory of a caller who keeps every `Progress`."""
        self._tours = None

    @cached_property
    def objectives(self) -> np.ndarray:
        """The objectives of each plan, by default (vehicles, cost), as [plans, objectives]."""
        if self._archive.scores_are_costs:
            return np.array(self._scores, float)[self._feasible_indices]
        return np.reshape([(plan.vehicles, plan.cost) for plan in self.plans], (-1, 2))

    @cached_property
    def plans(self) -> list[Solution]:
        """The solution for each row of `objectives`."""
        # An archive for chosen objectives looks only at the tour of an entry.
        score_pairs = np.asarray(self._scores)[self._feasible_indices, :2].tolist()
        return [
            self._archive.solution(ArchiveEntry(int(vehicles), score, tour))
            for (vehicles, score), tour in zip(score_pairs, self.tours, strict=True)
        ]

    @property
    def tours(self) -> np.ndarray:
        """The giant tour for each row of `objectives`."""
        if self._tours is None:
            raise InputError(
                "this generation's plans were dropped when the next one ended; read them from "
                "the Progress inside the callback"
            )
        return np.asarray(self._tours)[self._feasible_indices]

    @property
    def _feasible_indices(self) -> np.ndarray:
        scores = np.asarray(self._scores)[:, SCORE_COLUMN]
        return np.flatnonzero(scores < self._archive.unusable_score)


def arc_diversity(tours: np.ndarray) -> float:
    """Return how much tours differ in their arcs, from 0 if all are alike to 1 if none is shared.

    This is the Jaccard distance, with the intersections and the unions each summed over all pairs.

    >>> arc_diversity(np.array([[0, 1, 2, 0, 0], [0, 1, 0, 2, 0]]))
    0.6
    """
    if len(tours) < 2:
        return 0.0
    # Pack each arc's origin and target into one integer. Padding, from depot to depot, becomes 0.
    arcs = tours[:, :-1].astype(np.int64) * 2**32 + tours[:, 1:]
    _, tours_per_arc = np.unique(arcs[arcs != 0], return_counts=True)
    # An arc that is in k tours is shared by k(k - 1)/2 pairs. Each tour is in len(tours) - 1 pairs.
    intersections = (tours_per_arc * (tours_per_arc - 1) // 2).sum()
    unions = (len(tours) - 1) * tours_per_arc.sum() - intersections
    return float(1 - intersections / max(unions, 1))
