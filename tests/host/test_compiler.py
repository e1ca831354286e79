"""The two ways of compiling kernels: on Numba's private names, and on its public API."""

import ast
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import jaxvrp
from tests.fleet import judge

ROOT = Path(__file__).parents[2]
PRIVATE_API = ROOT / "jaxvrp/host/compiler/private_api.py"

# What Numba and llvmlite offer to extensions. Names within these modules are allowed too.
PUBLIC_MODULES = ("numba.core.event", "numba.extending", "numba.types", "llvmlite.ir")
PUBLIC_NAMES = {
    "llvmlite",
    "llvmlite.__version__",
    "numba",
    "numba.__version__",
    "numba.config",
    "numba.njit",
}
PRIVATE_OPTIONS = {"_nrt", "no_cfunc_wrapper", "no_cpython_wrapper", "pipeline_class"}

# Each of these runs at the start of every process, and imitates another release of Numba.
NEW_RELEASE = "import numba; numba.__version__ = '9.0.0'\n"
MISSING_NAME = "import numba; del numba.core.untyped_passes.LiteralUnroll\n"
CHANGED_BEHAVIOUR = """
from numba.core import compiler
usual_compile = compiler.compile_extra

def compile_extra(*arguments, **options):
    if "pipeline_class" in options and options["pipeline_class"] is not compiler.Compiler:
        options["flags"].error_model = "python"
    return usual_compile(*arguments, **options)

compiler.compile_extra = compile_extra
"""
PRINT_API = "from jaxvrp.host.compiler.api_choice import numba_api; print(numba_api.NAME)\n"
RUN_SELF_TEST = "from jaxvrp.host.compiler import self_test; self_test.run(is_cached=False)\n"


def run_python(code, **variables):
    environment = {name: value for name, value in os.environ.items() if name != "JAXVRP_NUMBA_API"}
    return subprocess.run(
        [sys.executable, "-c", code],
        cwd=ROOT,
        env=environment | {name: str(value) for name, value in variables.items()},
        capture_output=True,
        text=True,
    )


def names_from_numba(tree):
    """Yield the full name of all that a module imports from Numba or llvmlite, or reads of them."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
            names = [ast.unparse(node)]
        else:
            names = []
        yield from (name for name in names if name.split(".")[0] in ("numba", "llvmlite"))


def is_public(name):
    is_in_public_module = any(f"{name}.".startswith(f"{module}.") for module in PUBLIC_MODULES)
    return name in PUBLIC_NAMES or (is_in_public_module and "._" not in name)


def private_names_in(file):
    """Return the private imports, options and attributes that a user of Numba has."""
    tree = ast.parse(file.read_text(encoding="utf-8"))
    numba_names = set(names_from_numba(tree))
    if not numba_names:
        return set()
    found = {name for name in numba_names if not is_public(name)}
    for node in ast.walk(tree):
        if isinstance(node, ast.keyword) and node.arg in PRIVATE_OPTIONS:
            found.add(node.arg)
        elif isinstance(node, ast.Constant) and node.value in PRIVATE_OPTIONS:
            found.add(node.value)
        elif isinstance(node, ast.Attribute) and ast.unparse(node.value) != "self":
            is_underscored = node.attr.startswith("_") and not node.attr.endswith("__")
            is_of_named_tuple = node.attr in ("_fields", "_replace")
            if is_underscored and not is_of_named_tuple:
                found.add(node.attr)
    return found


def test_only_one_module_uses_private_names_of_numba():
    found = {file: private_names_in(file) for file in ROOT.glob("jaxvrp/**/*.py")}
    assert found.pop(PRIVATE_API) >= {"numba.core.codegen", "_nrt", "_cache"}
    assert {file.name: names for file, names in found.items() if names} == {}


def seeded_plans():
    """Return the plans of short seeded runs, which between them use every type of kernel."""
    classic = jaxvrp.generate(40, seed=1, route_size=5, window=0.3)
    rich = judge.random_day(2, ["lunch", "costs", "windows", "reloads", "partial"], 25).instance
    ladder = jaxvrp.Ladder(annealing="host")
    plans = []
    for instance, algorithm in ((classic, ladder), (classic, "moead"), (rich, ladder)):
        result = jaxvrp.solve(instance, algorithm, max_evaluations=20_000, threads=1, seed=3)
        plans.append([[list(route) for route in plan.routes] for plan in result.front])
    return plans


@pytest.mark.long
def test_the_fallback_gives_the_same_seeded_plans():
    code = "import json; from tests.host.test_compiler import seeded_plans\n"
    code += "print(json.dumps(seeded_plans()))"
    ended = run_python(PRINT_API + code, JAXVRP_NUMBA_API="public")
    assert ended.returncode == 0, ended.stderr
    api, printed_plans = ended.stdout.splitlines()
    assert api == "public"
    assert json.loads(printed_plans) == seeded_plans()


@pytest.mark.long
@pytest.mark.parametrize(
    ("release", "expected_api"),
    [
        pytest.param("", "private", id="installed"),
        pytest.param(MISSING_NAME, "public", id="missing name"),
        pytest.param(NEW_RELEASE, "private", id="new release"),
        pytest.param(NEW_RELEASE + MISSING_NAME, "public", id="new release, missing name"),
        pytest.param(NEW_RELEASE + CHANGED_BEHAVIOUR, "public", id="new release, new behaviour"),
    ],
)
def test_the_fallback_is_taken_exactly_when_the_private_names_fail(tmp_path, release, expected_api):
    (tmp_path / "sitecustomize.py").write_text(release)
    ended = run_python(PRINT_API + RUN_SELF_TEST, PYTHONPATH=tmp_path, JAXVRP_CACHE=tmp_path)
    assert (ended.returncode, ended.stdout) == (0, f"{expected_api}\n"), ended.stderr
    assert ("compile and search more slowly" in ended.stderr) == (expected_api == "public")


@pytest.mark.long
def test_the_verdict_on_a_new_release_is_cached(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(NEW_RELEASE)
    variables = {"PYTHONPATH": tmp_path, "JAXVRP_CACHE": tmp_path}
    assert run_python(PRINT_API, **variables).stdout == "private\n"
    (verdict,) = tmp_path.glob("numba/self_test-*/passed")
    verdict.rename(verdict.with_name("failed"))
    assert run_python(PRINT_API, **variables).stdout == "public\n"


@pytest.mark.long
@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_the_fallback_heals_a_damaged_cache(tmp_path, pattern):
    variables = {"JAXVRP_NUMBA_API": "public", "JAXVRP_CACHE": tmp_path}
    assert run_python(RUN_SELF_TEST, **variables).returncode == 0
    for file in tmp_path.rglob(pattern):
        os.truncate(file, file.stat().st_size // 2)
    for code in (RUN_SELF_TEST, RUN_SELF_TEST.replace("False", "True")):
        ended = run_python(code, **variables)
        assert (ended.returncode, ended.stderr) == (0, "")


@pytest.mark.long
@pytest.mark.parametrize("api", ["private", "public"])
def test_bounds_checks_cover_views_even_after_an_unchecked_run(tmp_path, api):
    code = "self_test._score(self_test.SelfTestInput(self_test.np.ones(8)[:0], None))"
    variables = {"JAXVRP_NUMBA_API": api, "JAXVRP_CACHE": tmp_path}
    assert run_python(RUN_SELF_TEST, NUMBA_BOUNDSCHECK=0, **variables).returncode == 0
    ended = run_python(RUN_SELF_TEST + code, NUMBA_BOUNDSCHECK=1, **variables)
    assert "IndexError: index is out of bounds" in ended.stderr


def test_an_unknown_api_is_refused():
    ended = run_python(PRINT_API, JAXVRP_NUMBA_API="fast")
    assert "JAXVRP_NUMBA_API is 'fast'; set it to public or private" in ended.stderr
