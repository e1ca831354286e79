"""Numba compiles one kernel at a time, so on a first run a second process compiles another.

It only fills the cache. If it fails or is too slow, the kernel is compiled when it is needed.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from subprocess import DEVNULL, Popen

import numpy as np

from jaxvrp.files import cache_folder
from jaxvrp.host.compiler import watching
from jaxvrp.host.operators.construction import greedy_plans
from jaxvrp.host.operators.runner import Runner
from jaxvrp.host.problem import host_problem
from jaxvrp.host.threads import Threads
from jaxvrp.problem.generator import generate
from jaxvrp.problem.numeric import numeric


@contextmanager
def construction_compiled_beside(threads: int) -> Iterator[None]:
    """If anything is compiled within, so is `greedy_plans`."""
    started: list[Popen[bytes]] = []

    def start() -> None:
        # A frozen program's executable is that program, and not Python.
        if threads > 1 and not (started or hasattr(sys, "frozen")) and cache_folder("numba"):
            line = [sys.executable, "-P", "-m", __name__]
            environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
            with suppress(OSError):
                started.append(Popen(line, stdin=DEVNULL, stderr=DEVNULL, env=environment))

    try:
        with watching(lambda _: None, start):
            yield
    finally:
        for process in started:
            process.kill()
            process.wait()


if __name__ == "__main__":
    runner = Runner(host_problem(numeric(generate(10))), Threads(1))
    runner.fill(greedy_plans, np.zeros(1, np.uint64))
