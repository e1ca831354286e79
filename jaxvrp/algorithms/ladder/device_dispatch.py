"""Running the jobs of a generation on the device, either alone or beside the host."""

import contextvars
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from jaxvrp.algorithms.ladder.chains import ChainJob, ChainResult
from jaxvrp.algorithms.ladder.classic_chains import ClassicChains
from jaxvrp.algorithms.ladder.device_chains import MAX_CHAINS, DeviceChains, DeviceJob
from jaxvrp.algorithms.ladder.dispatch import HostDispatch, JobBatch, SideTask
from jaxvrp.algorithms.ladder.thread_share import BASE_THREADS
from jaxvrp.algorithms.ladder.tuning import BREEDING
from jaxvrp.device.chain.annealing import STAGE
from jaxvrp.search.backend import TourRoutes
from jaxvrp.search.engine import Engine
from jaxvrp.search.stopwatch import seconds_aside

# The time to aim for in a background call. By its end, its parents are out of date by that much.
CALL_SECONDS = 0.5
MIN_DEPTH = 10 * STAGE  # a replica that makes fewer steps is hardly worth running
MAX_DEPTH = 100 * STAGE


class DeviceDispatch(HostDispatch):
    """Anneals on the device, while the host's threads breed and run the side tasks."""

    uses_device = True

    def __init__(self, engine: Engine, chains: ClassicChains, replicas: int) -> None:
        super().__init__(engine, chains)
        self._device = DeviceChains(engine, chains, replicas)

    @property
    def threads(self) -> int:
        return BASE_THREADS

    def run(
        self, batch: JobBatch, side_tasks: Sequence[SideTask]
    ) -> tuple[list[ChainResult], list[Any]]:
        def prepare(job: ChainJob) -> DeviceJob | None:
            if not job.steps or self.engine.out_of_time:
                return None
            return self._device.convert_job(batch.prepare(job))

        device_jobs = self.engine.threads.map(prepare, batch.jobs)
        # Each call runs in a copy of this thread's context, so that a transfer meter sees it.
        calls = [
            partial(contextvars.copy_context().run, self._device.run, call_jobs)
            for call_jobs in self._device.split_into_calls(device_jobs)
        ]
        call_results, side_results = self._run_beside(calls, side_tasks)
        return _order_results(batch.jobs, call_results), side_results


class BackgroundLoad(NamedTuple):
    """The amount of work that the device gets at a time, when it anneals in the background."""

    jobs: int
    depth: int  # the steps of each replica

    def adapt(self, seconds_taken: float, seconds_left: float, max_jobs: int) -> "BackgroundLoad":
        """Return the next load, given the time that this one took.

        The depth follows the measured speed. The number of jobs is halved while the depth is too
        small, and doubled while there is depth to spare.
        """
        target_seconds = min(CALL_SECONDS, seconds_left / 2)
        depth = self.depth * target_seconds / max(seconds_taken, 1e-4)
        jobs = self.jobs
        if depth < MIN_DEPTH and jobs > 1:
            jobs //= 2
            depth *= 2
        elif depth > 3 * MIN_DEPTH and jobs < max_jobs:
            jobs = min(2 * jobs, max_jobs)
            depth /= 2
        stages = int(np.clip(depth, STAGE, MAX_DEPTH)) // STAGE
        return BackgroundLoad(jobs, stages * STAGE)


class HybridDispatch(HostDispatch):
    """Anneals on the host as usual, and further children on the device in the background.

    The host never waits for the device, whose plans join the search whenever they are ready.
    """

    uses_device = True

    def __init__(self, engine: Engine, chains: ClassicChains, replicas: int) -> None:
        super().__init__(engine, chains)
        engine.fast_path.score_on_cpu()  # or scoring would queue behind the annealing
        self._device = DeviceChains(engine, chains, replicas)
        self._max_jobs = max(MAX_CHAINS // replicas, 1)
        self.next_load = BackgroundLoad(self._max_jobs, depth=STAGE)
        self._pending: Future[tuple[list[TourRoutes], int]] | None = None

    def take_background_plans(
        self, rng: Generator, plan_children: Callable[[Generator], JobBatch]
    ) -> list[TourRoutes]:
        """If the device has finished, return its plans and give it new children."""
        plans: list[TourRoutes] = []
        if self._pending is not None:
            if not self._pending.done():
                return []
            plans, steps = self._pending.result()
            self.engine.evaluations_aside += self.engine.spend(steps)
        batches = self._fill_next_load(rng, plan_children)
        device_jobs = self._prepare_jobs(batches)
        self._pending = self.engine.aside.submit(self._anneal_in_background, batches, device_jobs)
        return plans

    def _fill_next_load(
        self, rng: Generator, plan_children: Callable[[Generator], JobBatch]
    ) -> list[JobBatch]:
        """Return as many generations of children as fit into the next load, and at least one."""
        batches = [plan_children(rng)]
        batch_size = len(batches[0].jobs)
        while sum(len(batch.jobs) for batch in batches) + batch_size <= self.next_load.jobs:
            batches.append(plan_children(rng))
        return batches

    def _prepare_jobs(self, batches: list[JobBatch]) -> list[DeviceJob]:
        steps = self.next_load.depth * self._device.replicas

        def prepare(batch: JobBatch, job: ChainJob) -> DeviceJob:
            job = batch.prepare(job)
            # The walkers go on without these plans, so each must end cold to be worth keeping.
            temperatures = job.temperatures[0], BREEDING.cold
            return self._device.convert_job(job._replace(steps=steps, temperatures=temperatures))

        tasks = [partial(prepare, batch, job) for batch in batches for job in batch.jobs]
        return self.engine.threads.run(tasks)

    def _anneal_in_background(
        self, batches: list[JobBatch], device_jobs: list[DeviceJob]
    ) -> tuple[list[TourRoutes], int]:
        """Return the plans that the jobs of these batches yield, and the steps made."""
        calls = self._device.split_into_calls(device_jobs)
        start_time = seconds_aside()
        call_results = [self._device.run(call_jobs) for call_jobs in calls]
        results = _order_results([device_job.job for device_job in device_jobs], call_results)
        seconds_left = (self.engine.budget.time_limit or np.inf) - self.engine.stopwatch.seconds
        seconds_taken = seconds_aside() - start_time
        self.next_load = self.next_load.adapt(seconds_taken, seconds_left, self._max_jobs)

        plans = []
        remaining_results = iter(results)
        for batch in batches:
            _, batch_plans = batch.collect(list(islice(remaining_results, len(batch.jobs))))
            plans += batch_plans
        return plans, sum(result.steps for result in results)


def _order_results(
    jobs: list[ChainJob], call_results: list[dict[int, ChainResult]]
) -> list[ChainResult]:
    """Return a result for each job, from the calls' results by index. Missing jobs were skipped."""
    results: dict[int, ChainResult] = {}
    for results_of_call in call_results:
        results |= results_of_call
    return [results.get(index) or job.skipped_result() for index, job in enumerate(jobs)]
