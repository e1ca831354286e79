"""What other programs, a crash or a broken driver can do to a run. Each needs its own process."""

import os
import subprocess
import sys
from importlib import metadata

import jax
import pytest

import jaxvrp
from jaxvrp import run
from jaxvrp.host import control_groups, threads

TINY = "jaxvrp.generate(3)"
pytestmark = pytest.mark.long


def python(code, **environment):
    line = [sys.executable, "-c", code]
    return subprocess.run(line, capture_output=True, text=True, env=os.environ | environment)


def test_highs_of_the_user_s_and_ours_leave_each_other_alone():
    ended = python("""
import highspy, numpy as np
from jaxvrp.algorithms.ladder.pool import Pool
from jaxvrp.algorithms.ladder.recombination import Region, _partition

def theirs():
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False), highs.setOptionValue("threads", 3)
    highs.addVar(0, 1)
    return highs.run().name

pool = Pool(np.array([0, 1, 0, 2, 0, 1, 2]), np.array([2, 2, 3]), np.array([[5.0], [5], [7]]))
region = Region(np.array([1, 2]), np.zeros(2), 2, np.array([np.inf]), 10.0)
ours = lambda: _partition(pool, region, 10, np.inf)
print(ours(), theirs(), ours())
""")
    assert ended.stdout == "[[1, 2]] kOk [[1, 2]]\n", ended.stderr


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_damaged_caches_heal(tmp_path, pattern):
    code = """
import jax, jaxvrp, numpy as np
from jaxvrp.device.settings import tune_process
from jaxvrp.host.compiler import kernel
from jaxvrp.host.random import uniform
tune_process()
draw = kernel(uniform)
print(jax.jit(lambda x: x + 1)(1), draw(np.zeros(1, np.uint64)) < 1, len(draw.stats.cache_hits))
"""
    assert python(code, JAXVRP_CACHE=str(tmp_path)).stdout == "2 True 0\n"
    entries = {path: path.stat().st_size // 2 for path in tmp_path.glob("jax/*-cache")}
    for path, size in (dict.fromkeys(tmp_path.rglob(pattern), 0) | entries).items():
        os.truncate(path, size)
    for hits in 0, 1:
        ended = python(code, JAXVRP_CACHE=str(tmp_path))
        assert (ended.stdout, ended.stderr) == (f"2 True {hits}\n", "")
    assert entries and all(path.stat().st_size > size for path, size in entries.items())


@pytest.mark.parametrize(
    "failure",
    [
        "fail()",
        "backend.register_backend_factory('old', fail, priority=400, fail_quietly=False)",
    ],
)
def test_a_failing_gpu_plugin_gives_its_reason_and_leaves_the_cpu(tmp_path, failure):
    (tmp_path / "jax_plugins").mkdir()
    (tmp_path / "jax_plugins/old.py").write_text(
        "from jax.extend import backend\n"
        "def fail(): raise RuntimeError('the driver is too old')\n"
        f"def initialize(): {failure}\n"
    )
    code = f"""
import jaxvrp
for device in "cpu", "auto", "gpu":
    try: print(jaxvrp.solve({TINY}, device=device, progress=False).device)
    except jaxvrp.InputError as error: print(error)
"""
    ended = python(code, PYTHONPATH=str(tmp_path), JAX_PLATFORMS="")
    cpu, auto, gpu = ended.stdout.splitlines()
    assert cpu == auto == "cpu" and "the driver is too old" in gpu
    assert ended.stderr.count("the driver is too old") == 1 and "Traceback" not in ended.stderr


def test_no_search_starts_after_sigterm():
    ended = python(f"""
import signal, jaxvrp
for _ in range(3):
    try:
        result = jaxvrp.solve({TINY}, callback=lambda _: signal.raise_signal(signal.SIGTERM))
        print(result.stop_reason, len(result.front) > 0)
    except Exception:
        pass
""")
    assert (ended.returncode, ended.stdout) == (143, "interrupted True\n")


def test_the_modules_can_be_imported_by_name():
    ended = python(
        "import jaxvrp.plot; from jaxvrp.indicators import hypervolume; jaxvrp.plot.front"
    )
    assert (ended.returncode, ended.stderr) == (0, "")


def test_the_note_on_compiling_is_given_once_in_a_process():
    ended = python(
        "from jaxvrp.search.progress import Display\n"
        "for _ in 1, 2: Display(None).note('Compiling', once_in_process=True)"
    )
    assert ended.stderr == "Compiling\n"


@pytest.mark.parametrize(
    ("variable", "value", "words"),
    [
        ("NUMBA_DISABLE_JIT", "1", "NUMBA_DISABLE_JIT is set"),
        ("JAX_PLATFORMS", "cuda", "JAX_PLATFORMS is 'cuda', but JAX cannot start that"),
    ],
)
def test_a_setting_that_cannot_work_is_named(variable, value, words):
    if value == "cuda" and jax.default_backend() == "gpu":
        pytest.skip("there is a GPU")
    code = "import sys, jaxvrp.cli; sys.argv[1:] = 'solve', 'data/demo.txt'; jaxvrp.cli.main()"
    ended = python(code, **{variable: value})
    assert ended.returncode == 2 and words in ended.stderr and "Traceback" not in ended.stderr


def test_the_default_random_generator_of_jax_changes_nothing():
    code = """
import jaxvrp
print(jaxvrp.solve(jaxvrp.generate(12), "ladder:device", max_evaluations=2000).points)
"""
    usual, other = python(code), python(code, JAX_DEFAULT_PRNG_IMPL="rbg")
    assert usual.stdout == other.stdout != "", other.stderr


@pytest.mark.parametrize(
    ("groups", "file"),
    [
        ("5:cpu:/other\n4:memory:/job/step\n0::/\n", "memory/job/memory.limit_in_bytes"),
        ("4:memory:/docker/abc\n", "memory/memory.limit_in_bytes"),
        ("0::/job/step\n", "job/memory.max"),
    ],
)
def test_a_memory_limit_is_found_under_either_version_of_cgroups(tmp_path, groups, file):
    for name, content in ("proc/self/cgroup", groups), (f"sys/fs/cgroup/{file}", "4096\n"):
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_text(content)
    assert control_groups.memory_limits(tmp_path) == [4096]


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/job/step", {"job/cpu.max": "150000 100000", "job/step/cpu.max": "max 100000"}, [2]),
        ("3:cpu,cpuacct:/a", {"cpu/cpu.cfs_quota_us": "50", "cpu/cpu.cfs_period_us": "100"}, [1]),
        ("3:cpu,cpuacct:/a", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100"}, []),
    ],
)
def test_a_cpu_quota_is_found_under_either_version_of_cgroups(tmp_path, groups, files, cores):
    contents = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, content in (contents | {"proc/self/cgroup": groups}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content + "\n")
    assert control_groups.core_limits(tmp_path) == cores


def test_a_cpu_quota_limits_the_threads(monkeypatch):
    monkeypatch.setattr(threads, "core_limits", lambda: [1])
    assert threads.available_cores() == 1


def test_a_checkout_that_is_not_installed_can_solve(monkeypatch):
    def not_found(package):
        raise metadata.PackageNotFoundError(package)

    monkeypatch.setattr(metadata, "version", not_found)
    monkeypatch.setattr(run, "_versions", run._versions.__wrapped__)
    result = jaxvrp.solve(jaxvrp.generate(5), max_evaluations=50)
    assert result.versions["jaxvrp"] == jaxvrp.__version__ == "unknown"
