"""How the work of a generation adapts to the number of threads."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from jaxvrp.algorithms.ladder.chains import ChainJob, draw_seed

BASE_THREADS = 2  # the population and the tuned numbers of steps are meant for this many threads
# Chains must stay short, since neither a time limit nor Ctrl-C can interrupt one.
MAX_CHAIN_LENGTH_FACTOR = 16


class Turn(NamedTuple):
    """A job's place in a forecast of how the threads will work through a generation."""

    job_index: int
    thread: int
    work_before: float  # that the thread has done when it starts the job


class ThreadShare(NamedTuple):
    """How a generation's threads are shared between its annealing jobs and fleet reduction."""

    thread_count: int = BASE_THREADS
    is_reducing_fleet: bool = False  # whether one of the threads works on fleet reduction

    @property
    def job_thread_count(self) -> int:
        """The number of threads that anneal the generation's jobs."""
        return self.thread_count - 1 if self.is_reducing_fleet else self.thread_count

    @property
    def chain_length_factor(self) -> int:
        """The factor by which chains may be longer than with BASE_THREADS.

        A chain holds Python's lock as it starts and ends. Many short chains would queue for it.
        """
        return min(self.thread_count - 1, MAX_CHAIN_LENGTH_FACTOR)

    def balance_jobs(self, rng: Generator, jobs: list[ChainJob]) -> list[tuple[int, ChainJob]]:
        """Return the jobs with their indices, ordered and resized so that all threads end together.

        A thread that would be idle gets a replica: a copy of a job, with the same index but another
        seed.
        """
        if not jobs:
            return []
        task_count = max(len(jobs), self.job_thread_count)
        indices = [task % len(jobs) for task in range(task_count)]
        indices.sort(key=lambda index: -jobs[index].work)

        # Give each job, the longest first, to the thread that has the least work so far.
        thread_work = np.zeros(self.job_thread_count)
        turns = []
        for index in indices:
            thread = int(thread_work.argmin())
            turns.append(Turn(index, thread, work_before=thread_work[thread]))
            thread_work[thread] += jobs[index].work

        # Scale each thread's jobs to the mean work, and list them in the order they will start.
        turns.sort(key=lambda turn: turn.work_before / thread_work[turn.thread])
        balanced = []
        for turn in turns:
            job = jobs[turn.job_index]
            steps = max(int(job.steps * thread_work.mean() / thread_work[turn.thread]), 1)
            balanced.append((turn.job_index, job._replace(steps=steps, seed=draw_seed(rng))))
        return balanced
