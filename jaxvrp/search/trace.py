"""`Trace`, which records a run's populations for plotting."""

from typing import NamedTuple

import numpy as np

from jaxvrp.errors import whole_number
from jaxvrp.search.progress import Progress


class TraceSample(NamedTuple):
    """One generation of a run. Each field is the attribute of `Progress` with the same name."""

    generation: int
    evaluations: int
    seconds: float
    objectives: np.ndarray  # [plans, objectives]
    diversity: float


class Trace:
    """A callback for `solve` that records the population's objectives and diversity.

    `plot.population`, `plot.diversity` and `plot.means` draw a trace.

    Args:
        every: Record only the generations whose number is a multiple of this.

    Attributes:
        samples: The `generation`, `evaluations`, `seconds`, `objectives` and `diversity` of each
            recorded generation, as in `Progress`.
        chosen_names: The names of the objectives that the search was given, or None.

    Example:
        >>> import jaxvrp
        >>> trace = Trace(every=5)
        >>> algorithm = "biea:population=24,generations=10"
        >>> result = jaxvrp.solve(jaxvrp.generate(12), algorithm, callback=trace)
        >>> [(sample.generation, sample.objectives.shape) for sample in trace.samples]
        [(0, (24, 2)), (5, (24, 2)), (10, (24, 2))]
    """

    def __init__(self, every: int = 1) -> None:
        self.every = whole_number("every", every, 1)
        self.samples: list[TraceSample] = []
        self.chosen_names: tuple[str, ...] | None = None

    def __call__(self, now: Progress) -> None:
        """Record the generation that `now` describes, if it is due."""
        if now.generation % self.every != 0:
            return
        # A generation that the time limit cuts short repeats the number of the one before. Skip it.
        if self.samples and self.samples[-1].generation == now.generation:
            return
        self.chosen_names = now._chosen_names
        self.samples.append(
            TraceSample(
                now.generation,
                now.evaluations,
                now.seconds,
                now.objectives,
                now.diversity,
            )
        )
