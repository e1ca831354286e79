"""Running the jobs of a generation on the host's threads.

A *chain* is one short annealing run, and a *job* is its input. The phases of the search only make
jobs, and a *dispatch* runs them. `device_dispatch.py` has the dispatches that use the device.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, ClassVar, NamedTuple

from numpy.random import Generator

from jaxvrp.algorithms.ladder.chains import ChainJob, ChainResult, ChainRunner
from jaxvrp.algorithms.ladder.state import LadderState
from jaxvrp.algorithms.ladder.thread_share import BASE_THREADS
from jaxvrp.search.backend import TourRoutes
from jaxvrp.search.engine import Engine

# A side task is other work that runs in parallel with the jobs: fleet reduction or recombination.
SideTask = Callable[[], Any]


class JobBatch(NamedTuple):
    """The jobs of one generation, with what to do before and after they run."""

    jobs: list[ChainJob]
    # Gives a job its routes. That is slow, so the job's own thread calls it.
    prepare: Callable[[ChainJob], ChainJob]
    # Turns the results of all the jobs into the next state and the new plans.
    collect: Callable[[list[ChainResult]], tuple[LadderState, list[TourRoutes]]]


class HostDispatch:
    """Runs each job as one task of the host's threads."""

    uses_device: ClassVar[bool] = False

    def __init__(self, engine: Engine, chains: ChainRunner) -> None:
        self.engine = engine
        self.chains = chains

    @property
    def thread_count(self) -> int:
        """The number of threads among which a generation's work is divided.

        A run with an evaluation budget must give the same result on any machine, so it plans for
        `BASE_THREADS`, however many there really are.
        """
        if self.engine.budget.is_time_only:
            return max(self.engine.threads.count, BASE_THREADS)
        return BASE_THREADS

    def run(
        self, batch: JobBatch, side_tasks: Sequence[SideTask]
    ) -> tuple[list[ChainResult], list[Any]]:
        """Run the jobs and the side tasks, and return (the jobs' results, the side tasks')."""

        def anneal(job: ChainJob) -> ChainResult:
            # Raising when time is up would lose the chains that have already ended.
            if self.engine.out_of_time:
                return job.skipped_result()
            return self.chains.run(batch.prepare(job))

        return self._run_in_parallel([partial(anneal, job) for job in batch.jobs], side_tasks)

    def take_background_plans(
        self, rng: Generator, plan_children: Callable[[Generator], JobBatch]
    ) -> list[TourRoutes]:
        """Return the plans that were made in the background; the host alone makes none."""
        return []

    def _run_in_parallel(
        self, tasks: Sequence[Callable[[], Any]], side_tasks: Sequence[SideTask]
    ) -> tuple[list[Any], list[Any]]:
        """Return the results of the tasks, and those of the side tasks.

        The side tasks are of unknown length, so they start first and the rest fill in around them.
        """
        results = self.engine.threads.run([*side_tasks, *tasks])
        side_results = results[: len(side_tasks)]
        task_results = results[len(side_tasks) :]
        return task_results, side_results
