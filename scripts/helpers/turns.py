"""Run `ladder` and its peers in turns on two cores. A peer is a solver that it is compared with.

Each run saves its answer in a file. A run whose file exists is not repeated.
"""

import multiprocessing
from collections.abc import Callable
from pathlib import Path

import jaxvrp
from jaxvrp.search.budget import Only

THREADS = 2
# Reads the problem in the first file, and writes its answer to the second.
FileSolver = Callable[[Path, Path], None]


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

    Each peer solves both problems at once, on one core each. Then `ladder` solves one after the
    other, on both cores. A peer that has not ended after a wait of `timeout` seconds is killed.
    """
    out.mkdir(parents=True, exist_ok=True)
    for first_index in range(0, len(problems), THREADS):
        turn_problems = problems[first_index : first_index + THREADS]
        for name, peer in peers.items():
            _run_in_processes(peer, _unanswered(turn_problems, name, out), timeout)
        for problem, answer in _unanswered(turn_problems, "ladder", out):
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
        process.kill()  # does nothing if the process has ended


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
