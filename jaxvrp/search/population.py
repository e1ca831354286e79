"""One generation's plans, of which nothing is copied until someone asks."""

from functools import cached_property

import numpy as np

from jaxvrp.device.evaluator import WORST
from jaxvrp.errors import InputError
from jaxvrp.problem.judge.solution import Solution
from jaxvrp.search.archive import Archive, Entry


class Population:
    """The first tours, one for each score. Those that are infeasible or unscored are left out."""

    def __init__(self, archive: Archive, tours: np.ndarray, scores: np.ndarray) -> None:
        self._archive, self._scores = archive, scores
        self._tours: np.ndarray | None = tours

    def release(self) -> None:
        """Callers keep every `Progress` of a run, and all their tours would fill the memory."""
        self._tours = None

    @cached_property
    def objectives(self) -> np.ndarray:
        if self._archive.scores_are_costs:
            return np.array(self._scores, float)[self._sound]
        return np.reshape([(plan.vehicles, plan.cost) for plan in self.plans], (-1, 2))

    @cached_property
    def plans(self) -> list[Solution]:
        scored = zip(np.asarray(self._scores)[self._sound].tolist(), self.tours, strict=True)
        return [self._archive.solution(Entry(int(k), score, tour)) for (k, score), tour in scored]

    @property
    def tours(self) -> np.ndarray:
        if self._tours is None:
            raise InputError(
                "this generation's plans were dropped when the next one ended; read them from "
                "the Progress inside the callback"
            )
        return np.asarray(self._tours)[self._sound]

    @property
    def _sound(self) -> np.ndarray:
        return np.flatnonzero(np.asarray(self._scores)[:, 1] < WORST)


def arc_diversity(tours: np.ndarray) -> float:
    """One less Jaccard's similarity, with its two counts summed over all pairs of tours.

    >>> arc_diversity(np.array([[0, 1, 2, 0, 0], [0, 1, 0, 2, 0]]))
    0.6
    """
    if len(tours) < 2:
        return 0.0
    arcs = tours[:, :-1].astype(np.int64) * 2**32 + tours[:, 1:]
    _, drivers = np.unique(arcs[arcs != 0], return_counts=True)
    shared = (drivers * (drivers - 1) // 2).sum()
    return float(1 - shared / max((len(tours) - 1) * drivers.sum() - shared, 1))
