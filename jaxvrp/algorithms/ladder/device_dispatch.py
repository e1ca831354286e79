"""Running a generation's annealing jobs on the device, alone or in parallel with the host.

The device is usually a GPU, and the host is the CPU. A *job* anneals one child plan, and a *batch*
is the jobs of one generation. A *call* runs several jobs on the device at once.

The device runs many *replicas* of each job, which differ in their random numbers. They advance in
*stages* of a fixed number of steps. The *side tasks*, fleet reduction and recombination, always run
on the host.
"""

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
from jaxvrp.device.chain.annealing import STEPS_PER_STAGE
from jaxvrp.search.backend import TourRoutes
from jaxvrp.search.engine import Engine
from jaxvrp.search.stopwatch import background_seconds

# The device's work in the background should take this long at a time. If it took longer, the host
# would meanwhile improve so much on the parents that the device's children would be of no use.
CALL_SECONDS = 0.5
MIN_CALL_SECONDS = 1e-4  # prevents a division by zero
MIN_REPLICA_STEPS = 10 * STEPS_PER_STAGE  # a replica that makes fewer steps is hardly worth running
AMPLE_REPLICA_STEPS = 3 * MIN_REPLICA_STEPS  # even half of this is well above the minimum
MAX_REPLICA_STEPS = 100 * STEPS_PER_STAGE


class DeviceDispatch(HostDispatch):
    """Anneals on the device, while the host's threads breed and run the side tasks."""

    uses_device = True

    def __init__(self, engine: Engine, chains: ClassicChains, replicas: int) -> None:
        super().__init__(engine, chains)
        self._device = DeviceChains(engine, chains, replicas)

    @property
    def thread_count(self) -> int:
        """The threads for which a generation is sized. More of them would not speed the device."""
        return BASE_THREADS

    def run(
        self, batch: JobBatch, side_tasks: Sequence[SideTask]
    ) -> tuple[list[ChainResult], list[Any]]:
        """Return the results of the batch's jobs, and those of the side tasks."""

        def prepare(job: ChainJob) -> DeviceJob | None:
            if not job.steps or self.engine.out_of_time:
                return None
            return self._device.convert_job(batch.prepare(job))

        device_jobs = self.engine.threads.map(prepare, batch.jobs)
        # Each call runs in a copy of this thread's context, so that any meter of the transfers
        # between host and device counts it too.
        calls = [
            partial(contextvars.copy_context().run, self._device.run, call_jobs)
            for call_jobs in self._device.split_into_calls(device_jobs)
        ]
        call_results, side_results = self._run_in_parallel(calls, side_tasks)
        return _order_results(batch.jobs, call_results), side_results


class BackgroundLoad(NamedTuple):
    """The amount of work that the device gets at a time, when it anneals in the background."""

    job_count: int
    replica_steps: int  # the steps of each replica

    def adapt(self, seconds_taken: float, seconds_left: float, max_jobs: int) -> "BackgroundLoad":
        """Return the next load, given the time that this one took.

        The steps follow the measured speed. The number of jobs is halved if each replica would get
        too few steps, and doubled if it would get plenty.
        """
        target_seconds = min(CALL_SECONDS, seconds_left / 2)  # to finish well before the search
        replica_steps = self.replica_steps * target_seconds / max(seconds_taken, MIN_CALL_SECONDS)
        job_count = self.job_count
        if replica_steps < MIN_REPLICA_STEPS and job_count > 1:
            job_count //= 2
            replica_steps *= 2
        elif replica_steps > AMPLE_REPLICA_STEPS and job_count < max_jobs:
            job_count = min(2 * job_count, max_jobs)
            replica_steps /= 2
        clipped_steps = int(np.clip(replica_steps, STEPS_PER_STAGE, MAX_REPLICA_STEPS))
        stage_count = clipped_steps // STEPS_PER_STAGE
        return BackgroundLoad(job_count, stage_count * STEPS_PER_STAGE)


class HybridDispatch(HostDispatch):
    """Anneals on the host as usual, while the device anneals further children in the background.

    The host never waits for the device, whose plans join the search whenever they are ready.
    """

    uses_device = True

    def __init__(self, engine: Engine, chains: ClassicChains, replicas: int) -> None:
        super().__init__(engine, chains)
        engine.classic_backend.score_on_cpu()  # or scoring would queue behind the annealing
        self._device = DeviceChains(engine, chains, replicas)
        self._max_jobs = max(MAX_CHAINS // replicas, 1)
        self.next_load = BackgroundLoad(self._max_jobs, replica_steps=STEPS_PER_STAGE)
        self._pending: Future[tuple[list[TourRoutes], int]] | None = None

    def take_background_plans(
        self, rng: Generator, plan_children: Callable[[Generator], JobBatch]
    ) -> list[TourRoutes]:
        """If the device has finished, return its plans and give it new children.

        `plan_children` returns the jobs for one generation of children.
        """
        plans: list[TourRoutes] = []
        if self._pending is not None:
            if not self._pending.done():
                return []
            plans, steps = self._pending.result()
            self.engine.background_evaluations += self.engine.spend(steps)
        batches = self._fill_next_load(rng, plan_children)
        device_jobs = self._prepare_jobs(batches)
        self._pending = self.engine.background_thread.submit(
            self._anneal_in_background, batches, device_jobs
        )
        return plans

    def _fill_next_load(
        self, rng: Generator, plan_children: Callable[[Generator], JobBatch]
    ) -> list[JobBatch]:
        """Return as many generations of children as fit into the next load, and at least one."""
        batches = [plan_children(rng)]
        batch_size = len(batches[0].jobs)
        while sum(len(batch.jobs) for batch in batches) + batch_size <= self.next_load.job_count:
            batches.append(plan_children(rng))
        return batches

    def _prepare_jobs(self, batches: list[JobBatch]) -> list[DeviceJob]:
        steps = self.next_load.replica_steps * self._device.replicas

        def prepare(batch: JobBatch, job: ChainJob) -> DeviceJob:
            job = batch.prepare(job)
            # No later chain continues to cool these plans, so each must end cold to be of use.
            first_temperature, _ = job.temperatures
            temperatures = first_temperature, BREEDING.cold
            return self._device.convert_job(job._replace(steps=steps, temperatures=temperatures))

        tasks = [partial(prepare, batch, job) for batch in batches for job in batch.jobs]
        return self.engine.threads.run(tasks)

    def _anneal_in_background(
        self, batches: list[JobBatch], device_jobs: list[DeviceJob]
    ) -> tuple[list[TourRoutes], int]:
        """Run the jobs, and adapt `next_load`. Return the batches' plans, and the steps made."""
        calls = self._device.split_into_calls(device_jobs)
        start_time = background_seconds()
        call_results = [self._device.run(call_jobs) for call_jobs in calls]
        results = _order_results([device_job.job for device_job in device_jobs], call_results)
        seconds_left = (self.engine.budget.time_limit or np.inf) - self.engine.stopwatch.seconds
        seconds_taken = background_seconds() - start_time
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
