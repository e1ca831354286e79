"""How the work of a generation adapts to the number of threads."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from jaxvrp.algorithms.ladder.chains import ChainJob, draw_seed

BASE_THREADS = 2  # the population and the tuned numbers of steps are meant for this many threads
MAX_STRETCH = 16  # chains must stay short, since neither a time limit nor Ctrl-C can interrupt one


class Turn(NamedTuple):
    """A job's place in a forecast of how the threads will work through a generation."""

    job_index: int
    thread: int
    work_before: float  # that the thread has done when it starts the job


class ThreadShare(NamedTuple):
    """The threads that a generation is shaped for."""

    threads: int = BASE_THREADS
    is_reducing: bool = False  # whether one of them works on fleet reduction

    @property
    def free_threads(self) -> int:
        """The number of threads that anneal the generation's jobs."""
        return self.threads - 1 if self.is_reducing else self.threads

    @property
    def chain_stretch(self) -> int:
        """The factor by which chains may grow, so that threads do not queue for Python's lock."""
        return min(self.threads - 1, MAX_STRETCH)

    def balance_jobs(self, rng: Generator, jobs: list[ChainJob]) -> list[tuple[int, ChainJob]]:
        """Return the jobs with their indices, ordered and resized so that all threads end together.

        A thread that would have no job gets a replica of one, with another seed.
        """
        if not jobs:
            return []
        task_count = max(len(jobs), self.free_threads)
        indices = [task % len(jobs) for task in range(task_count)]
        indices.sort(key=lambda index: -jobs[index].work)

        # Give each job, the longest first, to the thread that has the least work so far.
        loads = np.zeros(self.free_threads)
        turns = []
        for index in indices:
            thread = int(loads.argmin())
            turns.append(Turn(index, thread, work_before=loads[thread]))
            loads[thread] += jobs[index].work

        # Scale each thread's jobs to the mean load, and list them in the order they will start.
        turns.sort(key=lambda turn: turn.work_before / loads[turn.thread])
        balanced = []
        for turn in turns:
            job = jobs[turn.job_index]
            steps = max(int(job.steps * loads.mean() / loads[turn.thread]), 1)
            balanced.append((turn.job_index, job._replace(steps=steps, seed=draw_seed(rng))))
        return balanced
