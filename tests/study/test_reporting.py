"""What a study's tables, plots, warnings and errors tell the reader."""

import json
import re
import shutil
import subprocess
import sys
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import typer
from matplotlib.figure import Figure
from typer.testing import CliRunner

import jaxvrp
from jaxvrp import InputError
from jaxvrp.algorithms.registry import algorithm_from
from jaxvrp.cli.command import CheckedCommand
from jaxvrp.cli.options import Objectives
from jaxvrp.search.checkpoint import describe_differences
from jaxvrp.study import workers
from jaxvrp.study.objectives import shared_units
from jaxvrp.study.profile import Profile, ProfileSample
from jaxvrp.study.runs import RunSummary
from jaxvrp.study.summary import Study

STORED = Path(__file__).parents[1] / "stored"
FIVE = "vehicles", "distance", "makespan", "waiting", "delay"
FIRST = "biea:population=16"
SECOND = "biea:population=18"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copy(STORED / "instance.txt", tmp_path / "small.txt")
    monkeypatch.chdir(tmp_path)
    module = sys.modules[jaxvrp.bench.__module__]
    monkeypatch.setattr(
        module, "run_in_processes", lambda jobs, *_: workers.run_in_this_process(jobs)
    )


@pytest.fixture
def study():
    rng = np.random.default_rng(0)
    names = [f"test50-0-0-0-0.d{number}.tw1" for number in range(3)]
    runs = []
    for name in names:
        for algorithm in "ladder", "moead", "amosa", "swap_ea:population=32":
            for seed in range(3):
                points = rng.uniform(1, 2, (4, 5)) * [9, 1000, 30000, 180000, 20000]
                runs.append(RunSummary(algorithm, name, seed, list(map(tuple, points)), 9, 1.0))
    return Study(
        runs,
        {},
        sizes=dict.fromkeys(names, 50),
        objectives=FIVE,
        max_plans=200,
        units={"distance": "km", "waiting": "s"},
        max_evaluations=3000,
    )


def bench(algorithms=FIRST, seeds=1, **options):
    return jaxvrp.bench(
        "small.txt", algorithms, out="runs", seeds=seeds, max_evaluations=40, **options
    )


def test_a_warning_names_the_runs_that_the_tables_leave_out():
    with warnings.catch_warnings(action="error", category=UserWarning):
        bench([FIRST, SECOND], seeds=2)
    with pytest.warns(
        UserWarning, match=rf"out 3 of the runs in runs \(algorithm {SECOND}; seed 1"
    ):
        assert len(bench().runs) == 1


def test_a_refusal_names_the_reading_option_that_differs():
    bench(read_options={"capacity": 300})
    bench(read_options={"capacity": 300.0, "rounding": "exact"})  # it is the same instance
    with pytest.raises(InputError, match="with --capacity 300 then, and with --capacity 100 now"):
        bench(read_options={"capacity": 100})
    manifest = json.loads(Path("runs/study.json").read_text())
    del manifest["instances"]["small"]["read_options"]
    Path("runs/study.json").write_text(json.dumps(manifest))
    with pytest.raises(InputError, match="its data or a reading option has changed"):
        bench()


def test_other_objectives_are_described_in_the_plural():
    text = describe_differences({"objectives": "delay, waiting"}, {"objectives": None})
    assert text == "its objectives are delay, waiting, not the default ones"


def test_a_failure_names_the_last_line_of_the_users_code():
    class Faulty(jaxvrp.BiEA):
        def init(self, key, engine, starts):
            json.loads("{")

    (reason,) = bench(Faulty()).failures.values()
    line = Faulty.init.__code__.co_firstlineno + 1
    assert reason.endswith(f"(at line {line} of {__file__}, in init)")


def test_the_tables_name_sizes_units_objectives_and_the_budget(study):
    best, *_, coverage, _ = study.tables(detailed=True).values()
    assert best[0][2:] == ["vehicles", "distance (km)", "makespan", "waiting (s)", "delay"]
    assert best[1][0] == "50 customers"
    assert coverage[0] == ["Algorithm", "Covered algorithm", "50 customers"]
    tables = list(study.statistics().tables())
    assert tables
    for table in tables:
        assert ", ".join(FIVE) in table.caption
        assert "3,000 evaluations" in table.caption
        assert "these 4 algorithms with 3 seeds" in table.caption


def test_a_unit_is_stated_only_if_all_instances_share_it():
    options = {"objectives": "distance,waiting"}
    assert bench(read_options={"time_unit": "seconds"}, **options).units == {"waiting": "s"}
    timed = jaxvrp.Result.load(next(Path("runs").glob("*/*.json"))).stops
    assert shared_units([timed, jaxvrp.read("small.txt")]) == {}


def test_the_plots_state_units_and_the_legend_covers_no_data(study):
    name = study.instances[0]
    ax = jaxvrp.plot.boxes(study, name, "waiting", ax=Figure().subplots())
    assert ax.get_ylabel() == "Least waiting (s)"
    ax = Figure().subplots()
    jaxvrp.plot.attainment(study, name, objectives=["distance", "waiting"], ax=ax)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Distance (km)", "Waiting (s)")
    ax.figure.draw_without_rendering()
    _, top_of_data = ax.transData.transform((0, ax.dataLim.y1))
    assert ax.get_legend().get_window_extent().y0 > top_of_data


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_five_objectives_fit_the_page_without_wrapped_cells(study):
    study.to_latex("tables.tex")
    study.statistics().to_latex("statistics.tex")
    assert not re.search("allowbreak|scriptsize|dimexpr", Path("tables.tex").read_text())
    assert r"\label{tab:friedman-mean-ranks}" in Path("statistics.tex").read_text()
    Path("paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs,longtable,graphicx}"
        r"\begin{document}\input{tables}\input{statistics}\end{document}"
    )
    command = ["pdflatex", "-interaction=nonstopmode", "paper.tex"]
    assert b"Overfull \\hbox" not in subprocess.run(command, capture_output=True, check=True).stdout


def test_printing_leaves_out_the_points_of_chosen_objectives(study):
    assert str(study).startswith("Study(runs=36, failures=0, instances=3, algorithms=['ladder'")
    sample = ProfileSample("a", 5, 16, 1, 1.0, 0.0, 0, None, [[(1.0, 777.0)]], None)
    profile = Profile("biea", "cpu", 1.0, [sample], {}, interrupted=False)
    assert "777" in str(profile)
    assert "777" not in str(replace(profile, objectives=("delay", "waiting")))


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("mine.Swap_EA", "MODULE:CLASS, such as 'mine:Swap_EA'"),
        ("mine.py", "such as 'mine:MyAlgorithm'"),
        ("nsga2", "write moead:nsga2"),
        ("ladder,moead", "repeat --algorithm"),
        ("moead:nsga2,ladder", "repeat --algorithm"),
        ("moead,population=8", "as in moead:NAME=VALUE"),
    ],
)
def test_an_unknown_algorithm_gets_the_next_step(text, advice):
    with pytest.raises(InputError, match=advice):
        algorithm_from(text)


@pytest.mark.parametrize(
    ("source", "advice"),
    [("set", "a.d0Specs.dat, or give the folder to jaxvrp bench"), ("set/a.d0", "a.d0Specs.dat$")],
)
def test_a_folder_or_a_prefix_leads_to_the_specs_file(source, advice):
    Path("set").mkdir()
    Path("set/a.d0Specs.dat").touch()
    with pytest.raises(InputError, match=advice):
        jaxvrp.read(source)


def test_a_repeated_list_of_objectives_is_refused():
    app = typer.Typer()

    @app.command(cls=CheckedCommand)
    def show(objectives: Objectives = None):
        print(repr(objectives))

    assert CliRunner().invoke(app, "--objectives a,b").output == "'a,b'\n"
    with pytest.raises(InputError, match="--objectives is given 2 times"):
        CliRunner().invoke(app, "--objectives a,b --objectives=c", catch_exceptions=False)
