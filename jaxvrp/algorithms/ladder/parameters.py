"""What a user may set in `ladder`."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from jaxvrp.algorithms.base import Algorithm, parameter
from jaxvrp.algorithms.ladder.tuning import CHAIN, RECOMBINATION
from jaxvrp.host.chain.control import Ruin


@dataclass(frozen=True, kw_only=True)
class Parameters(Algorithm):
    population: int = parameter(8, 1, 2**20)  # children in each generation, at least
    rung_size: int = parameter(8, 1, 1000)
    crossover: float = parameter(0.8, 0, 1)
    tail_swaps: float = parameter(0.3, 0, 1)  # the share of steps that make one
    removed: int | None = parameter(None, 1, 1000)  # customers in a step, on average; by size
    recombination: bool = True
    descent_moves: int | None = parameter(None, 0)  # for each child, on the device
    whole_up_to: int = parameter(150, 0)  # customers; a larger instance is annealed in parts
    part_size: int = parameter(200, 10)
    scouts: int = parameter(5, 0, 100)  # further walkers, at most; the budget must afford them
    annealing: Literal["auto", "host", "device"] = "auto"  # "auto" uses a GPU if there is one
    replicas: int | None = parameter(None, 1, 4096)  # of each job on the device
    openings: float | None = parameter(None, 0, 1)
    diversity: bool | None = None

    def ruin(self, customers: int) -> Ruin:
        removed = self.removed or np.interp(customers, *CHAIN.removed)
        return Ruin(float(removed), CHAIN.longest_string, self.tail_swaps)

    def recombines(self, customers: int) -> bool:
        return self.recombination and customers <= RECOMBINATION.most_customers

    def anneals_in_parts(self, customers: int) -> bool:
        return customers > self.whole_up_to
