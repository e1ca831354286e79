"""A second process that compiles the kernel `greedy_plans` while this one compiles others.

That shortens a first run, when nothing is cached. Numba compiles one kernel at a time, so only
another process can overlap two compilations. That process only fills the cache. If it fails or is
too slow, the kernel is compiled when it is needed.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from subprocess import Popen

import numpy as np

from jaxvrp.files import cache_folder
from jaxvrp.host.compiler import watch_compiler
from jaxvrp.host.compiler.child_process import start_python
from jaxvrp.host.operators.construction import greedy_plans
from jaxvrp.host.operators.runner import Runner
from jaxvrp.host.problem import host_problem
from jaxvrp.host.threads import Threads
from jaxvrp.problem.generator import generate
from jaxvrp.problem.numeric import numeric_instance


@contextmanager
def compile_construction_in_parallel(threads: int) -> Iterator[None]:
    """Compile `greedy_plans` in a second process if anything is compiled within the context.

    No process starts if the search has a single thread or no cache. The process is ended when the
    context ends.
    """
    process: Popen[bytes] | None = None

    def start_once() -> None:
        nonlocal process
        if process is None and threads > 1 and cache_folder("numba"):
            process = start_python("-m", __name__)

    try:
        with watch_compiler(set_busy=lambda is_busy: None, on_cache_miss=start_once):
            yield
    finally:
        if process is not None:
            process.kill()
            process.wait()


def _compile_construction() -> None:
    """Build one plan of a tiny instance, which puts the kernel into the cache."""
    problem = host_problem(numeric_instance(generate(10)))
    seeds = np.zeros(1, np.uint64)  # each seed gives one plan
    Runner(problem, Threads(1)).fill(greedy_plans, seeds)


if __name__ == "__main__":
    _compile_construction()
