"""How a generation's work follows the number of threads."""

from itertools import cycle, islice
from typing import NamedTuple

import numpy as np

from jaxvrp.algorithms.ladder.chains import Job, new_seed
from jaxvrp.search.engine import Key

FEWEST_THREADS = 2  # the steps and the population are as stated for so many
MOST_STRETCH = 16  # neither a time limit nor Ctrl-C can cut a chain short


class ThreadShare(NamedTuple):
    threads: int = FEWEST_THREADS
    reducing: bool = False  # one of them is reaching for a smaller fleet

    @property
    def free(self) -> int:
        return self.threads - self.reducing

    @property
    def stretch(self) -> int:
        """How many times longer chains may be, so that threads do not queue for the interpreter."""
        return min(self.threads - 1, MOST_STRETCH)

    def dealt(self, key: Key, jobs: list[Job]) -> list[tuple[int, Job]]:
        """The jobs with their indices, ordered and cut so that all threads end together.

        Threads that would have none get a replica of one, with a seed of its own.
        """
        cycled = list(islice(cycle(range(len(jobs))), max(len(jobs), self.free)))
        cycled.sort(key=lambda index: -jobs[index].work)
        loads, turns = np.zeros(self.free), []
        for index in cycled:
            turns.append((index, thread := loads.argmin(), loads[thread]))
            loads[thread] += jobs[index].work
        dealt = []
        for index, thread, _ in sorted(turns, key=lambda turn: turn[2] / loads[turn[1]]):
            steps = max(int(jobs[index].steps * loads.mean() / loads[thread]), 1)
            dealt.append((index, jobs[index]._replace(steps=steps, seed=new_seed(key))))
        return dealt
