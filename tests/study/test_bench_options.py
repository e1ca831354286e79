"""Studies with another trade, one end of the front, reading options, and a user's algorithm."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from matplotlib.figure import Figure
from typer.testing import CliRunner

import jaxvrp
from jaxvrp import InputError
from jaxvrp.algorithms.registry import algorithm_from
from jaxvrp.cli import build_app
from jaxvrp.study import workers
from jaxvrp.study.runs import RunSummary
from jaxvrp.study.study_instances import prepare_instances
from jaxvrp.study.summary import Study

STORED = Path(__file__).parents[1] / "stored"
QUICK = {"seeds": 1, "max_evaluations": 200}
MODULE = """
from __future__ import annotations
from dataclasses import dataclass
from typing import NamedTuple
import numpy as np
import jaxvrp

class State(NamedTuple):
    step_count: np.ndarray

@dataclass(frozen=True, kw_only=True)
class Sampler(jaxvrp.Algorithm):
    population: int = 32
    state_type = State

    def init(self, key, engine, starts):
        return self.step(key, engine, State(np.zeros(1)))

    def step(self, key, engine, state):
        engine.evaluate(engine.random_plans(key, self.population))
        return State(state.step_count + 1)

@dataclass(frozen=True, kw_only=True)
class Needy(Sampler):
    size: int

class Unfinished(jaxvrp.Algorithm):
    pass
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Work in a folder that holds the module `mine`, and is not on Python's path."""
    (tmp_path / "mine.py").write_text(MODULE)
    shutil.copy(STORED / "instance.txt", tmp_path / "small.txt")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [entry for entry in sys.path if entry not in ("", ".")])
    yield tmp_path
    sys.modules.pop("mine", None)


@pytest.fixture
def in_this_process(monkeypatch):
    """Make a study's runs without the wait for worker processes."""
    module = sys.modules[jaxvrp.bench.__module__]
    monkeypatch.setattr(
        module, "run_in_processes", lambda jobs, *_: workers.run_in_this_process(jobs)
    )


@pytest.mark.parametrize(
    ("trade", "measure", "title"),
    [
        ("day", "longest_day", "Shortest day: mean longest day / cost"),
        ("punctuality", "late_stops", "Fewest late stops: mean late stops / cost"),
    ],
)
@pytest.mark.long
def test_a_study_shows_its_trade(folder, in_this_process, trade, measure, title):
    study = jaxvrp.bench("small.txt", "ladder", out="s", trade=trade, **QUICK)
    front = jaxvrp.solve("small.txt", trade=trade, max_evaluations=200).front
    points = [(getattr(plan, measure), plan.cost) for plan in front]
    assert study.runs[0].points == points
    assert study.tables()[title][1][1] == "{:.2f} / {:.2f}".format(*points[0])
    assert "vehicles" not in str(study.tables(detailed=True))
    study.to_csv("runs.csv")
    assert Path("runs.csv").read_text().startswith(f"algorithm,instance,seed,{measure},cost,")
    assert jaxvrp.bench("small.txt", "ladder", out="s", trade=trade, **QUICK).runs == study.runs
    with pytest.raises(InputError, match=f"its trade is {trade}, not fleet"):
        jaxvrp.bench("small.txt", "ladder", out="s", **QUICK)


def test_the_plots_of_another_trade():
    fronts = [[(1.5, 9.0), (3.5, 5.0)], [(2.5, 6.0)], [(1.5, 8.0)]]
    runs = [RunSummary("a", "R101", seed, front, 1, 1) for seed, front in enumerate(fronts)]
    study = Study(runs, {}, objectives=("longest_day", "cost"))
    ax = jaxvrp.plot.attainment(study, ax=Figure().subplots())
    assert ax.lines[0].get_xydata()[:3].tolist() == [[1.5, 9], [2.5, 8], [3.5, 6]]
    assert (ax.get_xlabel(), ax.get_ylabel(), study.known) == ("Longest day", "Cost", {})
    ax = jaxvrp.plot.boxes(study, measure="longest_day", ax=Figure().subplots())
    assert ax.get_ylabel() == "Shortest day"
    with pytest.raises(InputError, match="choose from hypervolume, longest_day, cost"):
        jaxvrp.plot.boxes(study, measure="vehicles")


@pytest.mark.long
def test_one_end_of_the_front(folder, in_this_process):
    study = jaxvrp.bench("small.txt", "ladder", out="s", only="cheapest", **QUICK)
    expected = jaxvrp.solve("small.txt", only="cheapest", max_evaluations=200)
    assert study.runs[0].points == expected.points
    assert not any(title.startswith("Fewest") for title in study.tables(detailed=True))
    assert Study([study.runs[0]._replace(instance="R101")], {}, only="cheapest").known == {}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"only": "fewest"}, "its only is None, not fewest"),
        ({"trade": "day"}, "its trade is fleet, not day"),
        ({"trade": "day", "only": "fewest"}, "drop one of the two"),
        ({"read_options": {"capacity": 999}}, "it has another instance"),
        ({"read_options": {"capacty": 999}}, "did you mean 'capacity'"),
        ({"baseline": "moead"}, "unknown baseline 'moead'"),
    ],
)
def test_an_old_folder_refuses_other_settings(folder, options, words):
    shutil.copytree(STORED / "1/study", "study")
    shutil.copy("small.txt", "stored.txt")
    with pytest.raises(InputError, match=words):
        jaxvrp.bench("stored.txt", "ladder", out="study", **QUICK, **options)
    assert len(jaxvrp.bench("stored.txt", "ladder", out="study", **QUICK).runs) == 1


def test_reading_options_that_change_a_benchmark_drop_its_record(folder):
    rows = "".join(f"{number} {number} 0 {min(number, 1)} 0 999 0\n" for number in range(201))
    header = "C1_2_1\nVEHICLE\nNUMBER CAPACITY\n50 200\nCUSTOMER\n"
    header += "CUST NO. XCOORD. YCOORD. DEMAND READY TIME DUE DATE SERVICE TIME\n"
    Path("C1_2_1.txt").write_text(header + rows)
    for capacity, without_records in (200, set()), (150, {"C1_2_1"}):
        prepared = prepare_instances(["C1_2_1.txt"], {"capacity": capacity}, "fleet")
        assert prepared.by_name["C1_2_1"].capacity == capacity
        assert prepared.without_records == without_records
    with pytest.raises(InputError, match="only to paths"):
        prepare_instances([jaxvrp.generate(3)], {"capacity": 9}, "fleet")
    day = jaxvrp.generate(3).with_options(False, trade="day")
    with pytest.raises(InputError, match="different trades"):
        prepare_instances([day, "small.txt"], None, "fleet")


@pytest.mark.long
def test_runs_that_serve_unequally_many_stops_cause_a_warning(folder, in_this_process):
    options = {"out": "s", "max_evaluations": 200, "seeds": 2}
    options["read_options"] = {"partial": True, "vehicles": 1}
    jaxvrp.bench("small.txt", "ladder", **options)
    fuller = jaxvrp.solve("small.txt", partial=True, seed=1, max_evaluations=200)
    fuller.save("s/ladder/small.1.json")
    with pytest.warns(UserWarning, match="on small, some runs leave out more stops"):
        jaxvrp.bench("small.txt", "ladder", **options)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("yours:Sampler", "there is no module 'yours'"),
        ("mine.py:Sampler", "not a module's name; write mine:MyAlgorithm"),
        ("mine:Sample", "mine.py has no class 'Sample'; choose from Sampler, Needy"),
        ("mine:State", "must be a subclass of jaxvrp.Algorithm"),
        ("mine:np", "must be a subclass of jaxvrp.Algorithm"),
        ("mine:Unfinished", "must define init and step"),
        ("mine:Needy", "cannot build needy .*size"),
        ("mine:Sampler,populaton=5", "did you mean 'population'"),
        ("faulty:Sampler", "line 2 of .*faulty.py: ModuleNotFoundError: No module named 'absent'"),
        ("garbled:Sampler", "importing garbled failed: SyntaxError.*line 1"),
        ("bia:ns", "^unknown algorithm 'bia'; did you mean 'biea'"),
        ("moed:population=50", "^unknown algorithm 'moed'; did you mean 'moead'"),
        ("moed:nsga3", "did you mean 'moead'"),
    ],
)
def test_a_bad_class_or_module_is_explained(folder, text, words):
    Path("faulty.py").write_text("\nimport absent\n")
    Path("garbled.py").write_text("def (\n")
    with pytest.raises(InputError, match=words):
        algorithm_from(text)


def test_a_stored_name_is_never_imported(folder):
    shutil.copytree(STORED / "1/study", "study")
    shutil.copy("small.txt", "stored.txt")
    manifest = json.loads(Path("study/study.json").read_text())
    manifest["algorithms"]["mine:Sampler"] = {"algorithm": "mine:Sampler", "module": "mine"}
    Path("study/study.json").write_text(json.dumps(manifest))
    jaxvrp.bench("stored.txt", "ladder", out="study", **QUICK)
    run = Path("study/ladder/stored.0.json")
    run.write_text(run.read_text().replace('"ladder"', '"mine:Sampler"'))
    assert jaxvrp.Result.load(run).algorithm == "mine:Sampler"
    with pytest.raises(InputError, match="holds another run"):
        jaxvrp.bench("stored.txt", "ladder", out="study", **QUICK)
    assert "mine" not in sys.modules


@pytest.mark.long
def test_the_command_runs_a_users_algorithm_in_workers(folder):
    command = "bench small.txt --out s --algorithm mine:Sampler,population=8 --algorithm ladder "
    command += "--baseline ladder --capacity 999 --seeds 2 --max-evaluations 64 --workers 1"
    ended = CliRunner().invoke(build_app(), command.split())
    assert ended.exit_code == 0, (ended.output, ended.exception)
    assert "too few seeds for any test" in " ".join(ended.stdout.split())
    markdown = Path("s/statistics.md").read_text("utf-8")
    assert "| Instance | sampler:population=8 | ladder |" in markdown and "than ladder" in markdown
    assert "toprule" in Path("s/statistics.tex").read_text()
    assert jaxvrp.Result.load("s/ladder/small.0.json").stops.capacity == 999

    Path("copy_of_mine.py").write_text(MODULE)
    with pytest.raises(InputError, match="its module is mine, not copy_of_mine"):
        jaxvrp.bench("small.txt", "copy_of_mine:Sampler,population=8", out="s", max_evaluations=64)


@pytest.mark.long
def test_a_dask_worker_without_the_module_gets_its_code(folder, tmp_path_factory, request):
    distributed = pytest.importorskip("distributed")
    Path("sibling.py").write_text("def count():\n    return 8\n")
    Path("dependent.py").write_text(
        "import sibling\n"
        + MODULE.split("annotations")[1].replace("self.population", "sibling.count()")
    )
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 100}
    with (
        distributed.LocalCluster(n_workers=0, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += ["--nthreads=1", "--no-nanny", "--no-dashboard", "--host=127.0.0.1"]
        command += ["--dashboard-address=127.0.0.1:0"]
        worker = subprocess.Popen(
            command,
            cwd=tmp_path_factory.mktemp("worker"),
            env=os.environ | {"PYTHONPATH": str(request.config.rootpath)},
            stderr=subprocess.DEVNULL,
        )
        try:
            client.wait_for_workers(1, timeout=60)
            algorithms = ["mine:Sampler,population=8", "dependent:Sampler"]
            study = jaxvrp.bench("small.txt", algorithms, out="s", client=client, **QUICK)
            on_islands = jaxvrp.solve("small.txt", algorithms[0], client=client, max_evaluations=64)
        finally:
            worker.kill()
            worker.wait()
    local = jaxvrp.solve("small.txt", algorithms[0], max_evaluations=200)
    assert [run.points for run in study.runs] == [local.points]
    assert "No module named 'sibling'" in study.failures["sampler", "small", 0]
    assert on_islands.front and on_islands.parameters == {"population": 8}
