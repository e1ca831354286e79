"""How busy `ladder` would keep 16 threads: a simulation.

    python -m scripts.develop.simulated_threads

The search shapes its work for 16 threads, but one thread does it all and times each task. The
tasks are then replayed on 16, which take the next task when free and share one interpreter lock.
Only the chains and HiGHS run without it. The search's clock follows the replay.
"""

import time
from collections.abc import Callable, Sequence
from typing import Any

import highspy
import jax
import numpy as np

import jaxvrp
from jaxvrp.algorithms.ladder import plain_chains
from jaxvrp.device.settings import tune_process
from jaxvrp.host.threads import Threads
from jaxvrp.problem.tours import as_tours
from jaxvrp.run import Run
from jaxvrp.search.engine import Engine
from jaxvrp.search.stopwatch import Stopwatch
from jaxvrp.tabular import markdown
from scripts.helpers.replay import replayed

THREADS = 16
# Each generation that is run stands for this many, so that the default budget can be afforded.
STRIDES = {"R109": 5, "RC203": 5, "RC1_10_8": 40, "R2_10_4": 40}
marks: list[float] = []  # of the task under way: when it took the lock, and let go, in turn


def unlocked(function: Callable[..., Any]) -> Callable[..., Any]:
    def timed(*arguments: Any) -> Any:
        marks.append(time.process_time())
        outcome = function(*arguments)
        marks.append(time.process_time())
        return outcome

    return timed


class Simulated(Threads):
    def __init__(self, stopwatch: Stopwatch) -> None:
        self.count, self._stopwatch = THREADS, stopwatch
        self.worked = self.elapsed = 0.0

    def map(self, function: Callable[[Any], Any], tasks: Sequence[Any]) -> list[Any]:
        outcomes, stretches = [], []
        with self._stopwatch.paused():
            for task in tasks:
                marks[:] = [time.process_time()]
                outcomes.append(function(task))
                stretches.append(np.diff([*marks, time.process_time()]).tolist())
        self._stopwatch.resume_from(elapsed := replayed(stretches, self.count))
        self.worked, self.elapsed = self.worked + sum(map(sum, stretches)), self.elapsed + elapsed
        return outcomes


def simulate(name: str, stride: int) -> list[str]:
    instance, ladder, stopwatch = jaxvrp.read(name), jaxvrp.Ladder(annealing="host"), Stopwatch()
    engine = Engine(
        instance, ladder.default_budget(instance.customers), jax.devices(), 1, stopwatch
    )
    engine.threads = threads = Simulated(stopwatch)
    run, generations = Run(instance, ladder, engine, 0, as_tours([], instance.customers)), []
    with stopwatch.listening(lambda: None):
        while not run.stop_reason():
            before = np.array(
                [stopwatch.seconds, engine.evaluations, threads.worked, threads.elapsed]
            )
            run.advance()
            now = stopwatch.seconds, engine.evaluations, threads.worked, threads.elapsed
            # The first generations are unlike the rest, and stand for themselves.
            weight = stride if stopwatch.seconds * stride > engine.budget.time_limit / 3 else 1
            seconds, steps, worked, elapsed = now - before
            stopwatch.resume_from(seconds * (weight - 1))
            engine.evaluations += int(steps) * (weight - 1)
            generations.append(weight * np.array([seconds, seconds - elapsed, worked]))
    seconds, serial, worked = np.sum(generations, axis=0)
    busy = (serial + worked) / (THREADS * seconds)
    return [name, f"{instance.customers:,}", f"{serial / seconds:.0%}", f"{busy:.0%}"]


if __name__ == "__main__":
    tune_process(1)
    plain_chains.anneal = unlocked(plain_chains.anneal)
    highspy.Highs.run = unlocked(highspy.Highs.run)
    heading = ["Instance", "Customers", "Time between the tasks", f"Of {THREADS} threads, busy"]
    print(markdown([heading, *(simulate(*each) for each in STRIDES.items())]))
