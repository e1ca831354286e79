"""A worker's side of a search on a cluster: one island, for one round."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxvrp.algorithms.base import Algorithm
from jaxvrp.device.placement import find_devices
from jaxvrp.device.settings import tune_process
from jaxvrp.problem.model.instance import Instance
from jaxvrp.run import Run, engine_for
from jaxvrp.search.budget import Budget
from jaxvrp.search.checkpoint import packed, unpacked
from jaxvrp.search.engine import Engine
from jaxvrp.search.stopwatch import Stopwatch

ROUNDS = 20  # that a budget is cut into
ROUND_SECONDS = 0.25, 30.0  # the least and the most, under a time limit alone
MOST_GENERATIONS = 100  # in a round that the clock does not end


@dataclass
class Search:
    """What all rounds share. Engines are slow to build, so each worker keeps its own here."""

    instance: Instance
    algorithm: Algorithm
    starts: np.ndarray
    device: str
    engines: dict[int, Engine] = field(default_factory=dict)  # by island

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"engines": {}}


class Orders(NamedTuple):
    island: int
    seed: int
    threads: int
    budget: Budget  # this island's, for the whole search
    seconds: float  # on the driver's clock
    snapshot: bytes
    migrants: np.ndarray


class Report(NamedTuple):
    snapshot: bytes
    front: list[np.ndarray]  # tours
    spent: int  # evaluations, in this round
    stop_reason: str | None
    compile_seconds: float
    device: str
    threads: int


def run_round(orders: Orders, search: Search) -> Report:
    """The outcome follows from the arguments alone, so any worker can take over an island."""
    tune_process(orders.threads)
    stopwatch, devices = Stopwatch(), find_devices(search.device)
    snapshot = unpacked(orders.snapshot, search.algorithm.state_type)
    with jax.default_device(devices[0]), stopwatch.listening(lambda: None):
        engine = search.engines.pop(orders.island, None) or engine_for(
            search.instance, search.algorithm, orders.budget, devices, orders.threads, stopwatch
        )
        engine.restart(orders.budget, stopwatch)
        run = Run(search.instance, search.algorithm, engine, orders.seed, search.starts)
        run.resume(snapshot._replace(seconds=orders.seconds))
        engine.archive.admit(orders.migrants)
        if snapshot.state is not None and len(orders.migrants):
            state = search.algorithm.welcome(engine, snapshot.state, orders.migrants)
            run.snapshot = run.snapshot._replace(state=state)
        _advance(run)
    search.engines[orders.island] = engine
    # A generation that the clock cut short may still have found plans.
    last = run.snapshot._replace(
        entries=engine.archive.entries,
        evaluations=engine.evaluations,
        history=(),
        history_generations=(),
    )
    return Report(
        snapshot=packed(last),
        front=[entry.tour for entry in last.entries],
        spent=last.evaluations - snapshot.evaluations,
        stop_reason=run.stop_reason(),
        compile_seconds=stopwatch.compile_seconds,
        device=devices[0].platform,
        threads=orders.threads,
    )


def _advance(run: Run) -> None:
    engine, limit = run.engine, run.engine.budget.time_limit or np.inf
    share, last = 1 / ROUNDS, run.snapshot.generations + MOST_GENERATIONS
    if engine.budget.by_clock:
        share, last = np.clip(limit / ROUNDS, *ROUND_SECONDS) / limit, 2**62
    until = engine.progress + share
    while not run.stop_reason():
        run.advance()
        if engine.progress >= min(until, 1) or run.snapshot.generations >= last:
            return
