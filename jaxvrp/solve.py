"""The one driver. It owns the budget, the history and the checkpoint of every algorithm."""

import dataclasses
import hashlib
import platform
import time
import warnings
from collections.abc import Callable
from contextlib import closing
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jax
import numpy as np

from jaxvrp.algorithms.base import Algorithm
from jaxvrp.algorithms.registry import DEFAULT, algorithm_from
from jaxvrp.device.placement import Device, find_devices
from jaxvrp.errors import InputError, quoted, whole_number
from jaxvrp.files import StrPath
from jaxvrp.formats.reader import as_instance
from jaxvrp.host.threads import available_cores
from jaxvrp.problem.diagnosis import require_possible
from jaxvrp.problem.instance import Instance
from jaxvrp.problem.tours import as_tours
from jaxvrp.search import checkpoint as checkpoints
from jaxvrp.search.budget import Budget
from jaxvrp.search.checkpoint import Snapshot
from jaxvrp.search.engine import Engine, OutOfTime
from jaxvrp.search.interrupts import Interrupts
from jaxvrp.search.progress import Display, Progress
from jaxvrp.search.result import Milestone, Result
from jaxvrp.search.starts import Initial, starting_tours
from jaxvrp.search.stopwatch import Stopwatch

CHECKPOINT_EVERY = 5.0  # seconds
COMPILING = "Compiling kernels. This happens once, and does not count against a time limit."
STOPPED = {
    "max_evaluations": "The evaluation budget ended",
    "time_limit": "The time limit ended the search",
    "converged": "The search converged",
    "optimal": "The search was exhaustive, and ended",
    "callback": "The callback stopped the search",
    "interrupted": "The search was interrupted",
}

Callback = Callable[[Progress], bool | None]


def solve(
    instance: Instance | StrPath,
    algorithm: str | Algorithm = DEFAULT,
    *,
    seed: int = 0,
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    device: Device = "auto",
    threads: int | None = None,
    initial: Initial | None = None,
    callback: Callback | None = None,
    progress: bool | None = None,
    checkpoint: StrPath | None = None,
) -> Result:
    """Find the shortest plan for each useful fleet size.

    Args:
        instance: An `Instance`, a path, or the name of a benchmark.
        algorithm: A name, or an object that holds its parameters.
        seed: With `max_evaluations`, it fixes the front, on any number of threads.
        time_limit: Seconds of search; compilation is reported beside it.
        max_evaluations: Plans to score. With neither limit, the algorithm's own budget applies.
        device: Where the batched kernels run. "auto" takes a GPU if JAX has one.
        threads: Threads for the host's kernels; all cores by default.
        initial: Feasible plans to start from: a result, solutions, routes, or a file of them.
        callback: Called with a `Progress` after each generation; it returns True to stop.
        progress: True shows a bar, None shows one on a terminal, False prints nothing at all.
        checkpoint: A file that is saved every few seconds, and resumed if it exists.

    Ctrl-C ends the search and returns what was found, marked as interrupted.

    >>> pair = Instance(coordinates=[[0, 0], [3, 4], [3, 4]], demand=[0, 6, 6], capacity=10)
    >>> solve(pair, "moead", max_evaluations=200).points
    [(2, 20.0)]
    """
    algorithm, budget = algorithm_from(algorithm), Budget(time_limit, max_evaluations)
    seed = whole_number("seed", seed, 0)
    threads = available_cores() if threads is None else whole_number("threads", threads, 1, 4096)
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function, not {quoted(callback)}")
    devices, instance = find_devices(device), as_instance(instance)
    require_possible(instance)
    if instance.customers and not instance.distance.any():
        warnings.warn("all distances are zero; check the coordinates or the matrix", stacklevel=2)
    starts, display, stopwatch = starting_tours(instance, initial), Display(progress), Stopwatch()
    if budget.unlimited:
        budget = algorithm.default_budget(instance.customers)
        if budget.time_limit and instance.customers:
            display.note(f"No budget was given, so the search takes up to {budget.time_limit:g} s.")

    with (
        Interrupts().listening() as interrupts,
        jax.default_device(devices[0]),
        stopwatch.listening(lambda: display.note(COMPILING)),
        display.showing(),
        closing(Engine(instance, budget, devices, threads, stopwatch)) as engine,
    ):
        run = _Run(instance, algorithm, engine, seed, starts, checkpoint)
        reason = None
        with interrupts.breakable():
            while not (interrupts.heard or (reason := run.stop_reason())):
                run.advance()
                display.update(None if budget.unlimited else engine.progress, run.status())
                if callback and callback(run.progress()):
                    reason = "callback"
                    break
        run.save()
        return run.result(reason or "interrupted")


class _Run:
    """One search, a generation at a time."""

    def __init__(
        self,
        instance: Instance,
        algorithm: Algorithm,
        engine: Engine,
        seed: int,
        starts: np.ndarray,
        checkpoint: StrPath | None,
    ) -> None:
        self.instance, self.algorithm, self.engine = instance, algorithm, engine
        self.seed, self.starts, self.checkpoint = seed, starts, checkpoint
        engine.archive.admit(starts if instance.customers else as_tours([[]], 0))
        self.snapshot = Snapshot(entries=engine.archive.entries)
        self.settings = self._settings() if checkpoint is not None else {}
        if checkpoint is not None and Path(checkpoint).exists():
            self.snapshot = checkpoints.load(checkpoint, self.settings, algorithm.state_type)
            engine.archive.admit(entry.tour for entry in self.snapshot.entries)
            engine.evaluations = self.snapshot.evaluations
            engine.stopwatch.resume_from(self.snapshot.seconds)
        self.save()

    def stop_reason(self) -> str | None:
        if not self.instance.customers:
            return "optimal"
        if self.snapshot.state is None and not self.engine.archive.entries:
            return None
        own = self.snapshot.state and self.algorithm.stop_reason(self.snapshot.state)
        return own or self.engine.budget.ended_by(
            self.engine.evaluations, self.engine.stopwatch.seconds
        )

    def advance(self) -> None:
        engine, before = self.engine, self.snapshot
        # A key for each generation: a resumed run needs no random state.
        key = np.random.default_rng([self.seed, before.generations])
        try:
            if before.state is None:
                state = self.algorithm.init(key, engine, self.starts)
            else:
                state = self.algorithm.step(key, engine, before.state)
        except OutOfTime:
            return
        self.snapshot = Snapshot(
            generations=before.generations + 1,
            evaluations=engine.evaluations,
            seconds=engine.stopwatch.seconds,
            entries=engine.archive.entries,
            history=self._history(),
            state=state,
        )
        if time.monotonic() - self.saved_at >= CHECKPOINT_EVERY:
            self.save()

    def save(self) -> None:
        self.saved_at = time.monotonic()
        if self.checkpoint is not None:
            checkpoints.save(self.checkpoint, self.settings, self.snapshot)

    def status(self) -> str:
        entries = self.engine.archive.entries
        ends = dict.fromkeys(
            f"{e.vehicles} / {e.distance:,.1f}" for e in entries[:1] + entries[-1:]
        )
        return f"vehicles / distance: {' to '.join(ends)}" if entries else "no feasible plan yet"

    def progress(self) -> Progress:
        engine, generation = self.engine, max(self.snapshot.generations - 1, 0)
        entries = tuple(e for e in engine.archive.entries if e.vehicles <= engine.fleet_limit)
        return Progress(
            generation, engine.evaluations, engine.stopwatch.seconds, self.instance, entries
        )

    def result(self, reason: str) -> Result:
        engine, last = self.engine, self.progress()
        smallest = engine.archive.entries[0].vehicles if engine.archive.entries else None
        bound = smallest if smallest and reason == "optimal" else engine.fleet_bound
        return Result(
            front=last.front,
            stop_reason=reason,
            message=_in_words(reason, last, smallest, bound, engine.fleet_limit),
            fleet_bound=bound,
            evaluations=last.evaluations,
            generations=last.generation,
            seconds=last.seconds,
            compile_seconds=engine.stopwatch.compile_seconds,
            algorithm=self.algorithm.name,
            parameters=dataclasses.asdict(self.algorithm),
            seed=self.seed,
            time_limit=engine.budget.time_limit,
            max_evaluations=engine.budget.max_evaluations,
            device=engine.placement.devices[0].platform,
            threads=engine.threads.count,
            versions=dict(_versions()),
            history=list(self._history()),
            stops=self.instance.stops(),
        )

    def _history(self) -> tuple[Milestone, ...]:
        history, now = self.snapshot.history, self.progress()
        points = [(entry.vehicles, entry.distance) for entry in now._entries]
        if points == (history[-1].points if history else []):
            return history
        return (*history, Milestone(now.evaluations, now.seconds, points))

    def _settings(self) -> dict[str, Any]:
        return {
            "instance": self.instance.fingerprint(),
            "initial": hashlib.sha256(self.starts.tobytes()).hexdigest(),
            "algorithm": self.algorithm.name,
            "seed": self.seed,
            **dataclasses.asdict(self.engine.budget),
            **dataclasses.asdict(self.algorithm),
        }


@cache
def _versions() -> dict[str, str]:
    packages = "jaxvrp", "jax", "numba", "numpy"
    return {"python": platform.python_version()} | {name: version(name) for name in packages}


def _in_words(reason: str, last: Progress, smallest: int | None, bound: int, limit: int) -> str:
    spent = f"{STOPPED[reason]} after {last.evaluations:,} evaluations and {last.seconds:.1f} s."
    if smallest is None:
        if reason == "optimal":
            return f"{spent} There is no feasible plan; widen the windows or open more arcs."
        return f"{spent} No feasible plan was found; search for longer, or widen the windows."
    if smallest > limit:
        hope = "" if bound > limit else ", or search for longer"
        return (
            f"{spent} No plan fits the fleet of {limit}: the smallest fleet found was {smallest}. "
            f"Allow more vehicles{hope}."
        )
    if smallest == bound:
        return f"{spent} The fleet of {smallest} meets the lower bound: none smaller exists."
    return f"{spent} The lower bound on the fleet is {bound}."
