"""The backends that anneal on the device."""

import contextvars
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from jaxvrp.algorithms.ladder.backends import Brood, Chore, OnHost
from jaxvrp.algorithms.ladder.breeding import COLD
from jaxvrp.algorithms.ladder.chains import Chains, Job, Outcome, Plan
from jaxvrp.algorithms.ladder.crew import FEWEST_THREADS
from jaxvrp.algorithms.ladder.replicas import MOST_CHAINS, Order, Replicas
from jaxvrp.device.chain.annealing import STAGE
from jaxvrp.search.engine import Engine, Key
from jaxvrp.search.stopwatch import seconds_aside

BATCH_SECONDS = 0.5  # of a batch beside the host, whose parents are as old as that when it ends
DEPTHS = 10 * STAGE, 100 * STAGE  # the fewest steps in a row that are worth making, and the most


class OnDevice(OnHost):
    """The threads breed and do the chores, and the device anneals."""

    def __init__(self, engine: Engine, chains: Chains, replicas: int) -> None:
        super().__init__(engine, chains)
        self.replicas = Replicas(engine, chains, replicas)

    @property
    def threads(self) -> int:
        return FEWEST_THREADS

    def run(self, brood: Brood, chores: Sequence[Chore]) -> tuple[list[Outcome], list[Any]]:
        def prepare(job: Job) -> Order | None:
            wanted = job.steps and not self.engine.out_of_time
            return self.replicas.order(brood.start(job)) if wanted else None

        orders = self.engine.threads.map(prepare, brood.jobs)
        batches = self.replicas.batches(orders)
        # In this thread's context, so that a meter sees them.
        work = [partial(contextvars.copy_context().run, self.replicas.run, b) for b in batches]
        ended = self.engine.threads.run([*chores, *work])
        return _in_order(brood.jobs, ended[len(chores) :]), ended[: len(chores)]


class Size(NamedTuple):
    """Of a batch."""

    jobs: int
    depth: int  # steps of each replica

    def after(self, seconds: float, left: float, most_jobs: int) -> "Size":
        """As deep as the measured rate allows. While that is too shallow, with fewer jobs."""
        jobs, depth = self.jobs, self.depth * min(BATCH_SECONDS, left / 2) / max(seconds, 1e-4)
        if depth < DEPTHS[0] and jobs > 1:
            jobs, depth = jobs // 2, 2 * depth
        elif depth > 3 * DEPTHS[0] and jobs < most_jobs:
            jobs, depth = min(2 * jobs, most_jobs), depth / 2
        return Size(jobs, int(np.clip(depth, STAGE, DEPTHS[1])) // STAGE * STAGE)


class OnBoth(OnHost):
    """The host searches as it would alone, and never waits: the device's plans join when ready."""

    def __init__(self, engine: Engine, chains: Chains, replicas: int) -> None:
        super().__init__(engine, chains)
        engine.score_on_cpu()  # or scoring would queue behind the annealing
        self.replicas = Replicas(engine, chains, replicas)
        self._most_jobs = max(MOST_CHAINS // replicas, 1)
        self.size = Size(self._most_jobs, STAGE)  # of the next batch
        self._under_way: Future[tuple[list[Plan], int]] | None = None

    def more_plans(self, key: Key, breed: Callable[[Key], Brood]) -> list[Plan]:
        if self._under_way and not self._under_way.done():
            return []
        plans, steps = self._under_way.result() if self._under_way else ([], 0)
        self.engine.evaluations_aside += self.engine.spend(steps)
        self._under_way = self.engine.aside.submit(self._annealed, *self._bred(key, breed))
        return plans

    def _bred(self, key: Key, breed: Callable[[Key], Brood]) -> tuple[list[Brood], list[Order]]:
        broods, steps = [breed(key)], self.size.depth * self.replicas.count
        while sum(len(each.jobs) for each in broods) + len(broods[0].jobs) <= self.size.jobs:
            broods.append(breed(key))

        def order(brood: Brood, job: Job) -> Order:
            # Walkers go on without these, so each must end cold to be worth keeping.
            job = brood.start(job)
            cooling = job.temperatures[0], COLD
            return self.replicas.order(job._replace(steps=steps, temperatures=cooling))

        calls = [partial(order, brood, job) for brood in broods for job in brood.jobs]
        return broods, self.engine.threads.run(calls)

    def _annealed(self, broods: list[Brood], orders: list[Order]) -> tuple[list[Plan], int]:
        jobs, batches = [order.job for order in orders], self.replicas.batches(orders)
        began = seconds_aside()
        outcomes = _in_order(jobs, list(map(self.replicas.run, batches)))
        left = (self.engine.budget.time_limit or np.inf) - self.engine.stopwatch.seconds
        self.size = self.size.after(seconds_aside() - began, left, self._most_jobs)
        in_order = iter(outcomes)
        harvests = [each.harvest([next(in_order) for _ in each.jobs])[1] for each in broods]
        made = sum(outcome.steps for outcome in outcomes)
        return [plan for plans in harvests for plan in plans], made


def _in_order(jobs: list[Job], batches: list[dict[int, Outcome]]) -> list[Outcome]:
    outcomes = {index: outcome for batch in batches for index, outcome in batch.items()}
    return [outcomes.get(index) or job.skipped() for index, job in enumerate(jobs)]
