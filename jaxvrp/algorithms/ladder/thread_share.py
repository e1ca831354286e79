"""How the work of a generation adapts to the number of threads.

Each job of a generation is one *chain*: a run of simulated annealing for a given number of steps.
Fleet reduction, which looks for a plan with a vehicle fewer, may take a thread of its own.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from jaxvrp.algorithms.ladder.chains import ChainJob, draw_seed

BASE_THREADS = 2  # the population and the tuned numbers of steps are meant for this many threads
# More threads make chains longer, but at most by this factor, since neither a time limit nor Ctrl-C
# can interrupt a chain.
MAX_CHAIN_LENGTH_FACTOR = 16


class _ScheduledJob(NamedTuple):
    """The forecast of which thread will run a job, and when."""

    job_index: int
    thread: int
    work_before: float  # the total work of the jobs that this thread runs first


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

        A chain holds the GIL as it starts and ends, so many short chains would queue for it. The
        factor is the number of threads that each one competes with, which is 1 for BASE_THREADS.
        """
        other_thread_count = self.thread_count - 1
        return min(other_thread_count, MAX_CHAIN_LENGTH_FACTOR)

    def balance_jobs(self, rng: Generator, jobs: list[ChainJob]) -> list[tuple[int, ChainJob]]:
        """Return the jobs with their indices, ordered and resized so that all threads end together.

        A thread that would be idle gets a replica: a copy of a job, with the same index but another
        seed.
        """
        if not jobs:
            return []
        count_with_replicas = max(len(jobs), self.job_thread_count)
        indices = [number % len(jobs) for number in range(count_with_replicas)]
        indices.sort(key=lambda index: -jobs[index].work)

        # Give each job, the longest first, to the thread that has the least work so far.
        thread_work = np.zeros(self.job_thread_count)
        schedule = []
        for index in indices:
            thread = int(thread_work.argmin())
            schedule.append(_ScheduledJob(index, thread, work_before=thread_work[thread]))
            thread_work[thread] += jobs[index].work

        # Scale each thread's jobs so that all threads have the mean work. The sort lists the jobs
        # in the order in which they will then start, since each free thread takes the next one.
        schedule.sort(key=lambda scheduled: scheduled.work_before / thread_work[scheduled.thread])
        balanced = []
        for scheduled in schedule:
            job = jobs[scheduled.job_index]
            steps = max(int(job.steps * thread_work.mean() / thread_work[scheduled.thread]), 1)
            balanced.append((scheduled.job_index, job._replace(steps=steps, seed=draw_seed(rng))))
        return balanced
