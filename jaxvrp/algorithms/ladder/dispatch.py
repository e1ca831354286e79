"""Where a generation's jobs run. The rungs and the walkers do not know."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from jaxvrp.algorithms.ladder.chains import Chains, Job, Outcome
from jaxvrp.algorithms.ladder.state import State
from jaxvrp.algorithms.ladder.thread_share import FEWEST_THREADS
from jaxvrp.search.backend import Plan
from jaxvrp.search.engine import Engine, Key

SideTask = Callable[[], Any]


class Batch(NamedTuple):
    """One generation's jobs."""

    jobs: list[Job]
    start: Callable[[Job], Job]  # gives a job its routes; slow, so the job's own thread calls it
    harvest: Callable[[list[Outcome]], tuple[State, list[Plan]]]


class OnHost:
    """Each job is one thread's task."""

    def __init__(self, engine: Engine, chains: Chains) -> None:
        self.engine, self.chains = engine, chains

    @property
    def threads(self) -> int:
        """That a generation is shaped for. A run that must repeat takes no notice of its own."""
        return max(self.engine.threads.count * self.engine.budget.by_clock, FEWEST_THREADS)

    def run(self, batch: Batch, side_tasks: Sequence[SideTask]) -> tuple[list[Outcome], list[Any]]:
        """Side tasks are of unknown length and go first, so that the jobs fill in around them."""

        def anneal(job: Job) -> Outcome:
            if self.engine.out_of_time:  # the chains that did end are still worth scoring
                return job.skipped()
            return self.chains.run(batch.start(job))

        tasks: list[SideTask] = [*side_tasks, *(partial(anneal, job) for job in batch.jobs)]
        ended = self.engine.threads.run(tasks)
        return ended[len(side_tasks) :], ended[: len(side_tasks)]

    def more_plans(self, key: Key, breed: Callable[[Key], Batch]) -> list[Plan]:
        """Any that were made beside the generations."""
        return []
