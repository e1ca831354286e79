"""A record of a run's populations, for the plots that look inside it."""

from typing import NamedTuple

import numpy as np

from jaxvrp.errors import whole_number
from jaxvrp.search.progress import Progress


class Sample(NamedTuple):
    generation: int
    evaluations: int
    seconds: float
    objectives: np.ndarray  # [plans, 2]
    diversity: float


class Trace:
    """A callback that keeps the objectives and the diversity of every so many generations.

    >>> import jaxvrp
    >>> trace = Trace(every=5)
    >>> _ = jaxvrp.solve(jaxvrp.generate(12), "biea:population=24,generations=10", callback=trace)
    >>> [(sample.generation, sample.objectives.shape) for sample in trace.samples]
    [(0, (24, 2)), (5, (24, 2)), (10, (24, 2))]
    """

    def __init__(self, every: int = 1) -> None:
        self.every = whole_number("every", every, 1)
        self.samples: list[Sample] = []

    def __call__(self, now: Progress) -> None:
        repeated = self.samples and self.samples[-1].generation == now.generation
        if now.generation % self.every == 0 and not repeated:
            spent = now.generation, now.evaluations, now.seconds
            self.samples.append(Sample(*spent, now.objectives, now.diversity))
