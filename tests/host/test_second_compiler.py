import subprocess
import sys

import pytest

from jaxvrp.host import second_compiler
from jaxvrp.host.compiler import child_process
from jaxvrp.host.second_compiler import compile_construction_in_parallel
from tests.host.rig import compiled

SEARCH = """
import jaxvrp
from jaxvrp.host.operators.construction import greedy_plans
from jaxvrp.host.operators.runner import Runner
from jaxvrp.host.problem import host_problem
from jaxvrp.host.threads import Threads
from jaxvrp.problem.numeric import numeric_instance
import numpy as np
instance = numeric_instance(jaxvrp.generate(70))
Runner(host_problem(instance), Threads(1)).fill(greedy_plans, np.ones(2, "u8"))
print(len(greedy_plans.stats.cache_hits))
"""


@pytest.mark.long
def test_what_it_compiles_serves_another_instance(tmp_path, monkeypatch):
    monkeypatch.setenv("JAXVRP_CACHE", str(tmp_path))
    subprocess.run([sys.executable, "-m", second_compiler.__name__], check=True)
    assert subprocess.check_output([sys.executable, "-c", SEARCH], text=True).strip() == "1"


@pytest.mark.parametrize(("threads", "cold", "count"), [(2, True, 1), (1, True, 0), (2, False, 0)])
def test_it_starts_only_beside_a_compilation_and_never_outlives_it(
    threads, cold, count, monkeypatch
):
    started = []

    def noted(*arguments, **options):
        started.append(subprocess.Popen(*arguments, **options))
        return started[-1]

    monkeypatch.setattr(child_process, "Popen", noted)
    with compile_construction_in_parallel(threads):
        for _ in range(2 * cold):
            compiled(lambda: 1)()
    assert len(started) == count and None not in [process.poll() for process in started]
