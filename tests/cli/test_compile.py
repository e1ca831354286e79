"""`jaxvrp compile` fills the cache, so that later searches compile no kernel of the host."""

import subprocess
import sys
from pathlib import Path

import pytest

DATA = Path(__file__).parents[2] / "data"

# Prints the functions that Numba compiles during searches that need different kernels.
SEARCHES = """
import sys
from numba.core import event
import jaxvrp

data = sys.argv[1]
morning = jaxvrp.read(
    f"{data}/day/morning.csv", fleet=f"{data}/day/vehicles.csv", speed=28, partial=True, late_cost=1
)
deliveries = jaxvrp.read(f"{data}/deliveries.csv", capacity=120, speed=30, vehicles=6)
with event.install_recorder("numba:compile") as recorder:
    jaxvrp.solve(jaxvrp.generate(400), max_evaluations=300_000)
    jaxvrp.solve(jaxvrp.read(f"{data}/vroom.json"), max_evaluations=5000)
    jaxvrp.solve(deliveries, trade="day", max_evaluations=5000)
    jaxvrp.replan(morning, jaxvrp.solve(morning, max_evaluations=5000), "10:30", time_limit=0.2)
print([record.data["dispatcher"].py_func.__name__ for _, record in recorder.buffer])
"""


def compiled_by(program, *arguments):
    command = [sys.executable, "-c", program, *map(str, arguments)]
    return subprocess.check_output(command, text=True).strip()


@pytest.mark.long
def test_searches_of_every_type_compile_nothing_afterwards(tmp_path, monkeypatch):
    monkeypatch.setenv("JAXVRP_CACHE", str(tmp_path))
    subprocess.run([sys.executable, "-m", "jaxvrp", "compile"], check=True)
    assert any(tmp_path.rglob("*mark_feasible*"))
    assert compiled_by(SEARCHES, DATA) == "[]"


def test_it_compiles_for_the_instance_that_is_named(run):
    status, output, errors = run("compile", DATA / "fleet.xlsx", "--speed", "30")
    assert status == 0
    assert errors.count("Compiling ladder for") == 1
    assert output.startswith("The compiled kernels are in ")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--speed", "30"], "name its file"),
        (["--algorithm", "ladders"], "ladder"),
        ([DATA / "fleet.xlsx", "--speed", "30", "--algorithm", "moead"], "use ladder"),
    ],
)
def test_bad_input_is_refused_before_anything_is_compiled(run, arguments, message):
    status, _, errors = run("compile", *arguments)
    assert status == 2
    assert message in errors
    assert "Compiling" not in errors


def test_an_instance_that_needs_no_search_is_refused(run):
    status, _, errors = run("compile", "tiny")
    assert status == 2
    assert "an instance of 3 stops is solved exactly" in errors


def test_a_cache_that_cannot_be_written_is_an_error(run, monkeypatch):
    monkeypatch.setenv("JAXVRP_CACHE", str(Path("tiny", "cache").absolute()))  # below a file
    status, _, errors = run("compile")
    assert status == 2
    assert "set JAXVRP_CACHE to a writable folder" in errors
