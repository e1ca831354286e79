"""Solvers that take turns on two cores. Each run leaves a file, and is not made again."""

import multiprocessing
from collections.abc import Callable
from pathlib import Path

import jaxvrp
from jaxvrp.search.budget import Only

THREADS = 2
Run = Callable[[Path, Path], None]  # from a problem's file to that of the answer


def answer_of(problem: Path, solver: str, out: Path) -> Path:
    return out / f"{problem.parent.name}-{problem.stem}.{solver}.json"


def take_turns(
    problems: list[Path], peers: dict[str, Run], ladder: Run, out: Path, patience: float
) -> None:
    """Two problems at a time: each peer on both at once, then `ladder` on one after the other.

    A peer that has not returned after `patience` seconds is stopped.
    """
    out.mkdir(parents=True, exist_ok=True)
    spawn = multiprocessing.get_context("spawn")
    for first in range(0, len(problems), THREADS):
        turn = problems[first : first + THREADS]
        for name, run in peers.items():
            running = [
                spawn.Process(target=run, args=(problem, answer))
                for problem in turn
                if not (answer := answer_of(problem, name, out)).exists()
            ]
            for process in running:
                process.start()
            for process in running:
                process.join(patience)
                process.kill()
        for problem in turn:
            if not (answer := answer_of(problem, "ladder", out)).exists():
                ladder(problem, answer)


def run_ladder(
    instance: jaxvrp.Instance, seconds: float, seed: int, answer: Path, only: Only | None = None
) -> None:
    result = jaxvrp.solve(instance, seed=seed, time_limit=seconds, threads=THREADS, only=only)
    if result.interrupted:
        raise KeyboardInterrupt
    result.save(answer)
