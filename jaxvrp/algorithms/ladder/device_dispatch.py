"""Where the device anneals a generation's jobs: alone, or beside the host."""

import contextvars
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from jaxvrp.algorithms.ladder.chains import Job, Outcome
from jaxvrp.algorithms.ladder.dispatch import Batch, OnHost, SideTask
from jaxvrp.algorithms.ladder.plain_chains import PlainChains
from jaxvrp.algorithms.ladder.replicas import MOST_CHAINS, Order, Replicas
from jaxvrp.algorithms.ladder.thread_share import FEWEST_THREADS
from jaxvrp.algorithms.ladder.tuning import BREEDING
from jaxvrp.device.chain.annealing import STAGE
from jaxvrp.search.backend import Plan
from jaxvrp.search.engine import Engine, Key
from jaxvrp.search.stopwatch import seconds_aside

CALL_SECONDS = (
    0.5  # of a call to the device beside the host, whose parents are as old as that when it ends
)
DEPTHS = 10 * STAGE, 100 * STAGE  # the fewest steps in a row that are worth making, and the most


class OnDevice(OnHost):
    """The threads breed and do the side tasks, and the device anneals."""

    def __init__(self, engine: Engine, chains: PlainChains, replicas: int) -> None:
        super().__init__(engine, chains)
        self.replicas = Replicas(engine, chains, replicas)

    @property
    def threads(self) -> int:
        return FEWEST_THREADS

    def run(self, batch: Batch, side_tasks: Sequence[SideTask]) -> tuple[list[Outcome], list[Any]]:
        def prepare(job: Job) -> Order | None:
            wanted = job.steps and not self.engine.out_of_time
            return self.replicas.order(batch.start(job)) if wanted else None

        orders = self.engine.threads.map(prepare, batch.jobs)
        batches = self.replicas.batches(orders)
        # In this thread's context, so that a meter sees them.
        work = [partial(contextvars.copy_context().run, self.replicas.run, b) for b in batches]
        ended = self.engine.threads.run([*side_tasks, *work])
        return _in_order(batch.jobs, ended[len(side_tasks) :]), ended[: len(side_tasks)]


class Size(NamedTuple):
    """Of a batch."""

    jobs: int
    depth: int  # steps of each replica

    def after(self, seconds: float, left: float, most_jobs: int) -> "Size":
        """As deep as the measured rate allows. While that is too shallow, with fewer jobs."""
        jobs, depth = self.jobs, self.depth * min(CALL_SECONDS, left / 2) / max(seconds, 1e-4)
        if depth < DEPTHS[0] and jobs > 1:
            jobs, depth = jobs // 2, 2 * depth
        elif depth > 3 * DEPTHS[0] and jobs < most_jobs:
            jobs, depth = min(2 * jobs, most_jobs), depth / 2
        return Size(jobs, int(np.clip(depth, STAGE, DEPTHS[1])) // STAGE * STAGE)


class OnBoth(OnHost):
    """The host searches as it would alone, and never waits: the device's plans join when ready."""

    def __init__(self, engine: Engine, chains: PlainChains, replicas: int) -> None:
        super().__init__(engine, chains)
        engine.fast_path.score_on_cpu()  # or scoring would queue behind the annealing
        self.replicas = Replicas(engine, chains, replicas)
        self._most_jobs = max(MOST_CHAINS // replicas, 1)
        self.size = Size(self._most_jobs, STAGE)  # of the next batch
        self._under_way: Future[tuple[list[Plan], int]] | None = None

    def more_plans(self, key: Key, breed: Callable[[Key], Batch]) -> list[Plan]:
        if self._under_way and not self._under_way.done():
            return []
        plans, steps = self._under_way.result() if self._under_way else ([], 0)
        self.engine.evaluations_aside += self.engine.spend(steps)
        self._under_way = self.engine.aside.submit(self._annealed, *self._bred(key, breed))
        return plans

    def _bred(self, key: Key, breed: Callable[[Key], Batch]) -> tuple[list[Batch], list[Order]]:
        bred, steps = [breed(key)], self.size.depth * self.replicas.count
        while sum(len(each.jobs) for each in bred) + len(bred[0].jobs) <= self.size.jobs:
            bred.append(breed(key))

        def order(batch: Batch, job: Job) -> Order:
            # Walkers go on without these, so each must end cold to be worth keeping.
            job = batch.start(job)
            cooling = job.temperatures[0], BREEDING.cold
            return self.replicas.order(job._replace(steps=steps, temperatures=cooling))

        calls = [partial(order, batch, job) for batch in bred for job in batch.jobs]
        return bred, self.engine.threads.run(calls)

    def _annealed(self, bred: list[Batch], orders: list[Order]) -> tuple[list[Plan], int]:
        jobs = [order.job for order in orders]
        batches = self.replicas.batches(orders)
        began = seconds_aside()
        outcomes = _in_order(jobs, list(map(self.replicas.run, batches)))
        left = (self.engine.budget.time_limit or np.inf) - self.engine.stopwatch.seconds
        self.size = self.size.after(seconds_aside() - began, left, self._most_jobs)
        in_order = iter(outcomes)
        harvests = [each.harvest([next(in_order) for _ in each.jobs])[1] for each in bred]
        made = sum(outcome.steps for outcome in outcomes)
        return [plan for plans in harvests for plan in plans], made


def _in_order(jobs: list[Job], batches: list[dict[int, Outcome]]) -> list[Outcome]:
    outcomes = {index: outcome for batch in batches for index, outcome in batch.items()}
    return [outcomes.get(index) or job.skipped() for index, job in enumerate(jobs)]
