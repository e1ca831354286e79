"""The device's annealing chain, as a call that takes jobs and returns routes."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxvrp.algorithms.ladder.chains import Job, Outcome, Pricing, customers_of
from jaxvrp.algorithms.ladder.plain_chains import PlainChains
from jaxvrp.device.chain.annealing import STAGE, Task, begin_all, findings_of_all, stage_all
from jaxvrp.device.transfers import round_trip
from jaxvrp.problem.tours import as_routes, padded
from jaxvrp.search.engine import Engine

MOST_CHAINS = 4096  # replicas of all the jobs in one batch
KEPT = 4  # of each job's best plans; float64 has the last word on them
MOST_REMOVED = 30  # in a step; the narrowest tour has no slots for more
EVERYONE_IN = Pricing(1e12)


class Order(NamedTuple):
    job: Job
    task: Task  # the same, as the device takes it


class Replicas:
    def __init__(self, engine: Engine, chains: PlainChains, count: int) -> None:
        self._engine, self._chains, self.count = engine, chains, count
        self._engine.backend.are_feasible(
            np.zeros((1, 2), np.int32)
        )  # compile here, where Ctrl-C is heard

    def order(self, job: Job) -> Order:
        """The device's chain keeps everyone in the tour, so the host places whoever is lacking."""
        routes = job.routes
        if sum(map(len, routes)) < len(job.customers):
            routes = self._chains.run(job._replace(steps=1, pricing=EVERYONE_IN, rest=())).last
        lacking = np.setdiff1d(job.customers, customers_of(routes)).tolist()
        stops = [stop for route in routes for stop in (0, *route)] or [0]
        stops += lacking
        tour = np.zeros(width_for(len(job.customers) + job.fleet + 1), np.int32)
        tour[: len(stops)] = stops
        task = Task(
            tour=tour,
            fleet=np.int32(job.fleet),
            steps=np.int32(min(job.steps, 2**30)),
            temperatures=np.multiply(job.temperatures, self._chains.scale).astype(np.float32),
            natural=self._chains.natural.astype(np.float32),
            penalties=job.penalties.astype(np.float32),
            key=np.array(divmod(job.seed, 2**32), np.uint32),
        )
        return Order(job, task)

    def batches(self, orders: Sequence[Order | None]) -> list[dict[int, Order]]:
        """By index. A batch has one width. A lone CPU does better with a thread for each job."""
        placement = self._engine.placement
        together = placement.accelerated or len(placement.devices) > 1
        size = max(MOST_CHAINS // self.count, 1) if together else 1
        by_width: dict[int, list[tuple[int, Order]]] = {}
        for index, order in enumerate(orders):
            if order:
                by_width.setdefault(len(order.task.tour), []).append((index, order))
        groups = by_width.values()
        return [dict(own[at : at + size]) for own in groups for at in range(0, len(own), size)]

    def run(self, batch: dict[int, Order]) -> dict[int, Outcome]:
        """The time limit, or the end of the run, cuts a batch short after any stage."""
        devices, tasks = len(self._engine.placement.devices), [o.task for o in batch.values()]
        rows = devices << ((len(tasks) - 1) // devices).bit_length()
        stacked = jax.tree.map(lambda *each: padded(np.stack(each), rows), *tasks)
        found, made = round_trip(self._annealed, stacked, most=int(stacked.steps.max()))
        feasible = self._engine.backend.are_feasible(
            found.best.reshape(-1, found.best.shape[-1])
        ).reshape(rows, -1)
        ended_well, outcomes = self._engine.backend.are_feasible(found.last), {}
        for row, (index, (job, _)) in enumerate(batch.items()):
            plans = found.best[row, feasible[row]]
            best = as_routes(plans[0]) if len(plans) else []
            last = as_routes(found.last[row]) if ended_well[row] or not best else best
            outcomes[index] = Outcome(
                best=best and [*best, *job.rest],
                last=[*last, *job.rest],
                steps=min(job.steps, int(made[row]) * self.count),
                penalties=found.penalties[row].astype(float),
                surcharges=np.zeros(0),
                samples=plans[1:],
            )
        return outcomes

    def _annealed(self, tasks: Task, most: int) -> tuple[Any, Any]:
        engine, removed = self._engine, min(round(self._chains.size.removed), MOST_REMOVED)
        spread: Callable[..., Any] = engine.placement.on_shares
        tasks = engine.placement.divided(tasks)
        states = spread(begin_all, tasks, replicas=self.count)
        for _ in range(0, most, STAGE * self.count):
            if engine.out_of_time or engine.closed:
                break
            # The device always has the next stage queued, and never more than that.
            before, states = states, spread(stage_all, (tasks, states), removed=removed)
            jax.block_until_ready(before.made)
        return findings_of_all(states, kept=KEPT), states.made


def width_for(positions: int) -> int:
    """One of few widths, since each is compiled apart.

    >>> [width_for(positions) for positions in (14, 110, 129, 260)]
    [32, 128, 160, 320]
    """
    grain = max(32, (1 << (positions - 1).bit_length()) // 8)
    return -(-positions // grain) * grain
