"""Solvers that take turns on two cores. Each run leaves a file, and is not repeated."""

import multiprocessing
from collections.abc import Callable
from pathlib import Path

import jaxvrp
from jaxvrp.search.budget import Only

THREADS = 2
FileSolver = Callable[
    [Path, Path], None
]  # reads the first file, and writes its answer to the other


def answer_path(problem: Path, solver: str, out: Path) -> Path:
    """Return the file in `out` that holds a solver's answer to a problem."""
    return out / f"{problem.parent.name}-{problem.stem}.{solver}.json"


def take_turns(
    problems: list[Path],
    peers: dict[str, FileSolver],
    ladder: FileSolver,
    out: Path,
    timeout: float,
) -> None:
    """Solve the problems two at a time, so that all solvers see the machine in the same state.

    Each peer solves both at once, on one core each. Then `ladder` solves one after the other, on
    both cores. A peer's process is killed after waiting `timeout` seconds for it.
    """
    out.mkdir(parents=True, exist_ok=True)
    for first in range(0, len(problems), THREADS):
        turn = problems[first : first + THREADS]
        for name, peer in peers.items():
            _run_in_processes(peer, _unanswered(turn, name, out), timeout)
        for problem, answer in _unanswered(turn, "ladder", out):
            ladder(problem, answer)


def _unanswered(problems: list[Path], solver: str, out: Path) -> list[tuple[Path, Path]]:
    files = [(problem, answer_path(problem, solver, out)) for problem in problems]
    return [(problem, answer) for problem, answer in files if not answer.exists()]


def _run_in_processes(solver: FileSolver, files: list[tuple[Path, Path]], timeout: float) -> None:
    context = multiprocessing.get_context("spawn")
    processes = [context.Process(target=solver, args=arguments) for arguments in files]
    for process in processes:
        process.start()
    for process in processes:
        process.join(timeout)
        process.kill()


def run_ladder(
    instance: jaxvrp.Instance | str,
    seconds: float,
    seed: int,
    answer: Path,
    only: Only | None = None,
) -> None:
    """Solve an instance on both cores, and save the result unless the run was interrupted."""
    result = jaxvrp.solve(instance, seed=seed, time_limit=seconds, threads=THREADS, only=only)
    if result.interrupted:
        raise KeyboardInterrupt
    result.save(answer)
