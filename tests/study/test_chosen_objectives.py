"""Studies, sets and profiles with objectives that the user chose."""

import csv
import json
import shutil
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from typer.testing import CliRunner

import jaxvrp
from jaxvrp import InputError, Objective
from jaxvrp.cli import build_app
from jaxvrp.study import sweep, workers
from jaxvrp.study.runs import RunSummary
from jaxvrp.study.summary import Study

STORED = Path(__file__).parents[1] / "stored"
ALGORITHM = "biea:population=16"
THREE = ["makespan", "distance", "delay"]
QUICK = {"seeds": 1, "max_evaluations": 200}
LATE = {"read_options": {"max_late": 20}}


def negative_load(factor=1):
    return Objective("$load_", lambda routes: -factor * routes.load.max())


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copy(STORED / "instance.txt", tmp_path / "small.txt")
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def in_this_process(monkeypatch):
    """Make a study's runs without the wait for worker processes."""
    module = sys.modules[jaxvrp.bench.__module__]
    monkeypatch.setattr(
        module, "run_in_processes", lambda jobs, *_: workers.run_in_this_process(jobs)
    )


@pytest.fixture
def study():
    """Return a study whose objectives range over 1 to 3, 0 to 10, and -4 to 0."""
    fronts = {
        ("a", 0): [(1, 10.0, -4.0), (3, 0.0, 0.0)],
        ("a", 1): [(2, 5.0, -2.0)],
        ("b", 0): [(3, 10.0, 0.0)],
        ("b", 1): [(3, 10.0, -4.0)],
    }
    runs = [RunSummary(name, "R101", seed, front, 9, 1.0) for (name, seed), front in fronts.items()]
    return Study(runs, {}, objectives=("vehicles", "distance", "$CO2^"), max_plans=200)


def test_the_tables_have_the_values_that_were_computed_by_hand(study):
    boxes = [1.1 * 0.1 * 1.1 + 0.1 * 1.1 * 0.1 - 0.1**3, 0.6**3, 0.1**3, 0.1 * 0.1 * 1.1]
    assert study.hypervolumes() == pytest.approx([volume / 1.1**3 for volume in boxes])
    tables = study.tables(detailed=True)
    best, quality, _, by_instance, sizes, pooled_volumes, *_ = tables.values()
    assert best == [
        ["Class", "Algorithm", "vehicles", "distance", "$CO2^"],
        ["R1", "a", "1.50", "2.50", "-3.00"],
        ["R1", "b", "3.00", "10.00", "-2.00"],
    ]
    assert quality[1] == ["a", "2", "0", "0.1304", "1.5", "1.0"]
    assert by_instance[1][2:] == ["1.50 ± 0.71", "2.50 ± 3.54", "-3.00 ± 1.41"]
    assert sizes[1] == ["R101", "3", "1"]
    assert pooled_volumes[1][2] == "0.008"
    assert not study.known
    with pytest.raises(InputError, match="no two ends; use best_values"):
        study.ends("a", 0)


def test_the_files_state_the_scale_and_escape_the_names(study):
    study.to_markdown("tables.md")
    study.to_latex("tables.tex")
    markdown = Path("tables.md").read_text(encoding="utf-8")
    assert "The reference point is 1.1 in every objective" in markdown
    assert "(1.5, 1.5)" not in markdown
    assert "gap" not in markdown
    assert r"\$CO2\textasciicircum{}" in Path("tables.tex").read_text(encoding="utf-8")


def test_a_run_without_a_plan_makes_its_rows_incomplete(study):
    runs = [*study.runs, RunSummary("c", "R101", 0, [], 9, 1.0)]
    tables = Study(runs, {}, objectives=study.objectives, max_plans=200).tables(detailed=True)
    best, _, _, by_instance, *_, spacings = tables.values()
    assert best[-1] == ["R1", "c", *["incomplete"] * 3]
    assert by_instance[-1][2:] == ["incomplete"] * 3
    assert spacings[-1] == ["c", "incomplete"]


def test_the_plots_show_any_objective(study):
    figure = Figure()
    left, right = figure.subplots(1, 2)
    jaxvrp.plot.attainment(study, objectives=["vehicles", "$CO2^"], ax=left)
    jaxvrp.plot.boxes(study, measure="$CO2^", ax=right)
    figure.savefig("plot.png")
    assert left.get_ylabel() == "$CO2^"
    # The median of two runs is what either attains.
    assert left.lines[0].get_ydata().tolist() == [-4, -4, -4, -4]
    assert left.lines[1].get_ydata()[2:].tolist() == [-4, -4]
    for objectives in "vehicles", ["vehicles"] * 2, study.objectives:
        with pytest.raises(InputError, match="two different objectives"):
            jaxvrp.plot.attainment(study, objectives=objectives, ax=left)


def test_the_command_stores_the_runs_of_solve(in_this_process):
    command = f"bench small.txt --out runs --algorithm {ALGORITHM} --seeds 1 --csv runs.csv"
    options = f"--max-evaluations 200 --max-late 20 --objectives {','.join(THREE)} --max-plans 5"
    outcome = CliRunner().invoke(build_app(), f"{command} {options}")
    assert outcome.exit_code == 0
    assert "with reference 1.1" in outcome.output
    instance = jaxvrp.read("small.txt", max_late=20)
    result = jaxvrp.solve(instance, ALGORITHM, objectives=THREE, max_plans=5, max_evaluations=200)
    rows = csv.DictReader(Path("runs.csv").read_text().splitlines())
    assert [tuple(float(row[name]) for name in THREE) for row in rows] == result.points


def test_a_study_resumes_only_with_its_objectives(in_this_process):
    def bench(out="runs", **options):
        return jaxvrp.bench("small.txt", ALGORITHM, out=out, **QUICK, **options)

    first = bench(objectives=["distance", negative_load()])
    assert bench(objectives=["distance", negative_load()], max_plans=200).runs == first.runs
    for options, message in [
        ({}, r"\(distance, \$load_\), not the default objectives"),
        ({"objectives": [negative_load(), "distance"]}, r"not the objectives \(\$load_, distance"),
        ({"objectives": ["distance", negative_load()], "max_plans": 9}, "max_plans=200, not 9"),
        ({"objectives": ["distance", negative_load(2)]}, "another function for the objective"),
    ]:
        with pytest.raises(InputError, match=message):
            bench(**options)

    ordinary = bench("ordinary")
    assert bench("ordinary", objectives="vehicles,distance") == ordinary
    manifest = json.loads(Path("ordinary/study.json").read_text())
    assert list(manifest) == ["format", "algorithms", "instances"]
    with pytest.raises(InputError, match="holds runs with the default objectives, not"):
        bench("ordinary", objectives="distance,waiting")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"objectives": ["distance", negative_load()]}, "ladder searches only the built-in"),
        ({"objectives": THREE}, "'delay' needs max_late"),
        (
            {"objectives": "distance,waiting", "read_options": {"max_stops": 3}},
            "only for the class",
        ),
        ({"objectives": "distance,waiting", "max_plans": 1}, "max_plans"),
    ],
)
def test_a_bad_request_is_refused_before_any_run(options, message):
    with pytest.raises(InputError, match=message):
        jaxvrp.bench("small.txt", [ALGORITHM, "ladder"], out="runs", **QUICK, **options)
    assert not Path("runs").exists()
    with pytest.raises(InputError, match=message):
        jaxvrp.profile("small.txt", populations=16, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"only": "cheapest"}, "drop one of the two"),
        ({"trade": "day"}, "drop one of the two"),
        ({"objectives": ["distance", Objective("seed", lambda r: r.load.max())]}, "a column"),
    ],
)
def test_a_study_refuses_options_that_conflict_with_objectives(options, message):
    with pytest.raises(InputError, match=message):
        jaxvrp.bench(
            "small.txt", ALGORITHM, out="runs", **{"objectives": "distance,waiting"} | options
        )


def test_a_function_that_cannot_be_pickled_is_refused():
    lock = threading.Lock()
    locked = Objective("locked", lambda routes: lock and routes.load.max())
    with pytest.raises(InputError, match="cannot be sent to a worker"):
        jaxvrp.bench("small.txt", ALGORITHM, out="runs", objectives=["distance", locked], **QUICK)


@pytest.mark.long
def test_worker_processes_and_dask_get_a_lambda():
    distributed = pytest.importorskip("distributed")
    options = {"objectives": ["delay", negative_load()], "max_evaluations": 200}
    expected = jaxvrp.solve(jaxvrp.read("small.txt", max_late=20), ALGORITHM, **options).points
    study = jaxvrp.bench("small.txt", ALGORITHM, out="local", seeds=1, workers=1, **LATE, **options)
    assert study.runs[0].points == expected
    with distributed.Client(
        host="127.0.0.1",
        protocol="tcp",
        dashboard_address=None,
        n_workers=1,
        threads_per_worker=1,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    ) as client:
        options |= LATE | {"client": client}
        study = jaxvrp.bench("small.txt", ALGORITHM, out="dask", seeds=1, **options)
        (result,) = jaxvrp.solve_many("small.txt", algorithm=ALGORITHM, **options)
    assert study.runs[0].points == result.points == expected


def test_a_sets_arrays_hold_the_shortest_plans_and_the_fronts():
    options = {"algorithm": ALGORITHM, "max_evaluations": 200, "threads": 1, "out": "runs", **LATE}
    results = jaxvrp.solve_many(["missing.txt", "small.txt"], objectives=THREE, **options)
    results.save_arrays("arrays.npz")
    points = results[1].points
    shortest = min(distance for _, distance, _ in points)
    assert shortest < points[-1][1]
    with np.load("arrays.npz", allow_pickle=False) as arrays:
        assert arrays["format"] == 1
        assert arrays["objectives"].tolist() == THREE
        assert np.isnan(arrays["points"][0]).all()
        assert np.array_equal(arrays["points"][1], points)
        assert arrays["costs"][1] == pytest.approx(shortest)
        tour = arrays["tours"][1]
    assert jaxvrp.read("small.txt").distance[tour[:-1], tour[1:]].sum() == pytest.approx(shortest)

    (resumed,) = jaxvrp.solve_many("small.txt", objectives=THREE, **options)
    assert (resumed.points, resumed.seconds) == (points, results[1].seconds)
    with pytest.raises(InputError, match="already holds runs with the objectives"):
        jaxvrp.solve_many("small.txt", objectives=THREE[:2], **options)


def test_two_algorithms_do_not_share_their_stored_results():
    options = {"max_evaluations": 200, "threads": 1, "out": "runs"}
    for algorithm in ALGORITHM, "ladder":
        results = jaxvrp.solve_many("small.txt", algorithm=algorithm, **options)
        assert algorithm.startswith(results[0].algorithm)
    results.save_arrays("arrays.npz")
    with np.load("arrays.npz") as arrays:
        assert arrays.files == ["format", "costs", "tours"]


def test_a_set_of_arrays_gives_max_late_as_an_array():
    arrays = {
        "coordinates": [[[0, 0], [3, 4]]],
        "demand": [[0, 1]],
        "capacity": 1,
        "due": [[99, 3]],
    }
    options = {"objectives": "distance,delay", "max_evaluations": 200, "threads": 1}
    assert jaxvrp.solve_many(arrays | {"max_late": 4}, **options)[0].points == [(10, 2)]
    assert "needs max_late" in jaxvrp.solve_many(arrays, **options)[0].message
    with pytest.raises(InputError, match="as an array such as max_late"):
        jaxvrp.solve_many(arrays, **LATE, **options)
    with pytest.raises(InputError, match="use moead"):
        jaxvrp.solve_many(arrays, objectives=["distance", negative_load()])

    np.savez("set.npz", **arrays, max_late=4)
    command = "solve-many set.npz --objectives distance,delay --max-evaluations 200 --threads 1"
    lines = CliRunner().invoke(build_app(), command).output.splitlines()
    assert ["set-0", "1", "10.00", "2.00"] in [line.split() for line in lines]


def test_a_profile_scores_negative_objectives():
    objectives = ["delay", "distance", negative_load()]
    profile = jaxvrp.profile(
        "small.txt", "biea", populations=16, time_limit=0.3, objectives=objectives, **LATE
    )
    (front,) = profile.samples[0].fronts
    assert all(len(point) == 3 and point[2] < 0 for point in front)
    assert 0 < profile.hypervolumes()[0] <= 1
    assert dict(zip(*profile.table(), strict=True))["Plans"] == str(len(front))
    with pytest.raises(InputError, match="a generated instance does not have"):
        jaxvrp.profile(12, objectives=THREE)


def test_a_profile_takes_the_last_front_in_time_even_if_the_history_omits_it():
    reports = []
    instance = jaxvrp.read("small.txt", max_late=20)
    result = jaxvrp.solve(
        instance, ALGORITHM, objectives=THREE, max_evaluations=600, callback=reports.append
    )
    generation = result.history_generations[-1] - 1
    vars(result)["time_limit"] = reports[generation].seconds / sweep.GRACE_FACTOR
    shorter = jaxvrp.solve(
        instance,
        ALGORITHM,
        objectives=THREE,
        max_evaluations=600,
        callback=lambda now: now.generation == generation,
    )
    assert sweep._front_at_time_limit(result, reports[generation]) == shorter.points
