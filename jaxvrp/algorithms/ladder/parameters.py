"""The parameters of `ladder` that a user may set."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from jaxvrp.algorithms.base import Algorithm, parameter
from jaxvrp.algorithms.ladder.tuning import CHAIN, RECOMBINATION
from jaxvrp.host.chain.control import Ruin


@dataclass(frozen=True, kw_only=True)
class LadderParameters(Algorithm):
    """The fields of `Ladder`, whose docstring explains them.

    They have a class of their own, so that the modules that `Ladder` imports can name their type.
    The arguments of `parameter` are the default, the minimum and the maximum.
    """

    population: int = parameter(8, 1, 2**20)
    rung_size: int = parameter(8, 1, 1000)
    crossover: float = parameter(0.8, 0, 1)
    tail_swaps: float = parameter(0.3, 0, 1)
    removed: int | None = parameter(None, 1, 1000)
    recombination: bool = True
    descent_moves: int | None = parameter(None, 0)
    whole_up_to: int = parameter(150, 0)
    part_size: int = parameter(200, 10)
    scouts: int = parameter(5, 0, 100)
    annealing: Literal["auto", "host", "device"] = "auto"
    replicas: int | None = parameter(None, 1, 4096)
    # These two have no effect, and are accepted only for compatibility.
    openings: float | None = parameter(None, 0, 1)
    diversity: bool | None = None

    def ruin(self, customers: int) -> Ruin:
        """Return the settings of the ruin phase, for an instance with this many customers."""
        instance_sizes, default_removals = CHAIN.mean_removed_count
        mean_removed = self.removed or np.interp(customers, instance_sizes, default_removals)
        return Ruin(
            mean_removed_count=float(mean_removed),
            max_string_length=CHAIN.longest_string,
            tail_swap_probability=self.tail_swaps,
        )

    def recombines(self, customers: int) -> bool:
        """Return whether routes are recombined on an instance with this many customers."""
        return self.recombination and customers <= RECOMBINATION.max_customers

    def anneals_in_parts(self, customers: int) -> bool:
        """Return whether an instance with this many customers is too large to anneal whole."""
        return customers > self.whole_up_to
